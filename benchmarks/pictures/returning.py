"""Whole sign-ins on a later day, with a prior that has not seen the people who are scored."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from authd.evaluation.dataset import Dataset
from benchmarks.corpus import halves
from benchmarks.pictures.assembly import Gestures, background, one_of
from benchmarks.pictures.kiosk import kiosk_with
from benchmarks.pictures.wearer import LONGEST_SECONDS, Wearer
from drivers.signal import Recording
from models.errors import PoorSignalError
from models.methods.population import Population

SETS = ("muse-days", "muse-lossy", "muse-states", "muse-games", "forehead-days")
TARGETS = (0.01, 0.0001)
# By the kind of trial, then by the person claimed: whether each attempt was accepted.
Outcomes = dict[tuple[str, float], dict[str, list[bool]]]


def try_set(
    dataset: Dataset, datasets: Sequence[Dataset], gestures: Sequence[Gestures], count: int
) -> Outcomes:
    outcomes: Outcomes = defaultdict(lambda: defaultdict(list))
    chance = np.random.default_rng(0)
    for half, method in halves(dataset, datasets):
        for target in TARGETS:
            for kind, person, accepted in _try_half(half, method, target, gestures, count, chance):
                outcomes[kind, target][person].append(accepted)
    return {kind: dict(people) for kind, people in outcomes.items()}


def _try_half(
    half: Dataset,
    method: Population,
    target: float,
    gestures: Sequence[Gestures],
    count: int,
    chance: np.random.Generator,
) -> list[tuple[str, str, bool]]:
    def wearer(recordings: Sequence[Recording], pictures: Sequence[str]) -> Wearer:
        eeg = background(recordings, LONGEST_SECONDS, chance)
        return Wearer(eeg, one_of(gestures, chance), pictures, chance)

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
                    result = kiosk.challenge(person, each)
                    found.append((kind, person, result is not None and result.decision == "accept"))
        # The template is of the very day of the recording, so that its EEG is as likely as can be to pass.
        with suppress(PoorSignalError), kiosk_with(method, target_far=target) as kiosk:
            secret = kiosk.enrol(person, later[:1])
            for _ in range(count):
                kiosk.challenge(person, recorded := wearer(later[1:] or later, secret))
                again = Wearer(recorded.recording, gestures[0], (), chance)
                result = kiosk.challenge(person, again)
                found.append(("replayed", person, result is not None and result.decision == "accept"))
    return found
