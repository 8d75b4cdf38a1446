"""Finds whatever may be a gesture. It decides nothing: most of what it finds are strays, or mere noise."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.answers.eyes import Peaks, eyelids, has_ears, sharp_peaks, slow_blink
from models.answers.frames import Frames
from models.answers.muscles import muscle_burst, skin_drag
from models.answers.neighbours import least
from models.windows import Array

Gesture = Literal["blink", "clench", "brow"]
GESTURES: tuple[Gesture, ...] = ("blink", "clench", "brow")  # every headset reads them all

# The ways in which a gesture shows. A blink is inverted on an electrode that is wired the other way round.
Sign = Literal["blink", "inverted_blink", "slow_blink", "muscle", "drag", "mixed"]

_FAINTEST = 0.25  # nothing weaker is reported
# A blink has a strength of 1 at this height, or at so many times that of the EEG's own waves if that is more.
_LEAST_BLINK_UV, _LEAST_BLINK_WAVES = 40.0, 2
_BLINK_RISE_SECONDS = 0.06  # from a blink's start to its peak
_OUTLINE_WEIGHT = 0.6  # how much a blink's outline counts in its looks, where its size counts 1

# How long before and after its start a gesture shows in the signal.
_BLINK_SECONDS = (-0.1, 0.45)
_LONG_GESTURE_SECONDS = (-0.4, 1.4)


@dataclass(frozen=True)
class Sightings:
    """The moments at which one sign of a gesture showed, not in time order.

    Attributes:
        times: When each began, in seconds from the first sample.
        strengths: How strong each was. About 1 is the least that can be an answer.
        looks: A row of figures for each. Rows lie close together for sightings of like size and shape.
        heard: For each frame, whether the signal was good enough to show this sign.
        spans: The start and end of each that may be more than noise, with the shape (spans, 2).
    """

    times: Array
    strengths: Array
    looks: Array
    heard: Array
    spans: Array

    def strongest(self, count: int) -> "Sightings":
        kept = np.argsort(-self.strengths)[:count]
        return Sightings(self.times[kept], self.strengths[kept], self.looks[kept], self.heard, self.spans)


def find_gestures(frames: Frames, channels: tuple[str, ...]) -> dict[Sign, Sightings]:
    """Search the frames for each sign that these electrodes can show."""
    lids, burst = eyelids(frames, channels), muscle_burst(frames)
    lids_heard = np.isfinite(lids.level)
    found: dict[Sign, Sightings] = {
        "blink": _blinks(sharp_peaks(frames, lids.trace), lids_heard),
        "muscle": _long_gestures(frames, burst),
    }
    if has_ears(channels):
        found["slow_blink"] = _long_gestures(frames, slow_blink(frames, lids.level)[:, None])
    else:
        found["inverted_blink"] = _blinks(sharp_peaks(frames, -lids.trace), lids_heard)
        found["drag"] = _long_gestures(frames, skin_drag(frames, burst))
    found["mixed"] = _either(found["muscle"], found.get("slow_blink", found["blink"]))
    return found


def blink_strengths(heights: Array, usual_height: float) -> Array:
    """Return the strengths of blinks of these heights, among EEG whose own waves have the usual height."""
    return heights / max(_LEAST_BLINK_UV, _LEAST_BLINK_WAVES * usual_height)


def _blinks(peaks: Peaks, heard: Array) -> Sightings:
    """Describe peaks as blinks, which are told apart by their size and their outline."""
    times = peaks.times - _BLINK_RISE_SECONDS
    strengths = blink_strengths(peaks.heights, peaks.usual_height)
    sizes = np.linalg.norm(peaks.outlines, axis=1, keepdims=True).clip(1)
    looks = np.hstack([np.log(sizes), _OUTLINE_WEIGHT * peaks.outlines / sizes])
    return Sightings(times, strengths, looks, heard, times[strengths >= 1, None] + _BLINK_SECONDS)


def _long_gestures(frames: Frames, by_electrode: Array) -> Sightings:
    """Pick separate gestures, strongest first, out of strengths of shape (frames, electrodes).

    A gesture begins where it first reaches half of its peak. Where two or more electrodes are heard, the
    second strongest counts, since a bad contact disturbs only one.
    """
    two_strongest = -np.sort(-by_electrode, axis=1)[:, :2]
    strength = least(two_strongest)
    remaining = np.nan_to_num(strength)
    onsets, peaks = [], []
    lead, margin, length = frames.count(0.6), frames.count(0.3), frames.count(0.8)
    while remaining.max() > _FAINTEST:
        peak = int(remaining.argmax())
        first = max(0, peak - lead)
        onset = first + int(np.argmax(remaining[first : peak + 1] >= remaining[peak] / 2))
        onsets.append(onset)
        peaks.append(remaining[peak])
        remaining[max(0, onset - margin) : max(peak + margin, onset + length)] = 0
    times, strengths = frames.times[onsets], np.array(peaks)
    spans = times[strengths >= 1, None] + _LONG_GESTURE_SECONDS
    return Sightings(times, strengths, np.log(strengths)[:, None], np.isfinite(strength), spans)


def _either(first: Sightings, second: Sightings) -> Sightings:
    """Merge two signs, for a wearer who does not keep to one gesture. Only strength can then be compared."""
    strengths = np.concatenate([first.strengths, second.strengths])
    return Sightings(
        times=np.concatenate([first.times, second.times]),
        strengths=strengths,
        looks=np.log(strengths)[:, None],
        heard=first.heard | second.heard,
        spans=np.vstack([first.spans, second.spans]),
    )
