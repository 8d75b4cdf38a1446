"""What the benchmarks on real recordings share."""

import argparse
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from authd.evaluation.dataset import Dataset, load_dataset
from authd.evaluation.manifest import read_manifest
from drivers.errors import RecordingError


def datasets_from_command_line(description: str | None) -> list[Dataset]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", type=Path, help="a folder of sets, each with a manifest.csv")
    corpus = parser.parse_args().corpus
    manifests = sorted(corpus.glob("*/manifest.csv"))
    if not manifests:
        parser.error(f"no folder in {corpus} has a manifest.csv; give the folder that holds the sets")
    try:
        return [load_dataset(read_manifest(path)) for path in manifests]
    except RecordingError as error:
        parser.error(str(error))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Markdown, as the docs quote it."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(row) + " |", flush=True)
