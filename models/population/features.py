"""A vector of features for every ten seconds or so. What a disturbed electrode would have given is NaN."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.engine import COHERENCY_EDGES_HZ, FREQUENCIES_HZ, band_means, channel_pairs
from models.errors import PoorSignalError, UnsuitableMethodError
from models.kinds import KINDS
from models.quality import Verdict
from models.windows import Array, Windows

EPOCH_SECONDS = 10
_EPOCH_WINDOWS = 2 * EPOCH_SECONDS - 1

# The 1 Hz bin is mostly drift.
_FINE_EDGES_HZ = (2, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 15, 18, 21, 25, 30, 35, 40, 46)
_MEDIUM_EDGES_HZ = (2, 4, 6, 8, 9, 10, 11, 13, 16, 20, 25, 32, 39, 46)
_BROAD_EDGES_HZ = (2, 6, 8, 14, 24, 46)  # each is among the coherency's edges
_COARSE_EDGES_HZ = (2, 8, 20, 46)
_FLOOR = 1e-4  # microvolts squared per hertz
# An electrode counts if it is good in this share of the usable windows.
_LEAST_SHARE = 0.2
# Above the alpha band, a peak narrower than half this many bins comes from a machine.
_LINE_BINS, _LINE_LOWEST_HZ, _LINE_TOLERANCE = 9, 14, 0.3
# Where calmness is 1 and where it is 0, in the log of the log power's variance over time.
_CALM_UNREST = (-1.5, -0.8)


def epochs(windows: Windows) -> list[Windows]:
    """The usable windows in equal parts. Some features depend on length, so all are taken over one length."""
    rows = np.flatnonzero(windows.usable)
    if not len(rows):
        raise PoorSignalError("No usable signal. Reseat the headset and try again.")
    return [windows[part] for part in np.array_split(rows, max(1, round(len(rows) / _EPOCH_WINDOWS)))]


def describe(epoch: Windows) -> Array:
    """The features, and then one more value: how bland (like anyone else's) the epoch is, from 0 to 1."""
    good, power, muscle, coherency = _on_all_electrodes(epoch)
    if power.shape[1] == 1:
        power = _without_lines(power + _FLOOR)
        parts, blandness = _of_one_electrode(good, power, muscle), _calmness(good, power)
    else:
        power = _without_lines(_without_gain(good, power) + _FLOOR)
        parts = _of_several_electrodes(good, power, coherency[..., 0] + 1j * coherency[..., 1])
        # An electrode that is left out is given typical values, which are the same for everyone.
        blandness = float((good.mean(axis=0) < _LEAST_SHARE).any())
    return np.concatenate([*(part.ravel() for part in parts), [blandness]])


def _on_all_electrodes(windows: Windows) -> tuple[Array, Array, Array, Array]:
    """Which electrodes are good, and the spectra, laid out for the whole headset."""
    spec = windows.spec
    labels = KINDS[spec.headset].electrodes
    if not set(spec.channels) <= set(labels) and len(spec.channels) != len(labels):
        raise UnsuitableMethodError(f"The population method knows only the electrodes {', '.join(labels)}.")
    good = windows.verdicts == Verdict.GOOD
    arrays = good, windows.power.astype(float), windows.muscle.astype(float)
    coherency = windows.coherency.astype(float)
    if len(spec.channels) == len(labels):
        return *arrays, coherency
    # An absent electrode borrows the first one's values, and is marked as never good.
    present = np.isin(labels, spec.channels)
    good, power, muscle = (array[:, (present.cumsum() - 1).clip(0)] for array in arrays)
    pairs = np.array(channel_pairs(len(labels)))
    spread = np.zeros((len(windows), len(pairs), *coherency.shape[2:]))
    spread[:, present[pairs].all(axis=1)] = coherency
    return good & present, power, muscle, spread


def _mean(values: Array, good: Array) -> Array:
    """Over the good windows of each electrode or pair."""
    count = good.sum(axis=0)[:, None]
    mean = (values * good[..., None]).sum(axis=0) / np.maximum(count, 1)
    return np.where(count >= _LEAST_SHARE * len(good), mean, np.nan)


def _calmness(good: Array, power: Array) -> float:
    """From 0 for a signal with the usual blinks and muscle, to 1 for a steady one."""
    unrest = _unrest(np.log(band_means(power, _COARSE_EDGES_HZ)), good)
    return float(np.interp(np.nanmean(unrest), _CALM_UNREST, (1, 0)))


def _unrest(level: Array, good: Array) -> Array:
    return np.asarray(np.log(_mean((level - _mean(level, good)) ** 2, good) + 0.01))


def _without_gain(good: Array, power: Array) -> Array:
    """Bridges, apps and models of Muse differ in scale, so the level that all electrodes share goes."""
    level = np.log(band_means(power[good], _COARSE_EDGES_HZ).clip(1e-30)).mean()
    return np.asarray(power * np.exp(-level))


def _without_lines(power: Array) -> Array:
    level = np.log(power).mean(axis=0)
    padded = np.pad(level, ((0, 0), (_LINE_BINS // 2,) * 2), mode="edge")
    around = np.median(sliding_window_view(padded, _LINE_BINS, axis=-1), axis=-1)
    excess = (level - around - _LINE_TOLERANCE).clip(0) * (FREQUENCIES_HZ >= _LINE_LOWEST_HZ)
    return np.asarray(power * np.exp(-excess))


def _of_one_electrode(good: Array, power: Array, muscle: Array) -> list[Array]:
    """The spectrum on average, at its loudest (blinks) and at its quietest, and the alpha peak's shape."""
    ordered = np.sort(np.log(band_means(power[:, 0], _COARSE_EDGES_HZ)), axis=0)
    rank = (np.arange(len(power)) + 0.5) / len(power)
    return [
        _mean(np.log(band_means(power, _FINE_EDGES_HZ)), good),
        np.average(ordered, axis=0, weights=(rank - 0.7).clip(1e-9)),
        np.average(ordered, axis=0, weights=(0.4 - rank).clip(1e-9)),
        _mean(np.log(muscle + _FLOOR)[..., None], muscle > 0),
        _alpha_shape(power[:, 0]),
    ]


def _alpha_shape(power: Array) -> Array:
    """Where from 7 to 13 Hz the spectrum rises above its 1/f slope, however high. Blinks count for little."""
    amplitude = np.sqrt(power)
    level = 2 * np.log(np.average(amplitude, axis=0, weights=band_means(power, (2, 7))[:, 0] ** -0.5))
    below, above = band_means(level, (5, 7, 15, 18))[::2]
    alpha = (FREQUENCIES_HZ >= 7) & (FREQUENCIES_HZ <= 13)
    slope = np.interp(np.log(FREQUENCIES_HZ[alpha]), np.log([5.5, 16]), [below, above])
    rise = np.exp(level[alpha] - slope)
    return np.asarray(rise / np.linalg.norm(rise))


def _of_several_electrodes(good: Array, power: Array, coherency: Array) -> list[Array]:
    """Each electrode's spectrum and its unrest, and what each pair shares.

    The difference of two electrodes is free of their common reference.
    """
    first, second = np.array(channel_pairs(power.shape[1])).T
    both = good[:, first] & good[:, second]
    narrow, broad = band_means(power, COHERENCY_EDGES_HZ), band_means(power, _BROAD_EDGES_HZ)
    per_band = coherency * np.sqrt(narrow[:, first] * narrow[:, second]) * np.diff(COHERENCY_EDGES_HZ)
    starts = np.searchsorted(COHERENCY_EDGES_HZ, _BROAD_EDGES_HZ[:-1])
    cross = np.add.reduceat(per_band, starts, axis=-1) / np.diff(_BROAD_EDGES_HZ)
    one, other = broad[:, first], broad[:, second]
    return [
        _mean(np.log(band_means(power, _MEDIUM_EDGES_HZ)), good),
        _unrest(np.log(broad), good),
        _mean(np.arctanh(0.98 * coherency.real), both),
        _mean(cross.imag / np.sqrt(one * other), both),
        _mean(np.log((one + other - 2 * cross.real).clip(_FLOOR)), both),
        _partial_coherency(good, broad, cross),
    ]


def _partial_coherency(good: Array, power: Array, cross: Array) -> Array:
    """What each pair shares once the other electrodes are accounted for, and how well they predict each."""
    electrodes, bands = power.shape[1:]
    first, second = np.array(channel_pairs(electrodes)).T
    all_good = np.asarray(good.all(axis=1))
    if all_good.mean() < _LEAST_SHARE:
        return np.full((bands, electrodes**2), np.nan)
    weights = all_good[:, None, None] / np.exp(np.log(power).mean(axis=1, keepdims=True))
    amplitude = np.sqrt((power * weights).sum(axis=0))
    shared = ((cross * weights).sum(axis=0) / (amplitude[first] * amplitude[second])).T
    matrix = np.tile(1.002 * np.eye(electrodes, dtype=complex), (bands, 1, 1))
    matrix[:, first, second], matrix[:, second, first] = shared, shared.conj()
    inverse = np.linalg.inv(matrix)
    own = np.abs(np.diagonal(inverse, axis1=1, axis2=2))
    partial = inverse[:, first, second] / np.sqrt(own[:, first] * own[:, second])
    return np.hstack([np.log(own), partial.real, partial.imag])
