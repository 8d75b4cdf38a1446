"""Reads each recorded cue without looking at its label, and then scores the reading.

`Cues.people_fitted_on` counts the tested people whom the answer model has seen, the shipped model included.
A report should warn when it is not 0. `CuedRun.was_fitted_on` says the same of one run.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from authd.bids.data_set import RecordedCue, Run
from authd.capture.features import engine_for
from authd.evaluation.intervals import pooled_share
from drivers.signal import Recording
from models.answers.each_cue import find_answers
from models.answers.eyes import eyelids
from models.answers.model import AnswerModel
from models.answers.reader import AnswerReader
from models.answers.stretches import Stretch, groups_with_neighbours, stretch_around
from models.metrics import Estimate
from models.windows import Array

# The times, in seconds from a cue, of the columns of `CuedRun.trace` and `CuedRun.muscle`.
AROUND_CUE_SECONDS = np.linspace(-0.5, 2, 101)


@dataclass(frozen=True, eq=False)
class CuedRun:
    """One run as it was read. Each array has a row for each of `run.cues`.

    Attributes:
        run: The run, with its labels.
        measured: Whether each cue had signal at the time for its answer.
        answered: Whether each cue seems answered. One that was not measured never does.
        lags: The seconds from each cue to the start of its answer, and NaN where there was none.
        trace: The signal of the eyelids in microvolts at `AROUND_CUE_SECONDS`, and NaN where unheard.
        muscle: The muscle signal in microvolts RMS, averaged over the electrodes, at the same times.
        was_fitted_on: Whether the model that read the run was fitted on it.
    """

    run: Run
    measured: Array
    answered: Array
    lags: Array
    trace: Array
    muscle: Array
    was_fitted_on: bool


@dataclass(frozen=True)
class Lag:
    """The seconds from a cue to the start of its answer: the median, and the 5th and 95th percentiles."""

    median: float
    early: float
    late: float


@dataclass(frozen=True)
class CueRates:
    """How some cues were read. A rate is None if no cue has the label that it needs.

    Cues whose signal was lost are counted in `unmeasured`, and in no other figure.
    """

    hit_rate: Estimate | None  # the share of targets that were read as answered
    false_rate: Estimate | None  # the same for nontargets
    targets: int
    targets_answered: int
    nontargets: int
    nontargets_answered: int
    unlabelled: int
    unlabelled_answered: int
    unmeasured: int
    lag: Lag | None  # of the answers to all but nontargets


@dataclass(frozen=True)
class Cues(CueRates):
    """How all the cues were read, and each person's and each task's."""

    people: int = 0
    people_fitted_on: int = 0
    by_person: dict[str, CueRates] = field(default_factory=dict)
    by_task: dict[str, CueRates] = field(default_factory=dict)


def read_cues(run: Run, recording: Recording, model: AnswerModel) -> CuedRun:
    """Say for each of a run's cues whether it seems answered. Only the cues' times are looked at.

    Cues that lie outside the recording are dropped from the run.
    """
    run = run.within(recording.seconds)
    lags, measured = np.full(len(run.cues), np.nan), np.zeros(len(run.cues), bool)
    trace, muscle = np.full((2, len(run.cues), len(AROUND_CUE_SECONDS)), np.nan, np.float32)
    for judged, with_neighbours in groups_with_neighbours(len(run.cues)):
        reader, stretch = hear([run.cues[place] for place in with_neighbours], recording, model)
        if reader.sightings():  # there are none in less than a frame of signal
            rows = judged - with_neighbours[0]
            found, could_be_found = find_answers(reader, stretch.cues, longest_lag=stretch.longest_lag)
            lags[judged], measured[judged] = found[rows], could_be_found[rows]
            trace[judged], muscle[judged] = _around(stretch.cues[rows], reader)
    was_fitted_on = checksum_of(recording) in model.checksums
    return CuedRun(run, measured, np.isfinite(lags), lags, trace, muscle, was_fitted_on)


def hear(
    cues: Sequence[RecordedCue], recording: Recording, model: AnswerModel
) -> tuple[AnswerReader, Stretch]:
    """Return a reader that has heard the stretch of a recording around these cues, and that stretch."""
    stretch = stretch_around(
        np.array([cue.onset for cue in cues]),
        # The shortest, since some tables give a target the duration of its answer.
        shown_seconds=min(cue.seconds or 0 for cue in cues),
        rows=len(recording.block),
        rate_hz=recording.profile.rate_hz,
    )
    reader = AnswerReader(engine_for(recording.profile).spec, model, may_be_filtered=True)
    for number, piece in enumerate(stretch.pieces):
        block = recording.block[piece].after_gap() if number else recording.block[piece]
        reader.push(block.samples, block.poor_signal, block.gaps)
    return reader, stretch


def _around(cues: Array, reader: AnswerReader) -> tuple[Array, Array]:
    """Return the rows of `CuedRun.trace` and `CuedRun.muscle` for cues at these times of a reader's."""
    frames, moments = reader.frames, cues[:, None] + AROUND_CUE_SECONDS
    lids = eyelids(frames, reader.channels).trace
    electrodes_heard = np.isfinite(frames.muscle).sum(axis=1)
    muscle = np.nansum(frames.muscle, axis=1) / np.where(electrodes_heard, electrodes_heard, np.nan)
    return (
        np.interp(moments, frames.trace_times, lids, left=np.nan, right=np.nan),
        np.interp(moments, frames.times, muscle, left=np.nan, right=np.nan),
    )


def checksum_of(recording: Recording) -> str:
    """Return what recognises a run under another name. Whole microvolts are the same on any machine."""
    microvolts = np.nan_to_num(recording.block.samples).clip(-1e9, 1e9).round().astype("<i4")
    return hashlib.sha256(microvolts.tobytes()).hexdigest()[:16]


def score_cues(runs: Sequence[CuedRun]) -> Cues:
    """Compare the readings with the labels. The intervals count people."""
    runs = [each for each in runs if each.run.cues]
    by_person = _grouped(runs, lambda run: run.person, intervals=False)
    return Cues(
        **vars(_rates(runs, intervals=True)),
        people=len(by_person),
        people_fitted_on=len({each.run.person for each in runs if each.was_fitted_on}),
        by_person=by_person,
        by_task=_grouped(runs, lambda run: run.task, intervals=True),
    )


def _grouped(runs: Sequence[CuedRun], key: Callable[[Run], str], *, intervals: bool) -> dict[str, CueRates]:
    groups = defaultdict(list)
    for each in runs:
        groups[key(each.run)].append(each)
    return {name: _rates(groups[name], intervals=intervals) for name in sorted(groups)}


def _rates(runs: Sequence[CuedRun], *, intervals: bool) -> CueRates:
    labels = [cue.is_target for each in runs for cue in each.run.cues]
    measured = np.array([was for each in runs for was in each.measured], bool)
    is_target, is_nontarget, is_unlabelled = (
        measured & np.array([label is wanted for label in labels], bool) for wanted in (True, False, None)
    )
    people = np.array([each.run.person for each in runs for _ in each.run.cues])
    answered = np.array([answer for each in runs for answer in each.answered], bool)
    lags = np.array([lag for each in runs for lag in each.lags])
    return CueRates(
        hit_rate=_share_answered(answered[is_target], people[is_target], intervals),
        false_rate=_share_answered(answered[is_nontarget], people[is_nontarget], intervals),
        targets=int(is_target.sum()),
        targets_answered=int(answered[is_target].sum()),
        nontargets=int(is_nontarget.sum()),
        nontargets_answered=int(answered[is_nontarget].sum()),
        unlabelled=int(is_unlabelled.sum()),
        unlabelled_answered=int(answered[is_unlabelled].sum()),
        unmeasured=int((~measured).sum()),
        lag=_lag(lags[~is_nontarget & np.isfinite(lags)]),
    )


def _share_answered(answered: Array, people: Array, intervals: bool) -> Estimate | None:
    if not len(answered):
        return None
    rate = pooled_share(answered.tolist(), people.tolist())
    return rate if intervals else Estimate(rate.value)


def _lag(lags: Array) -> Lag | None:
    if not len(lags):
        return None
    median, early, late = np.percentile(lags, (50, 5, 95)).round(3).tolist()
    return Lag(median, early, late)
