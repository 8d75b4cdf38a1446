"""Judges the quality of each electrode in each window, and tells the wearer how to mend what is wrong.

Overload is judged on the raw samples, because filtering would hide it.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from models import integrity
from models.kinds import KINDS

# The value of a MindWave's contact figure when it is off the head.
OFF_HEAD_POOR_SIGNAL = 200
# The limits of `FLAT`, `MOVEMENT` and `NOISE`, in microvolts RMS.
FLAT_UV = 0.5
MOVEMENT_UV = 200.0
NOISE_UV = 20.0
# A window is clipped if more than this share of its samples sit at its extremes, and it spans more than this.
CLIPPED_SHARE = 0.05
CLIPPED_SPAN_UV = 200.0
# This is beyond any amplifier's range. Samples are clipped to it so that no power overflows.
LARGEST_UV = 1e7
# A signal that spans less than this, and yet keeps changing, is in a larger unit than microvolts.
_LEAST_SPAN_UV = 5.0

# Bin k of a one-second window is k Hz, so these slices select bands of a whole spectrum.
_EEG_HZ = slice(1, 46)
_SLOW_HZ = slice(2, 14)
_FAST_HZ = slice(14, 46)
_NOISE_HZ = slice(20, 46)

# The least median power of EEG, in microvolts squared per hertz. Skin gives ten times this in every band, and
# a lone tone gives less.
_LEAST_DENSITY = 0.002
# A spectrum whose median is less than this share of its peak is a lone tone, and no sign of a low gain.
_LEAKED_SHARE = 3e-5

# White noise is as strong near half the sample rate as in the EEG's bands. EEG is stronger than the top of
# its spectrum by one of these ratios at least.
_TOP_OF_SPECTRUM = (0.72, 0.98)  # as shares of half the sample rate
_WHITE_SLOW_RATIO = 4.0
_WHITE_FAST_RATIO = 3.0

# The limits above hold as stated while `background_level` is between these. Outside, they may follow the
# signal's gain, by up to `_MOST_GAIN` times either way.
_LOWEST_USUAL_LEVEL = 0.02
_HIGHEST_USUAL_LEVEL = 0.25
_MOST_GAIN = 10.0

# A usable window may have one disturbed electrode in every so many.
_ELECTRODES_PER_DISTURBED = 4


class Verdict(IntEnum):
    """The quality of one electrode in one window. `REMEDIES` says what each fault means to the wearer.

    These numbers are stored with every visit, so they must never change.
    """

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
        """The name that users see, such as `off_head`."""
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
    """One electrode's quality over several windows."""

    electrode: str
    verdict: Verdict  # GOOD if most windows are, else the commonest fault
    good_share: float  # of the windows


def background_level(power: NDArray[Any]) -> NDArray[Any]:
    """Return a measure of the signal's gain for each window, in microvolts squared per hertz.

    It is the median power of the fast EEG on the second quietest electrode, because neither a blink nor one
    bad contact moves that. `power` has the shape (windows, electrodes, 1 Hz bins from 0 Hz).
    """
    levels = np.sort(np.median(power[..., _FAST_HZ], axis=-1), axis=-1)
    second_quietest = 1 if levels.shape[1] > 1 else 0
    return np.asarray(levels[:, second_quietest])


def judge(
    headset: str,
    waveform: NDArray[Any],
    cleaned: NDArray[Any],
    power: NDArray[Any],
    poor_signal: NDArray[Any],
    broken: NDArray[Any],
    lowest_level: NDArray[Any] | None = None,
) -> NDArray[np.uint8]:
    """Return a `Verdict` for each electrode of each window, in an array of shape (windows, electrodes).

    Args:
        headset: A key of `KINDS`.
        waveform: The samples in microvolts, of shape (windows, electrodes, samples).
        cleaned: The same without hum and offset.
        power: The whole spectrum of `cleaned` in microvolts squared per hertz, in 1 Hz bins from 0 Hz.
        poor_signal: The worst contact figure that the headset reported in each window.
        broken: True where samples are missing and could not be filled in, of shape (windows, electrodes).
        lowest_level: For each window, the lowest `background_level` of the capture so far. Without it, the
            limits do not follow the gain.
    """
    low_gain, high_gain = _gains(headset, power, lowest_level)
    flat_uv = FLAT_UV * low_gain

    equal_shares = integrity.equal_shares(waveform)
    is_coarse = integrity.is_coarse(equal_shares)
    is_white = _is_white(power)
    is_noisy = power[..., _NOISE_HZ].sum(-1) > (NOISE_UV * high_gain) ** 2
    is_moving = power[..., _EEG_HZ].sum(-1) > (MOVEMENT_UV * high_gain) ** 2
    is_weak = _lacks_background(power, low_gain) | (_least_spread(cleaned) < flat_uv)
    is_huge = (high_gain == _MOST_GAIN) & ~is_white
    is_tiny = is_weak & ~is_coarse & (np.ptp(waveform, axis=-1) < _LEAST_SPAN_UV)

    # The order matters. Where several faults apply, the later one is the more basic and overwrites the rest.
    verdicts = np.full(waveform.shape[:2], Verdict.GOOD, np.uint8)
    verdicts[is_noisy | is_white] = Verdict.NOISE
    verdicts[is_moving] = Verdict.MOVEMENT
    verdicts[integrity.is_copy(cleaned) & (verdicts == Verdict.GOOD)] = Verdict.COPY
    verdicts[is_weak] = Verdict.FLAT
    verdicts[is_huge] = Verdict.SCALE
    verdicts[_hum_uv(waveform, cleaned) > KINDS[headset].mains_uv * high_gain] = Verdict.MAINS
    verdicts[is_coarse] = Verdict.COARSE
    verdicts[integrity.has_repeats(equal_shares) & ~is_weak] = Verdict.REPEATS
    verdicts[_least_spread(waveform) < flat_uv] = Verdict.FLAT
    verdicts[_is_clipped(waveform)] = Verdict.CLIPPED
    verdicts[is_tiny | integrity.is_other_quantity(waveform)] = Verdict.SCALE
    is_on_rail = _is_on_zero_rail(waveform)
    if is_on_rail.any():
        # Electrodes that swing down to the rail together look like magnitudes, and so were just given SCALE.
        is_mistaken = is_on_rail.any(axis=1, keepdims=True) & (verdicts == Verdict.SCALE)
        verdicts[is_on_rail | is_mistaken] = Verdict.CLIPPED
    verdicts[broken] = Verdict.GAP
    verdicts[poor_signal >= OFF_HEAD_POOR_SIGNAL] = Verdict.OFF_HEAD
    return verdicts


def _gains(
    headset: str, power: NDArray[Any], lowest_level: NDArray[Any] | None
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the factors that lower the limits for a faint signal, and that raise them for a loud one.

    Each has the shape (windows, 1), and is 1 at a usual level. The second goes by the lowest level so far,
    because a high gain raises that and a passing disturbance does not.
    """
    if not KINDS[headset].gain_varies or lowest_level is None:
        unchanged = np.ones((len(power), 1))
        return unchanged, unchanged
    low_gain = np.sqrt(background_level(power)[:, None] / _LOWEST_USUAL_LEVEL).clip(1 / _MOST_GAIN, 1)
    high_gain = np.sqrt(lowest_level[:, None] / _HIGHEST_USUAL_LEVEL).clip(1, _MOST_GAIN)
    return low_gain, high_gain


def _lacks_background(power: NDArray[Any], low_gain: NDArray[Any]) -> NDArray[np.bool_]:
    """Find where most of the spectrum is weaker than skin gives, as it is in silence or a lone tone."""
    eeg = power[..., _EEG_HZ]
    least = np.clip(_LEAKED_SHARE * eeg.max(axis=-1), _LEAST_DENSITY * low_gain**2, _LEAST_DENSITY)
    return np.asarray(np.median(eeg, axis=-1) < least)


def _hum_uv(waveform: NDArray[Any], cleaned: NDArray[Any]) -> NDArray[Any]:
    """Return the RMS of the hum that was removed, over the middle half of the window, where it was fitted."""
    quarter = waveform.shape[-1] // 4
    return np.asarray((waveform - cleaned)[..., quarter:-quarter].std(-1))


def _is_white(power: NDArray[Any]) -> NDArray[np.bool_]:
    """Find where the spectrum is about level, as white noise's is. That of EEG falls with frequency."""
    low, high = (round(share * power.shape[-1]) for share in _TOP_OF_SPECTRUM)
    top = np.median(power[..., low:high], axis=-1)
    slow, fast = power[..., _SLOW_HZ].mean(-1), power[..., _FAST_HZ].mean(-1)
    return np.asarray((slow < _WHITE_SLOW_RATIO * top) & (fast < _WHITE_FAST_RATIO * top))


def _least_spread(waveform: NDArray[Any]) -> NDArray[Any]:
    """Return the standard deviation of each window's stillest quarter, so that a brief stall shows."""
    quarter = waveform.shape[-1] // 4
    quarters = sliding_window_view(waveform, quarter, axis=-1)[..., :: quarter // 2, :]
    return np.asarray(quarters.std(-1).min(-1))


def _is_clipped(waveform: NDArray[Any]) -> NDArray[np.bool_]:
    """Find where a large signal rests at its own highest or lowest value, as an overloaded one does.

    The limits of the amplifier (its rails) cannot be used: they differ between bridges, and files omit them.
    """
    low, high = waveform.min(-1, keepdims=True), waveform.max(-1, keepdims=True)
    has_plateau = ((waveform == low) | (waveform == high)).mean(-1) > CLIPPED_SHARE
    return np.asarray(has_plateau & ((high - low)[..., 0] > CLIPPED_SPAN_UV))


def _is_on_zero_rail(waveform: NDArray[Any]) -> NDArray[np.bool_]:
    """Find electrodes that rest at zero, in a source whose values are never negative and reach far above it.

    Zero is then the amplifier's lower limit. `_is_clipped` would miss an electrode that never leaves it.
    """
    has_offset = (waveform.min(axis=(1, 2)) >= 0) & (waveform.max(axis=(1, 2)) > CLIPPED_SPAN_UV)
    return np.asarray(has_offset[:, None] & ((waveform == 0).mean(-1) > CLIPPED_SHARE))


def usable_windows(verdicts: NDArray[Any]) -> NDArray[np.bool_]:
    """Say which windows are good enough to enrol or score, from verdicts of shape (windows, electrodes).

    One electrode in four may show movement or noise, and the population method then leaves it out. Any other
    fault on any electrode makes the window unusable.
    """
    # This is called very often, and numpy compares with a number several times faster than with an enum.
    is_disturbed = (verdicts == Verdict.MOVEMENT.value) | (verdicts == Verdict.NOISE.value)
    has_no_other_fault = (is_disturbed | (verdicts == Verdict.GOOD.value)).all(axis=1)
    most_disturbed = verdicts.shape[1] // _ELECTRODES_PER_DISTURBED
    return np.asarray(has_no_other_fault & (is_disturbed.sum(axis=1) <= most_disturbed))


def summarise(verdicts: NDArray[Any], channels: tuple[str, ...]) -> list[ElectrodeQuality]:
    """Sum up each electrode's quality. `verdicts` has a row per window, and must have at least one."""
    summary = []
    for electrode, column in zip(channels, verdicts.T, strict=True):
        good_share = np.count_nonzero(column == Verdict.GOOD) / len(column)
        verdict = Verdict.GOOD if good_share > 0.5 else _commonest_fault(column)
        summary.append(ElectrodeQuality(electrode, verdict, float(good_share)))
    return summary


def advice(verdicts: NDArray[Any], channels: tuple[str, ...]) -> str:
    """Return a message that names the electrodes that spoil most windows, each with its remedy.

    An electrode is named if it has at least half as many faults as the worst one. The message has no final
    full stop, and is empty if every verdict is good.
    """
    fault_counts = (verdicts != Verdict.GOOD).sum(axis=0)
    by_fault: dict[Verdict, list[str]] = {}
    for electrode, column, count in zip(channels, verdicts.T, fault_counts, strict=True):
        if count > 0 and count >= fault_counts.max() / 2:
            by_fault.setdefault(_commonest_fault(column), []).append(electrode)
    return ". ".join(f"{_in_words(names)}: {REMEDIES[fault]}" for fault, names in by_fault.items())


def _commonest_fault(verdicts: NDArray[Any]) -> Verdict:
    """Return the most frequent verdict other than `GOOD`. There must be one."""
    faults = verdicts[verdicts != Verdict.GOOD]
    return Verdict(int(np.bincount(faults).argmax()))


def _in_words(names: list[str]) -> str:
    """Join names as a sentence does: "TP9, AF7 and AF8"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
