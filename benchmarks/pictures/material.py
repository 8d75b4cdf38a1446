"""All the recordings, divided into the people whom the answer model is fitted on and those who are scored."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from authd.evaluation.dataset import Dataset
from benchmarks.corpus import load_corpus
from benchmarks.pictures import assembly, cued
from benchmarks.pictures.assembly import Gestures
from drivers.signal import Recording

HEADSETS = {"muse": "Muse", "mindwave": "One forehead electrode"}
LONG_GESTURES = {"long-blink": "slow blink", "clench": "clench", "brow": "brow"}

# The model is fitted on these people's gestures, and on those of every cued set but the two below.
_FITTED_PEOPLE = {"k1", "n01", "n03", "n04", "n05", "p1"}
SCORED_CUED_SETS = (cued.MINDWAVE_SET, "ganglion-letters")

People = Sequence[Sequence[Recording]]  # each person's recordings


def is_fitted_on(gestures: Gestures) -> bool:
    if gestures.name == cued.CUED_BLINK:
        return not gestures.person.startswith(SCORED_CUED_SETS)
    return gestures.person in _FITTED_PEOPLE


@dataclass(frozen=True)
class Material:
    datasets: Sequence[Dataset]
    gestures: Sequence[Gestures]
    runs: Sequence[cued.Run]
    cued_folder: Path

    def busy_eeg(self, headset: str, *, for_fitting: bool = False) -> People:
        """Return every second person of each set, with their natural blinks. Fitting gets the other half."""
        first = 0 if for_fitting else 1
        return [
            [take.recording for take in dataset.people[name]]
            for dataset in self.datasets
            if dataset.headset == headset
            for name in sorted(dataset.people)[first::2]
        ]

    def calm_eeg(self, blinks: Gestures) -> People:
        """Return a cued person's own signal between their answers."""
        return [cued.calm_signal(self.runs, blinks.person)]

    def long_gestures(self, headset: str) -> list[Gestures]:
        """Return everyone's slow blinks, clenches and brows."""
        return [each for each in self.gestures if each.headset == headset and each.name in LONG_GESTURES]

    def scored_long_gestures(self, headset: str) -> list[Gestures]:
        """Return those of the `long_gestures` that the model is not fitted on."""
        return [each for each in self.long_gestures(headset) if not is_fitted_on(each)]

    def cued_blinks(self, set_name: str = "") -> list[Gestures]:
        """Return the blinks of each person in one cued set, or in all."""
        return [each for each in cued.cued_blinks(self.runs) if each.person.startswith(set_name)]

    def uncued_blinks(self, headset: str, timed_like: Sequence[Gestures]) -> list[Gestures]:
        """Return everyone's ordinary blinks that had no cue. Each person borrows a cued person's lags."""
        on_headset = (each for each in self.gestures if each.headset == headset)
        ordinary = (each for each in on_headset if each.name in ("blink", "short-blink"))
        return [cued.as_if_cued(*pair) for pair in zip(ordinary, cycle(timed_like))]

    def scored_blinks(self, headset: str) -> list[Gestures]:
        """Return the ordinary blinks of the people who are scored on a kind of headset."""
        on_mindwave = self.cued_blinks(cued.MINDWAVE_SET)
        everyone = self.uncued_blinks("muse", on_mindwave) if headset == "muse" else on_mindwave
        return [each for each in everyone if not is_fitted_on(each)]


def add_folder_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpus", type=Path, help="a folder of sets, each with a manifest.csv")
    parser.add_argument("gestures", type=Path, help=f"the folder that holds {', '.join(assembly.SETS)}")
    parser.add_argument("cued", type=Path, help=f"the folder that holds {', '.join(cued.SETS)}")


def read_material(parser: argparse.ArgumentParser, asked: argparse.Namespace) -> Material:
    """Read the folders that `add_folder_arguments` asked for, or end the program with what is missing."""
    needed = [asked.gestures / name / "events.csv" for name in assembly.SETS]
    needed += [asked.cued / name / "dataset_description.json" for name in cued.SETS]
    for file in needed:
        if not file.is_file():
            parser.error(f"there is no file {file}")
    datasets = load_corpus(parser, asked.corpus)
    return Material(datasets, assembly.read_gestures(asked.gestures), cued.read_runs(asked.cued), asked.cued)
