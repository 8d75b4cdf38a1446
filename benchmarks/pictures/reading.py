"""Runs many first attempts through the daemon's own verification, each with a freshly assembled wearer."""

import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from statistics import fmean, median
from typing import Any, TypeVar

import numpy as np

from authd.pictures import DECK
from benchmarks.pictures.assembly import Gestures, background, one_of
from benchmarks.pictures.kiosk import kiosk_with
from benchmarks.pictures.material import People
from benchmarks.pictures.onlooker import SignIn
from benchmarks.pictures.wearer import Condition, Wearer, longest_seconds
from drivers.simulator import simulate
from models.answers.cues import LEAD_SECONDS, Cue

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Scene:
    """One attempt, before it begins. `wearer` puts its headset on someone."""

    job: "Job"
    own: list[str]  # the secret, in a random order
    others: list[str]  # the rest of the deck, likewise
    chance: np.random.Generator
    attempt: Callable[[Wearer], object]  # runs an earlier attempt, for a wearer who replays one

    def wearer(self, pictures: Sequence[str], condition: Condition | None = None) -> Wearer:
        """Return someone who answers these pictures, over the EEG of a person drawn at random."""
        condition = condition or self.job.condition
        eeg = background(one_of(self.job.people, self.chance), longest_seconds(condition.pace), self.chance)
        return Wearer(eeg, self.job.gestures, pictures, self.chance, condition)


def rightly(scene: Scene) -> Wearer:
    return scene.wearer(scene.own)


@dataclass(frozen=True)
class Job:
    """So many attempts with one person's gesture."""

    gestures: Gestures
    people: People  # whose EEG lies under the gestures
    condition: Condition
    count: int
    answering: Callable[[Scene], Wearer] = rightly


@dataclass(frozen=True)
class Trial:
    passed: bool
    is_guess: bool
    seconds: float  # from the first cue to the decision; infinite if the signal was refused as poor
    seen: SignIn


def try_answers(job: Job, seed: int) -> list[Trial]:
    """Run a job. Pictures are required, so that the EEG cannot pass in their place."""
    chance, trials = np.random.default_rng(seed), []
    with kiosk_with(pictures="required", replay_check=False) as kiosk:
        secret = kiosk.enrol("user", [simulate(job.gestures.headset, "user", 60, seed=0)])
        attempt = partial(kiosk.challenge, "user", pace=job.condition.pace)
        for _ in range(job.count):
            own, others = (
                chance.permutation(each).tolist() for each in (secret, sorted({*DECK} - {*secret}))
            )
            wearer = job.answering(Scene(job, own, others, chance, attempt))
            cues: list[Cue] = []
            with kiosk.listening(cues.append):
                result = attempt(wearer)
            rounds = [[cue.picture for cue in each] for _, each in groupby(cues, lambda cue: cue.round)]
            trials.append(
                Trial(
                    passed=result is not None and "pictures" in result.factors,
                    is_guess=result is not None and result.reason != "unclear_answers",
                    seconds=result.seconds_used - LEAD_SECONDS if result else np.inf,
                    seen=SignIn(rounds, frozenset(secret)),
                )
            )
    return trials


def share_passed(trials: Sequence[Trial]) -> float:
    return fmean(trial.passed for trial in trials)


def share_without_repeats(trials: Sequence[Trial]) -> float:
    return fmean(len(trial.seen.rounds) == 1 for trial in trials)


def median_seconds(trials: Sequence[Trial]) -> float:
    return median(trial.seconds for trial in trials)


_calls: list[Callable[[], Any]] = []  # set before the workers are forked, which spares copying to them


def in_parallel(calls: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """Make the calls on all the cores, and return their results in order."""
    _calls[:] = calls
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("fork")) as pool:
        return list(pool.map(_call, range(len(calls))))


def _call(index: int) -> Any:
    return _calls[index]()


def run_jobs(jobs: Sequence[Job]) -> list[list[Trial]]:
    """Return each job's trials. The signals are the same in every run, but the daemon's shuffles are not."""
    return in_parallel([partial(try_answers, job, seed) for seed, job in enumerate(jobs)])


def pooled(jobs: Sequence[Job]) -> list[Trial]:
    return [trial for trials in run_jobs(jobs) for trial in trials]
