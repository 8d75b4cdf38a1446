"""What the benchmarks on real recordings share."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from authd.evaluation.dataset import Dataset, load_dataset
from authd.evaluation.manifest import read_manifest
from authd.evaluation.protocol import Enrolments, Protocol
from drivers.errors import RecordingError
from models.methods.population import Population
from models.population.fit import POOLED_SETS, fit_prior


def datasets_from_command_line(description: str | None) -> list[Dataset]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", type=Path, help="a folder of sets, each with a manifest.csv")
    return load_corpus(parser, parser.parse_args().corpus)


def load_corpus(parser: argparse.ArgumentParser, corpus: Path) -> list[Dataset]:
    manifests = sorted(corpus.glob("*/manifest.csv"))
    if not manifests:
        parser.error(f"no folder in {corpus} has a manifest.csv; give the folder that holds the sets")
    try:
        return [load_dataset(read_manifest(path)) for path in manifests]
    except RecordingError as error:
        parser.error(str(error))


def compared(datasets: Sequence[Dataset]) -> list[Dataset]:
    """Without the sets that are for fitting only."""
    return [dataset for dataset in datasets if dataset.name not in POOLED_SETS]


def halves(dataset: Dataset, datasets: Sequence[Dataset]) -> Iterator[tuple[Dataset, Population]]:
    """Each half of the people, with a prior fitted on the other half and the other sets."""
    people = sorted(dataset.people)
    for tested, others in ((people[::2], people[1::2]), (people[1::2], people[::2])):
        sets = {each.name: each.for_fitting(others if each is dataset else None) for each in datasets}
        half = Dataset(dataset.name, {person: dataset.people[person] for person in tested})
        yield half, Population({dataset.headset: fit_prior(dataset.headset, sets)})


def cut_enrolments(dataset: Dataset, protocol: Protocol, method: Population) -> Enrolments:
    enrolments = Enrolments()
    for person, takes in dataset.people.items():
        enrolments.add(person, takes, protocol, method)
    return enrolments


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Markdown, as the benchmarks' pages quote it."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(row) + " |", flush=True)
