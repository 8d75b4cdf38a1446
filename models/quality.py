"""A verdict on each electrode of each window. Overload is judged before any filtering can hide it."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from models import integrity
from models.kinds import KINDS

OFF_HEAD_POOR_SIGNAL = 200
FLAT_UV = 0.5
CLIPPED_SHARE = 0.05
CLIPPED_SPAN_UV = 200.0
MOVEMENT_UV = 200.0
NOISE_UV = 20.0
# Beyond any amplifier's range; samples are held to it so that no power overflows.
LARGEST_UV = 1e7
# Skin gives ten times this in every band, in microvolts squared per hertz; a lone tone gives less.
_LEAST_DENSITY = 0.002
_LEAKED_SHARE = 3e-5  # of a lone tone's peak; so little beside it is no sign of a low gain
# White noise is as strong near half the sample rate as in the slow and fast EEG bands.
_TOP_OF_SPECTRUM = (0.72, 0.98)
_WHITE_SLOW_RATIO, _WHITE_FAST_RATIO = 4.0, 3.0
# The levels between which the limits are as stated, in the same unit. Outside, they may follow the gain.
_USUAL_LEVELS = (0.02, 0.25)
_MOST_GAIN = 10.0
# EEG that spans less than this, and yet keeps changing, is in a larger unit than microvolts.
_LEAST_SPAN_UV = 5.0
_SLOW_HZ, _FAST_HZ, _EEG_HZ, _NOISE_HZ = slice(2, 14), slice(14, 46), slice(1, 46), slice(20, 46)


class Verdict(IntEnum):
    """Stored with templates: never renumber."""

    GOOD = 0
    OFF_HEAD = 1
    FLAT = 2
    CLIPPED = 3
    MAINS = 4
    MOVEMENT = 5
    GAP = 6
    NOISE = 7
    REPEATS = 8
    COARSE = 9
    COPY = 10
    SCALE = 11

    @property
    def label(self) -> str:
        return self.name.lower()


# An electrode with one of these carries no live signal.
DEAD = (Verdict.FLAT, Verdict.CLIPPED, Verdict.COARSE, Verdict.SCALE)

REMEDIES = {
    Verdict.OFF_HEAD: "no skin contact; rest the sensor on bare skin and attach the ear clip",
    Verdict.FLAT: "the signal is flat; check that the sensor touches skin",
    Verdict.CLIPPED: "the signal is overloaded; move hair away and press the sensor to the skin",
    Verdict.MAINS: "mains hum; dampen the sensor, reseat it and move away from power cables",
    Verdict.MOVEMENT: "movement; sit still and relax the jaw and forehead",
    Verdict.GAP: "samples are being lost; charge the headset and bring it closer",
    Verdict.NOISE: "noise drowns the EEG; wipe the skin and the sensor, reseat it and relax the face",
    Verdict.REPEATS: "samples or packets repeat; restart or replace the program that sends them",
    Verdict.COARSE: "the values move in steps too coarse for EEG; send them without rounding",
    Verdict.COPY: "one signal is on several electrodes; dry the band and check the source's columns",
    Verdict.SCALE: "the values are not EEG in microvolts; check the source's unit and columns",
}


@dataclass(frozen=True)
class ElectrodeQuality:
    electrode: str
    verdict: Verdict  # GOOD if most windows are, else the commonest fault
    good_share: float


def level_of(power: NDArray[Any]) -> NDArray[Any]:
    """Each window's fast EEG on its second quietest electrode, which blinks and one bad contact spare."""
    levels = np.sort(np.median(power[..., _FAST_HZ], axis=-1), axis=-1)
    return np.asarray(levels[:, min(1, levels.shape[1] - 1)])


def judge(
    headset: str,
    waveform: NDArray[Any],
    cleaned: NDArray[Any],
    power: NDArray[Any],
    poor_signal: NDArray[Any],
    broken: NDArray[Any],
    lowest_level: NDArray[Any] | None = None,
) -> NDArray[np.uint8]:
    """`cleaned` lacks hum and offset, and `power` is its every 1 Hz bin. `poor_signal` is a window's worst.

    `lowest_level` is the least `level_of` any window so far: a gain raises it, and a passing disturbance
    does not. Where several faults apply, the later one here is the more basic and wins.
    """
    faint = loud = np.ones((len(waveform), 1))
    if KINDS[headset].gain_varies and lowest_level is not None:
        faint = np.sqrt(level_of(power)[:, None] / _USUAL_LEVELS[0]).clip(1 / _MOST_GAIN, 1)
        loud = np.sqrt(lowest_level[:, None] / _USUAL_LEVELS[1]).clip(1, _MOST_GAIN)
    equal, is_white = integrity.equal_shares(waveform), _is_white(power)
    is_coarse, span = integrity.is_coarse(equal), np.ptp(waveform, axis=-1)
    least = np.clip(
        _LEAKED_SHARE * power[..., _EEG_HZ].max(axis=-1), _LEAST_DENSITY * faint**2, _LEAST_DENSITY
    )
    is_weak = np.median(power[..., _EEG_HZ], axis=-1) < least
    is_weak |= _least_spread(cleaned) < FLAT_UV * faint
    quarter = waveform.shape[-1] // 4  # the hum is fitted to the middle of the window
    hum = (waveform - cleaned)[..., quarter:-quarter].std(-1)

    verdicts = np.zeros(waveform.shape[:2], np.uint8)
    verdicts[(power[..., _NOISE_HZ].sum(-1) > (NOISE_UV * loud) ** 2) | is_white] = Verdict.NOISE
    verdicts[power[..., _EEG_HZ].sum(-1) > (MOVEMENT_UV * loud) ** 2] = Verdict.MOVEMENT
    verdicts[integrity.is_copy(cleaned) & (verdicts == Verdict.GOOD)] = Verdict.COPY
    verdicts[is_weak] = Verdict.FLAT
    verdicts[(loud == _MOST_GAIN) & ~is_white] = Verdict.SCALE
    verdicts[hum > KINDS[headset].mains_uv * loud] = Verdict.MAINS
    verdicts[is_coarse] = Verdict.COARSE
    verdicts[integrity.has_repeats(equal) & ~is_weak] = Verdict.REPEATS
    verdicts[_least_spread(waveform) < FLAT_UV * faint] = Verdict.FLAT
    verdicts[_is_clipped(waveform)] = Verdict.CLIPPED
    is_tiny = is_weak & ~is_coarse & (span < _LEAST_SPAN_UV)
    verdicts[is_tiny | integrity.is_other_quantity(waveform)] = Verdict.SCALE
    if (on_rail := _is_on_zero_rail(waveform)).any():
        # Electrodes that swing down to the rail together look like magnitudes.
        verdicts[on_rail | (on_rail.any(axis=1, keepdims=True) & (verdicts == Verdict.SCALE))] = (
            Verdict.CLIPPED
        )
    verdicts[broken] = Verdict.GAP
    verdicts[poor_signal >= OFF_HEAD_POOR_SIGNAL] = Verdict.OFF_HEAD
    return verdicts


def _is_white(power: NDArray[Any]) -> NDArray[np.bool_]:
    low, high = (round(share * power.shape[-1]) for share in _TOP_OF_SPECTRUM)
    top = np.median(power[..., low:high], axis=-1)
    slow, fast = power[..., _SLOW_HZ].mean(-1), power[..., _FAST_HZ].mean(-1)
    return np.asarray((slow < _WHITE_SLOW_RATIO * top) & (fast < _WHITE_FAST_RATIO * top))


def _least_spread(waveform: NDArray[Any]) -> NDArray[Any]:
    """Of any quarter of the window."""
    quarter = waveform.shape[-1] // 4
    quarters = sliding_window_view(waveform, quarter, axis=-1)[..., :: quarter // 2, :]
    return np.asarray(quarters.std(-1).min(-1))


def _is_clipped(waveform: NDArray[Any]) -> NDArray[np.bool_]:
    """Rails differ between bridges and files do not state them, so look for the plateau itself."""
    low, high = waveform.min(-1, keepdims=True), waveform.max(-1, keepdims=True)
    plateau = ((waveform == low) | (waveform == high)).mean(-1) > CLIPPED_SHARE
    return np.asarray(plateau & ((high - low)[..., 0] > CLIPPED_SPAN_UV))


def _is_on_zero_rail(waveform: NDArray[Any]) -> NDArray[np.bool_]:
    """On a scale that rests far above zero, zero is the rail, even if an electrode never leaves it."""
    is_offset = (waveform.min(axis=(1, 2)) >= 0) & (waveform.max(axis=(1, 2)) > CLIPPED_SPAN_UV)
    return np.asarray(is_offset[:, None] & ((waveform == 0).mean(-1) > CLIPPED_SHARE))


def usable_windows(verdicts: NDArray[Any]) -> NDArray[np.bool_]:
    """One electrode in four may be disturbed, and is then left out. A dead or overloaded one voids all."""
    disturbed = (verdicts == Verdict.MOVEMENT) | (verdicts == Verdict.NOISE)
    alive = (disturbed | (verdicts == Verdict.GOOD)).all(axis=1)
    return np.asarray(alive & (disturbed.sum(axis=1) <= verdicts.shape[1] // 4))


def summarise(verdicts: NDArray[Any], channels: tuple[str, ...]) -> list[ElectrodeQuality]:
    """Each electrode's quality over at least one window."""
    summary = []
    for electrode, column in zip(channels, verdicts.T, strict=True):
        counts = np.bincount(column, minlength=len(Verdict))
        good_share = counts[Verdict.GOOD] / len(column)
        verdict = Verdict.GOOD if good_share > 0.5 else Verdict(int(counts[1:].argmax()) + 1)
        summary.append(ElectrodeQuality(electrode, verdict, float(good_share)))
    return summary


def advice(verdicts: NDArray[Any], channels: tuple[str, ...]) -> str:
    """Name the electrodes that spoil most windows, each with its remedy."""
    faulty = (verdicts != Verdict.GOOD).sum(axis=0)
    by_fault: dict[Verdict, list[str]] = {}
    for electrode, column, count in zip(channels, verdicts.T, faulty, strict=True):
        if count and count >= faulty.max() / 2:
            fault = Verdict(int(np.bincount(column)[1:].argmax()) + 1)
            by_fault.setdefault(fault, []).append(electrode)
    return ". ".join(f"{_in_words(names)}: {REMEDIES[fault]}" for fault, names in by_fault.items())


def _in_words(names: list[str]) -> str:
    return " and ".join(", ".join(names).rsplit(", ", 1))
