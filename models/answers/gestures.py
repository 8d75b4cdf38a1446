"""Finds gestures in frames. Strengths share one scale, on which 1 is about the least that can be an answer.

The figures were chosen on some of the people whom `benchmarks/pictures` scores. It shows the others apart.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.answers.frames import Frames
from models.windows import Array

Gesture = Literal["blink", "clench", "brow"]

FAINTEST = 0.25  # anything no stronger than this is not reported as a gesture
_EARS = ("TP9", "TP10")
_QUIETEST_MUSCLE_UV = 1.5
# Each of the next four is what gives a strength of 1.
_LEAST_RISE = 1.2  # times the usual muscle
_LEAST_BROW_UV = 150.0
_LEAST_BLINK_UV_SECONDS = 6.0
_LEAST_OPENING_UV = 30.0
_SHUT_SECONDS = (0.35, 1.5)  # an ordinary blink is over sooner


@dataclass(frozen=True)
class Onsets:
    """The gestures of one kind that were found in a signal, not in time order.

    Attributes:
        times: When each began, in seconds from the first sample.
        strengths: How strong each was at its peak.
        heard: For each frame, whether the signal was good enough to show such a gesture.
        cut_share: To count as an answer, a gesture must get this share of the way from the strength of an
            idle moment to that of the wearer's usual answer, on a logarithmic scale.
    """

    times: Array
    strengths: Array
    heard: Array
    cut_share: float


def gestures_on(channels: tuple[str, ...]) -> list[Gesture]:
    """List the gestures that these electrodes can read. A slow blink needs an electrode at each ear."""
    return ["blink", "clench", "brow"] if set(_EARS) <= set(channels) else ["clench", "brow"]


def find_gestures(frames: Frames, channels: tuple[str, ...]) -> list[Onsets]:
    """Search the frames in two ways, and return what each found.

    The first finds bursts of muscle, which a clench and a raised brow both give. The second finds slow blinks
    if the headset can read them, and otherwise the swing in level that comes with a raised brow.
    """
    rise = _muscle_rise(frames)
    bursts = _onsets(frames, rise, cut_share=0.45)
    if "blink" in gestures_on(channels):
        ears = frames.level[:, [channels.index(ear) for ear in _EARS]]
        return [bursts, _onsets(frames, _slow_blink(frames, ears), cut_share=0.65)]
    # A brow also drags the forehead's skin, far enough to overload the amplifier and hide the muscle.
    levels = _spans(frames.level, frames.count(0.25), frames.count(0.25))
    drag = (_greatest(levels) - _least(levels)) / _LEAST_BROW_UV
    return [bursts, _onsets(frames, drag * np.sqrt(rise.clip(0) + 0.5), cut_share=0.5)]


def _muscle_rise(frames: Frames) -> Array:
    """Return the strength of a burst of muscle at each frame and electrode.

    It is measured against the electrode's usual level and the moment before, so that steady muscle from talk
    or poor contact cancels out.
    """
    logs = _spans(np.log(frames.muscle), frames.count(0.1), frames.count(0.1))
    # The mean of logarithms makes little of a single click.
    muscle = np.exp(np.nansum(logs, axis=-1) / np.isfinite(logs).sum(axis=-1).clip(1))
    muscle[np.isnan(frames.muscle)] = np.nan
    usual = np.maximum(_quantile(muscle.T, 0.3), _QUIETEST_MUSCLE_UV)
    left_over = (_least(_spans(muscle, frames.count(0.7), 0)) - usual).clip(0)
    return np.asarray((muscle - usual - 0.8 * left_over) / usual / _LEAST_RISE)


def _slow_blink(frames: Frames, ears: Array) -> Array:
    """Return the strength of a slow blink that starts at each frame, of shape (frames, 1).

    `ears` is the level at the two ears. It dips as the eyelids fall and rises as they lift, so its running
    sum follows the lids themselves.
    """
    ears = ears - _quantile(_spans(ears, frames.count(1), frames.count(1)), 0.5)
    # Both ears show a blink alike, so the calmer one is believed.
    unrest = np.nansum(_spans(ears**2, frames.count(2), frames.count(2)), axis=-1).clip(1)
    trust = np.where(np.isfinite(ears), 1 / unrest**2, 0)
    total = trust.sum(axis=1, keepdims=True)
    level = np.nansum(ears * trust, axis=1, keepdims=True) / np.where(total > 0, total, np.nan)
    lids = np.nancumsum(level, axis=0) * frames.hop_seconds
    shortest, longest = map(frames.count, _SHUT_SECONDS)
    shut = _greatest(_spans(lids, 0, shortest))
    open_before = _greatest(_spans(lids, frames.count(0.55), 0))
    open_after = _greatest(_spans(lids, 0, longest))
    depth = (np.minimum(open_before, open_after) - shut) / _LEAST_BLINK_UV_SECONDS
    opening = _greatest(_spans(level, 0, longest)[..., frames.count(0.25) :]) / _LEAST_OPENING_UV
    return np.where(np.isnan(level), np.nan, np.minimum(depth, opening))


def _onsets(frames: Frames, by_electrode: Array, cut_share: float) -> Onsets:
    """Pick separate gestures, strongest first, out of strengths of shape (frames, electrodes).

    A gesture begins where it first reaches half of its peak. Where two or more electrodes are heard, the
    second strongest counts, since a bad contact disturbs only one.
    """
    two_strongest = -np.sort(-by_electrode, axis=1)[:, :2]
    strength = _least(two_strongest)
    remaining = np.nan_to_num(strength)
    onsets, peaks = [], []
    lead, margin, length = frames.count(0.6), frames.count(0.3), frames.count(0.8)
    while remaining.max() > FAINTEST:
        peak = int(remaining.argmax())
        first = max(0, peak - lead)
        onset = first + int(np.argmax(remaining[first : peak + 1] >= remaining[peak] / 2))
        onsets.append(onset)
        peaks.append(remaining[peak])
        remaining[max(0, onset - margin) : max(peak + margin, onset + length)] = 0
    return Onsets(frames.times[onsets], np.array(peaks), np.isfinite(strength), cut_share)


def _spans(values: Array, back: int, ahead: int) -> Array:
    """Return each frame with so many frames before and after it, along a new last axis.

    Frames beyond either end are NaN. `_greatest`, `_least` and `_quantile` reduce that axis and ignore NaN.
    """
    padded = np.pad(values, [(back, ahead), (0, 0)], constant_values=np.nan)
    return sliding_window_view(padded, back + ahead + 1, axis=0)


def _greatest(values: Array) -> Array:
    return np.asarray(np.fmax.reduce(values, axis=-1))


def _least(values: Array) -> Array:
    return np.asarray(np.fmin.reduce(values, axis=-1))


def _quantile(values: Array, share: float) -> Array:
    ranks = (np.isfinite(values).sum(axis=-1, keepdims=True) * share).astype(int)
    return np.take_along_axis(np.sort(values), ranks, axis=-1)[..., 0]
