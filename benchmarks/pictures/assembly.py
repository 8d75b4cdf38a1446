"""Real gestures and real EEG, ready to be added together."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import TypeVar

import edfio
import numpy as np
from scipy import signal

from drivers.signal import MICROVOLTS_PER_COUNT, Block, Profile, Recording
from models.windows import Array

SETS = {
    "muse-blinks": "muse",
    "muse-face": "muse",
    "forehead-face": "mindwave",
    "mindwave-blinks": "mindwave",
}
_LEAD_SECONDS = 0.3
_EDGE_SECONDS = 0.1
_OPENING_SECONDS = 2.5
_JOIN_SECONDS = 0.25
_HIGHEST_BLINK_HZ = 12
_FULL_SCALE_COUNTS = 2048

_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Clip:
    samples: Array
    rate_hz: float


@dataclass(frozen=True)
class Gestures:
    """One person's clips of one gesture."""

    headset: str
    person: str
    name: str  # as the publishers label it
    clips: Sequence[Clip]

    def draw(self, rate_hz: float, chance: np.random.Generator) -> Array:
        clip = one_of(self.clips, chance)
        if self.headset == "mindwave" or "blink" not in self.name:
            return addable(clip, rate_hz)
        # These clips have bad forehead contacts, whose noise would come and go with the blink and betray it.
        return np.asarray(addable(clip, rate_hz, _HIGHEST_BLINK_HZ) * [1, 0, 0, 1])


def one_of(items: Sequence[_Item], chance: np.random.Generator) -> _Item:
    return items[int(chance.integers(len(items)))]


def read_gestures(folder: Path) -> list[Gestures]:
    clips = defaultdict(list)
    for name, headset in SETS.items():
        with (folder / name / "events.csv").open() as events:
            for event in csv.DictReader(events):
                whole = _read(folder / name / event["path"])
                start, end = (round(float(event[edge]) * whole.rate_hz) for edge in ("start_s", "end_s"))
                samples = whole.samples[start:end]
                if name == "muse-face":
                    samples = _from_just_before_the_gesture(samples, whole.rate_hz)
                person = Path(event["path"]).parts[0]
                clips[headset, person, event["gesture"]].append(Clip(samples, whole.rate_hz))
    return [Gestures(*key, clips[key]) for key in sorted(clips)]


@cache
def _read(file: Path) -> Clip:
    signals = edfio.read_edf(file).signals
    return Clip(np.transpose([each.data for each in signals]), signals[0].sampling_frequency)


def _from_just_before_the_gesture(samples: Array, rate_hz: float) -> Array:
    """These clips wait for up to 2 s before anything happens. The other sets' do not."""
    fast = signal.sosfiltfilt(signal.butter(4, (20, 45), "band", fs=rate_hz, output="sos"), samples, axis=0)
    energy = np.cumsum((fast**2).sum(axis=1))
    onset = int(np.searchsorted(energy, 0.1 * energy[-1]))
    return samples[max(0, onset - round(_LEAD_SECONDS * rate_hz)) :]


@cache
def addable(clip: Clip, rate_hz: float, highest_hz: float | None = None) -> Array:
    """At that rate, and fading in and out, so that its edges add no step."""
    samples = clip.samples - np.median(clip.samples, axis=0)
    if highest_hz:
        low_pass = signal.butter(4, highest_hz, fs=clip.rate_hz, output="sos")
        samples = signal.sosfiltfilt(low_pass, samples, axis=0)
    ratio = Fraction(round(rate_hz), round(clip.rate_hz))
    samples = signal.resample_poly(samples, ratio.numerator, ratio.denominator, padtype="line")
    fade = signal.windows.tukey(len(samples), 2 * _EDGE_SECONDS * rate_hz / len(samples))
    return np.asarray(samples * fade[:, None])


def background(recordings: Sequence[Recording], seconds: float, chance: np.random.Generator) -> Recording:
    """One person's EEG from a random start. Short recordings are joined, each fading into the next."""
    index = int(chance.integers(len(recordings)))
    profile = recordings[index].profile
    rows, join = round(seconds * profile.rate_hz), round(_JOIN_SECONDS * profile.rate_hz)
    fade = np.sin(np.linspace(0, np.pi / 2, join))[:, None]
    samples = _centred(recordings[index])
    samples = samples[chance.integers(max(1, len(samples) - rows // 2)) :]
    while len(samples) < rows:
        index = (index + 1) % len(recordings)
        if recordings[index].profile.rate_hz == profile.rate_hz:
            more = _centred(recordings[index])
            level = np.nanmean(samples[-join:], axis=0)
            more = more - np.nanmean(more[:join], axis=0) + level
            overlap = level + (samples[-join:] - level) * fade[::-1] + (more[:join] - level) * fade
            samples = np.concatenate([samples[:-join], overlap, more[join:]])
    return Recording(profile, Block.of(samples[:rows]))


def _centred(recording: Recording) -> Array:
    """Less any flat opening, which comes of starting a file and would never fall in mid-wearing."""
    samples, opening = recording.block.samples, round(_OPENING_SECONDS * recording.profile.rate_hz)
    if np.median(np.abs(np.diff(samples[: opening // 2], axis=0))) == 0:
        samples = samples[opening:]
    return np.asarray(samples - np.nanmedian(samples, axis=0))


def rail_uv(profile: Profile, eeg: Array) -> float:
    """Where the sum overloads: at the headset's limit, unless the EEG came from a wider amplifier."""
    return max(_FULL_SCALE_COUNTS * MICROVOLTS_PER_COUNT[profile.headset], float(np.nanmax(np.abs(eeg))))
