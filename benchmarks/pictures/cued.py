"""Real blinks made on cue: the runs as they were recorded, and each person's blinks and calm signal apart."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy import signal

from authd.bids import data_set
from authd.bids.reading import read_data_set, read_for_answers
from benchmarks.pictures.assembly import Clip, Gestures
from drivers.signal import USUAL_RATE_HZ, Block, Profile, Recording
from models.windows import Array

CUED_BLINK = "cued-blink"
MINDWAVE_SET = "mindwave-cued"
SETS = (MINDWAVE_SET, "ganglion-letters", "ganglion-digits", "cyton-countdown", "openbci-random")
_PROFILE = Profile("mindwave", USUAL_RATE_HZ["mindwave"], ("Fp1",), "edf")
_ANSWER_SECONDS = 1.5  # after a cue. What follows until the next cue is calm signal.
_BLINK_SECONDS = 0.9  # with its rebound
_SHORTEST_CALM_SECONDS = 1.0
# Where the publisher kept no labels, a cue counts as answered if the signal then swings by this much.
_ANSWERED_UV = 100


@dataclass(frozen=True)
class Run:
    """One recording, as a MindWave would send its first electrode."""

    set_name: str
    described: data_set.Run
    recording: Recording

    @property
    def person(self) -> str:
        return f"{self.set_name} {self.described.person}"

    @property
    def cue_times(self) -> Array:
        return np.array([cue.onset for cue in self.described.cues])


def read_runs(folder: Path) -> list[Run]:
    """Read every run in which the task was to blink once at a cue."""
    return [
        Run(set_name, run, read_for_answers(run))
        for set_name in SETS
        for run in read_data_set(folder / set_name).runs
        if run.task == "blink"
    ]


def cued_blinks(runs: Sequence[Run]) -> list[Gestures]:
    """Return each person's answers. A clip starts at its cue, so it keeps the person's own lag."""
    clips = defaultdict(list)
    for run in runs:
        for time in run.cue_times[_is_answered(run)]:
            clips[run.person].append(Clip(_cut(run, time, time + _ANSWER_SECONDS), _PROFILE.rate_hz))
    return [Gestures("mindwave", person, CUED_BLINK, own) for person, own in clips.items()]


def calm_signal(runs: Sequence[Run], person: str) -> list[Recording]:
    """Return the stretches between a person's answers, with whatever blinks they made unasked."""
    stretches = []
    for run in (each for each in runs if each.person == person):
        answered = run.cue_times[_is_answered(run)]
        for start, end in zip(answered[:-1] + _ANSWER_SECONDS, answered[1:], strict=True):
            if end - start >= _SHORTEST_CALM_SECONDS:
                stretches.append(Recording(_PROFILE, Block.of(_cut(run, start, end))))
    return stretches


def as_if_cued(blinks: Gestures, timed_like: Gestures) -> Gestures:
    """Shift blinks that had no cue, so that each starts as long into its clip as one of a cued person's."""
    lags = cycle(_blink_start(clip) for clip in timed_like.clips)
    clips = []
    for clip in blinks.clips:
        start = _blink_start(clip)
        first, last = (round(time * clip.rate_hz) for time in (start - next(lags), start + _BLINK_SECONDS))
        rows = np.arange(first, min(last, len(clip.samples))).clip(0)
        clips.append(Clip(clip.samples[rows], clip.rate_hz))
    return replace(blinks, clips=clips)


def _blink_start(clip: Clip) -> float:
    """Return when the largest blink of a clip reaches 30% of its height, in seconds from the clip's start."""
    is_muse = clip.samples.shape[1] > 1
    lids = -clip.samples[:, [0, -1]].mean(axis=1) if is_muse else clip.samples[:, 0]
    lids = _blink_band(lids, clip.rate_hz)
    first, last = round(0.15 * clip.rate_hz), -round(0.3 * clip.rate_hz)  # the filter rings at the edges
    peak = first + int(lids[first:last].argmax())
    return (peak - int(np.argmax(lids[peak::-1] < 0.3 * lids[peak]))) / clip.rate_hz


def _blink_band(samples: Array, rate_hz: float) -> Array:
    band_pass = signal.butter(2, (1, 12), "band", fs=rate_hz, output="sos")
    return np.asarray(signal.sosfiltfilt(band_pass, samples))


def _is_answered(run: Run) -> Array:
    is_target = np.array([bool(cue.is_target) for cue in run.described.cues])
    if is_target.any():
        return is_target
    after_cues = (_cut(run, time, time + 1)[:, 0] for time in run.cue_times)
    return np.array([np.ptp(_blink_band(each, _PROFILE.rate_hz)) > _ANSWERED_UV for each in after_cues])


def _cut(run: Run, start_s: float, end_s: float) -> Array:
    return run.recording.block.samples[round(start_s * _PROFILE.rate_hz) : round(end_s * _PROFILE.rate_hz)]
