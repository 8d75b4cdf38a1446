"""Whole sign-ins on a later day, with a prior that has not seen the people who are scored."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from statistics import fmean

import numpy as np

from authd.evaluation.dataset import Dataset
from authd.settings import PolicySettings
from benchmarks.corpus import halves, print_table
from benchmarks.pictures.assembly import Gestures, background, one_of
from benchmarks.pictures.kiosk import kiosk_with
from benchmarks.pictures.material import HEADSETS, Material
from benchmarks.pictures.reading import in_parallel
from benchmarks.pictures.wearer import LONGEST_SECONDS, QUICK, Condition, Wearer
from drivers.signal import Recording
from models.errors import PoorSignalError
from models.methods.population import Population

SETS = ("muse-days", "muse-lossy", "muse-states", "muse-games", "forehead-days")
TARGETS = (0.01, 0.0001)
# By the kind of trial, then by the person claimed: whether each attempt was accepted.
Outcomes = dict[tuple[str, float], dict[str, list[bool]]]


def later_days(material: Material, count: int) -> None:
    """Print how often rightful users, strangers and replays get in, with the EEG allowed to pass too."""

    def long_gestures(headset: str) -> list[Gestures]:
        return [each for each in material.scored_long_gestures(headset) if each.name != "clench"]

    def rows(
        label: str, gestures_on: Callable[[str], list[Gestures]], condition: Condition
    ) -> Iterator[list[str]]:
        datasets = [each for each in material.datasets if each.name in SETS]
        results = in_parallel(
            [
                partial(_try_set, each, material.datasets, gestures_on(each.headset), condition, count // 10)
                for each in datasets
            ]
        )
        for target in TARGETS:
            for headset, headset_label in HEADSETS.items():
                sets = [
                    outcomes
                    for each, outcomes in zip(datasets, results, strict=True)
                    if each.headset == headset
                ]
                yield [label, f"{target:g}", headset_label, *_cells(sets, target)]

    strangers = ["Strangers in by EEG", "Strangers in, given the pictures", "So false accepts"]
    print_table(
        ["Answers", "`target_far`", "Headset", "People", "Rightful accepted", *strangers, "Replays in"],
        chain(
            rows("Blinks", material.scored_blinks, QUICK), rows("Long gestures", long_gestures, Condition())
        ),
    )


def _cells(sets: Sequence[Outcomes], target: float) -> list[str]:
    rightful, lucky, ignorant, replayed = (
        [tries for outcomes in sets for tries in outcomes.get((kind, target), {}).values()]
        for kind in ("rightful", "lucky", "ignorant", "replayed")
    )
    by_luck, by_eeg = fmean(map(fmean, lucky)), fmean(map(fmean, ignorant))
    return [
        str(len(rightful)),
        f"{fmean(map(fmean, rightful)):.1%}",
        f"{sum(map(sum, ignorant))} of {sum(map(len, ignorant))}",
        f"{by_luck:.0%}",
        f"{by_eeg + by_luck * PolicySettings().deal.chance:.3%}",
        f"{sum(map(sum, replayed))} of {sum(map(len, replayed))}",
    ]


def _try_set(
    dataset: Dataset,
    datasets: Sequence[Dataset],
    gestures: Sequence[Gestures],
    condition: Condition,
    count: int,
) -> Outcomes:
    outcomes: Outcomes = defaultdict(lambda: defaultdict(list))
    chance = np.random.default_rng(0)
    for half, method in halves(dataset, datasets):
        for target in TARGETS:
            for kind, person, accepted in _try_half(half, method, target, gestures, condition, count, chance):
                outcomes[kind, target][person].append(accepted)
    return {kind: dict(people) for kind, people in outcomes.items()}


def _try_half(
    half: Dataset,
    method: Population,
    target: float,
    gestures: Sequence[Gestures],
    condition: Condition,
    count: int,
    chance: np.random.Generator,
) -> list[tuple[str, str, bool]]:
    def wearer(recordings: Sequence[Recording], pictures: Sequence[str]) -> Wearer:
        eeg = background(recordings, LONGEST_SECONDS, chance)
        return Wearer(eeg, one_of(gestures, chance), pictures, chance, condition)

    found = []
    for person, takes in half.people.items():
        enrolment = [take.recording for take in takes if take.entry.role == "enroll"]
        later = [take.recording for take in takes if take.entry.day > takes[0].entry.day]
        strangers = [
            [take.recording for take in half.people[other]] for other in half.people if other != person
        ]
        if not (enrolment and later):
            continue
        # The recordings are too few to use each only once, so the replay guard is tried apart.
        with suppress(PoorSignalError), kiosk_with(method, target_far=target, replay_check=False) as kiosk:
            secret = kiosk.enrol(person, enrolment)
            for number in range(count):
                tries = {"rightful": wearer(later, secret)}
                if strangers:
                    stranger = strangers[number % len(strangers)]
                    tries |= {"lucky": wearer(stranger, secret), "ignorant": wearer(stranger, ())}
                for kind, each in tries.items():
                    result = kiosk.challenge(person, each, condition.pace)
                    found.append((kind, person, result is not None and result.decision == "accept"))
        # The template is of the very day of the recording, so that its EEG is as likely as can be to pass.
        with suppress(PoorSignalError), kiosk_with(method, target_far=target) as kiosk:
            secret = kiosk.enrol(person, later[:1])
            for _ in range(count):
                kiosk.challenge(person, recorded := wearer(later[1:] or later, secret), condition.pace)
                again = Wearer(recorded.recording, gestures[0], (), chance)
                result = kiosk.challenge(person, again, condition.pace)
                found.append(("replayed", person, result is not None and result.decision == "accept"))
    return found
