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

FAINTEST = 0.25
_EARS = ("TP9", "TP10")
_QUIETEST_MUSCLE_UV = 1.5
_LEAST_RISE = 1.2  # times the usual muscle
_LEAST_BROW_UV = 150.0
_LEAST_BLINK_UV_SECONDS = 6.0
_LEAST_OPENING_UV = 30.0
_SHUT_SECONDS = (0.35, 1.5)  # an ordinary blink is over sooner


@dataclass(frozen=True)
class Onsets:
    times: Array  # in seconds from the first sample
    strengths: Array
    heard: Array  # for each frame, whether the gesture could have been seen
    cut_share: float  # how far an answer must be from an idle moment towards the wearer's usual answer


def gestures_on(channels: tuple[str, ...]) -> list[Gesture]:
    return ["blink", "clench", "brow"] if set(_EARS) <= set(channels) else ["clench", "brow"]


def find_gestures(frames: Frames, channels: tuple[str, ...]) -> list[Onsets]:
    """One finding for each way of answering. A clench and a raised brow are both bursts of muscle."""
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
    """Against each electrode's usual level and the moment before, so that talk and poor contact cancel."""
    logs = _spans(np.log(frames.muscle), frames.count(0.1), frames.count(0.1))
    # The mean of logarithms makes little of a single click.
    muscle = np.exp(np.nansum(logs, axis=-1) / np.isfinite(logs).sum(axis=-1).clip(1))
    muscle[np.isnan(frames.muscle)] = np.nan
    usual = np.maximum(_quantile(muscle.T, 0.3), _QUIETEST_MUSCLE_UV)
    left_over = (_least(_spans(muscle, frames.count(0.7), 0)) - usual).clip(0)
    return np.asarray((muscle - usual - 0.8 * left_over) / usual / _LEAST_RISE)


def _slow_blink(frames: Frames, ears: Array) -> Array:
    """The ears dip as the lids fall and rise as they lift, so the running sum follows the lids themselves."""
    ears = ears - _quantile(_spans(ears, frames.count(1), frames.count(1)), 0.5)
    # Both ears show a blink alike, so the calmer one is believed.
    trust = (
        np.isfinite(ears) / np.nansum(_spans(ears**2, frames.count(2), frames.count(2)), axis=-1).clip(1) ** 2
    )
    total = trust.sum(axis=1, keepdims=True)
    level = np.nansum(ears * trust, axis=1, keepdims=True) / np.where(total > 0, total, np.nan)
    lids = np.nancumsum(level, axis=0) * frames.hop_seconds
    shortest, longest = map(frames.count, _SHUT_SECONDS)
    shut = _greatest(_spans(lids, 0, shortest))
    open_before, open_after = (
        _greatest(_spans(lids, frames.count(0.55), 0)),
        _greatest(_spans(lids, 0, longest)),
    )
    depth = (np.minimum(open_before, open_after) - shut) / _LEAST_BLINK_UV_SECONDS
    opening = _greatest(_spans(level, 0, longest)[..., frames.count(0.25) :]) / _LEAST_OPENING_UV
    return np.where(np.isnan(level), np.nan, np.minimum(depth, opening))


def _onsets(frames: Frames, by_electrode: Array, cut_share: float) -> Onsets:
    """Two electrodes must agree where two are heard, since a bad contact acts alone."""
    strength = _least(-np.sort(-by_electrode, axis=1)[:, :2])
    left, onsets, peaks = np.nan_to_num(strength), [], []
    lead, margin, length = frames.count(0.6), frames.count(0.3), frames.count(0.8)
    while left[peak := int(left.argmax())] > FAINTEST:
        first = max(0, peak - lead)
        onset = first + int(np.argmax(left[first : peak + 1] >= left[peak] / 2))
        onsets.append(onset)
        peaks.append(left[peak])
        left[max(0, onset - margin) : max(peak + margin, onset + length)] = 0
    return Onsets(frames.times[onsets], np.array(peaks), np.isfinite(strength), cut_share)


def _spans(values: Array, back: int, ahead: int) -> Array:
    """Each frame's neighbours, along a new last axis. The functions below reduce it and pass over NaN."""
    padded = np.pad(values, [(back, ahead), (0, 0)], constant_values=np.nan)
    return sliding_window_view(padded, back + ahead + 1, axis=0)


def _greatest(values: Array) -> Array:
    return np.asarray(np.fmax.reduce(values, axis=-1))


def _least(values: Array) -> Array:
    return np.asarray(np.fmin.reduce(values, axis=-1))


def _quantile(values: Array, share: float) -> Array:
    ranks = (np.isfinite(values).sum(axis=-1, keepdims=True) * share).astype(int)
    return np.take_along_axis(np.sort(values), ranks, axis=-1)[..., 0]
