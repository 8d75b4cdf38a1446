"""Describes each epoch of a capture, which is about ten seconds of usable signal, by a row of features.

The features that a disturbed or absent electrode would have given are NaN. A change to any feature makes
existing priors wrong.

In the private functions, `good` has the shape (windows, electrodes) and is true where the verdict is good,
and `power` has the shape (windows, electrodes, 1 Hz bins) unless a docstring says otherwise.
"""

import numpy as np

from models.engine import COHERENCY_EDGES_HZ, FREQUENCIES_HZ, band_means, channel_pairs
from models.errors import PoorSignalError, UnsuitableMethodError
from models.kinds import KINDS
from models.quality import Verdict
from models.windows import Array, Windows

EPOCH_SECONDS = 10
_EPOCH_WINDOWS = 2 * EPOCH_SECONDS - 1  # they overlap by half

# All the bands start at 2 Hz, because the 1 Hz bin is mostly drift.
_FINE_EDGES_HZ = (2, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 15, 18, 21, 25, 30, 35, 40, 46)
_MEDIUM_EDGES_HZ = (2, 4, 6, 8, 9, 10, 11, 13, 16, 20, 25, 32, 39, 46)
_BROAD_EDGES_HZ = (2, 6, 8, 14, 24, 46)  # each must be among `COHERENCY_EDGES_HZ`
_COARSE_EDGES_HZ = (2, 8, 20, 46)

# These keep logarithms, Fisher's transform and the inverse of a matrix of coherencies finite.
_POWER_FLOOR = 1e-4  # microvolts squared per hertz
_VARIANCE_FLOOR = 0.01
_COHERENCY_SHRINK = 0.98
_LOADED_DIAGONAL = 1.002

# An electrode is left out unless it is good in this share of the epoch's windows.
_LEAST_GOOD_SHARE = 0.2

# Above the alpha band, a peak narrower than half of `_LINE_BINS` comes from a machine, and is called a line.
_LINE_BINS = 9
_LINE_LOWEST_HZ = 14
# For each bin, the `_LINE_BINS` bins around it. The first and the last stand in for those beyond the ends.
_NEARBY_BINS = np.add.outer(range(len(FREQUENCIES_HZ)), range(_LINE_BINS)) - _LINE_BINS // 2
_NEARBY_BINS = _NEARBY_BINS.clip(0, len(FREQUENCIES_HZ) - 1)
_LINE_TOLERANCE = 0.3  # how far the log power of a bin may stand above those around it

# The `_unrest` at which one electrode's signal counts as wholly calm, and as not calm at all.
_CALM_UNREST = -1.5
_RESTLESS_UNREST = -0.8

# With the windows ranked by power from 0 to 1, the loudest lie above the first and the quietest below the
# second of these.
_LOUD_RANK = 0.7
_QUIET_RANK = 0.4

_ALPHA_LOWEST_HZ, _ALPHA_HIGHEST_HZ = 7, 13
_BLINK_EDGES_HZ = (2, 7)
# The 1/f slope under the alpha peak is drawn through the first and the last of these three bands.
_AROUND_ALPHA_EDGES_HZ = (5, 7, 15, 18)
_AROUND_ALPHA_CENTRES_HZ = (5.5, 16)


def epochs(windows: Windows) -> list[Windows]:
    """Split a capture's usable windows into equal parts of about `EPOCH_SECONDS`, and at least one.

    Some features depend on the length of signal, so they are always taken over about the same length.

    Raises:
        PoorSignalError: No window is usable.
    """
    rows = np.flatnonzero(windows.usable)
    if not len(rows):
        raise PoorSignalError("No usable signal. Reseat the headset and try again.")
    count = max(1, round(len(rows) / _EPOCH_WINDOWS))
    return [windows[part] for part in np.array_split(rows, count)]


def describe(epoch: Windows) -> Array:
    """Return an epoch's features in one row, followed by its blandness.

    Blandness runs from 0 to 1, and says how much the epoch is like anyone else's, so that its scores can be
    discounted. One electrode is bland when its signal is very steady. Several are when one is left out.

    Raises:
        UnsuitableMethodError: The electrodes are neither among the headset's own, nor as many as those.
    """
    good, power, muscle, coherency = _on_all_electrodes(epoch)
    if power.shape[1] == 1:
        power = _without_lines(power + _POWER_FLOOR)
        parts = _of_one_electrode(good, power, muscle)
        blandness = _calmness(good, power)
    else:
        power = _without_lines(_without_gain(good, power) + _POWER_FLOOR)
        parts = _of_several_electrodes(good, power, coherency[..., 0] + 1j * coherency[..., 1])
        # An electrode that is left out is later given typical values, which make people look more alike.
        is_any_left_out = (good.mean(axis=0) < _LEAST_GOOD_SHARE).any()
        blandness = 1.0 if is_any_left_out else 0.0
    return np.concatenate([*(part.ravel() for part in parts), [blandness]])


def _on_all_electrodes(windows: Windows) -> tuple[Array, Array, Array, Array]:
    """Return `good`, power, muscle and coherency for all the headset's electrodes, even if some are absent.

    Every capture from one kind of headset then gives a row of the same length.
    """
    spec = windows.spec
    labels = KINDS[spec.headset].electrodes
    if not set(spec.channels) <= set(labels) and len(spec.channels) != len(labels):
        raise UnsuitableMethodError(f"The population method knows only the electrodes {', '.join(labels)}.")
    good = windows.verdicts == Verdict.GOOD
    power, muscle = windows.power.astype(float), windows.muscle.astype(float)
    coherency = windows.coherency.astype(float)
    if len(spec.channels) == len(labels):
        return good, power, muscle, coherency

    # An absent electrode borrows the values of one that is present, and is marked as never good.
    is_present = np.isin(labels, spec.channels)
    columns = (is_present.cumsum() - 1).clip(0)
    pairs = np.array(channel_pairs(len(labels)))
    all_coherency = np.zeros((len(windows), len(pairs), *coherency.shape[2:]))
    all_coherency[:, is_present[pairs].all(axis=1)] = coherency
    return good[:, columns] & is_present, power[:, columns], muscle[:, columns], all_coherency


def _mean_of_good(values: Array, good: Array) -> Array:
    """Average (windows, electrodes or pairs, bands) over the good windows, or give NaN if too few are."""
    count = good.sum(axis=0)[:, None]
    mean = (values * good[..., None]).sum(axis=0) / np.maximum(count, 1)
    return np.where(count >= _LEAST_GOOD_SHARE * len(good), mean, np.nan)


def _calmness(good: Array, power: Array) -> float:
    """Rate a signal from 0, if it has the usual blinks and muscle, to 1, if it is steady."""
    unrest = _unrest(np.log(band_means(power, _COARSE_EDGES_HZ)), good)
    return float(np.interp(np.nanmean(unrest), (_CALM_UNREST, _RESTLESS_UNREST), (1, 0)))


def _unrest(log_power: Array, good: Array) -> Array:
    """Return how much each band's log power varies from window to window, as the log of its variance."""
    variance = _mean_of_good((log_power - _mean_of_good(log_power, good)) ** 2, good)
    return np.asarray(np.log(variance + _VARIANCE_FLOOR))


def _without_gain(good: Array, power: Array) -> Array:
    """Divide out the level that all electrodes share, since bridges and models of Muse differ in scale."""
    level = np.log(band_means(power[good], _COARSE_EDGES_HZ).clip(1e-30)).mean()
    return np.asarray(power * np.exp(-level))


def _without_lines(power: Array) -> Array:
    """Flatten the narrow peaks that electrical equipment adds to the spectrum."""
    level = np.log(power).mean(axis=0)
    around = np.sort(level[:, _NEARBY_BINS])[..., _LINE_BINS // 2]  # the median, without `np.median`'s cost
    excess = (level - around - _LINE_TOLERANCE).clip(0)
    excess[:, FREQUENCIES_HZ < _LINE_LOWEST_HZ] = 0
    return np.asarray(power * np.exp(-excess))


def _of_one_electrode(good: Array, power: Array, muscle: Array) -> list[Array]:
    """Return the groups of features for a headset with a single electrode."""
    spectrum = _mean_of_good(np.log(band_means(power, _FINE_EDGES_HZ)), good)
    ordered = np.sort(np.log(band_means(power[:, 0], _COARSE_EDGES_HZ)), axis=0)
    rank = (np.arange(len(power)) + 0.5) / len(power)
    at_loudest = np.average(ordered, axis=0, weights=(rank - _LOUD_RANK).clip(1e-9))  # mostly blinks
    at_quietest = np.average(ordered, axis=0, weights=(_QUIET_RANK - rank).clip(1e-9))
    # Muscle is 0 where the sample rate is too low to measure it, and the feature is then missing.
    muscle_level = _mean_of_good(np.log(muscle + _POWER_FLOOR)[..., None], muscle > 0)
    return [spectrum, at_loudest, at_quietest, muscle_level, _alpha_shape(power[:, 0])]


def _alpha_shape(power: Array) -> Array:
    """Return how the spectrum rises above its 1/f slope in each bin of the alpha band, as a unit vector.

    That gives the peak's place and width, but not its height. `power` has the shape (windows, 1 Hz bins).
    """
    # Windows with blinks are strong at low frequencies, and so count for little.
    weights = band_means(power, _BLINK_EDGES_HZ)[:, 0] ** -0.5
    level = 2 * np.log(np.average(np.sqrt(power), axis=0, weights=weights))
    below, _, above = band_means(level, _AROUND_ALPHA_EDGES_HZ)
    is_alpha = (FREQUENCIES_HZ >= _ALPHA_LOWEST_HZ) & (FREQUENCIES_HZ <= _ALPHA_HIGHEST_HZ)
    slope = np.interp(np.log(FREQUENCIES_HZ[is_alpha]), np.log(_AROUND_ALPHA_CENTRES_HZ), [below, above])
    rise = np.exp(level[is_alpha] - slope)
    return np.asarray(rise / np.linalg.norm(rise))


def _of_several_electrodes(good: Array, power: Array, coherency: Array) -> list[Array]:
    """Return the groups of features for several electrodes: each one's own, and what each pair shares.

    `coherency` is complex, of shape (windows, pairs, bands).
    """
    first, second = np.array(channel_pairs(power.shape[1])).T
    both_good = good[:, first] & good[:, second]
    narrow, broad = band_means(power, COHERENCY_EDGES_HZ), band_means(power, _BROAD_EDGES_HZ)

    # Recover each pair's cross-spectrum from its coherency, and average it over the broad bands.
    narrow_sums = coherency * np.sqrt(narrow[:, first] * narrow[:, second]) * np.diff(COHERENCY_EDGES_HZ)
    starts = np.searchsorted(COHERENCY_EDGES_HZ, _BROAD_EDGES_HZ[:-1])
    cross = np.add.reduceat(narrow_sums, starts, axis=-1) / np.diff(_BROAD_EDGES_HZ)

    one, other = broad[:, first], broad[:, second]
    in_phase = np.arctanh(_COHERENCY_SHRINK * coherency.real)
    out_of_phase = cross.imag / np.sqrt(one * other)
    # The difference of two electrodes is free of their common reference.
    power_of_difference = (one + other - 2 * cross.real).clip(_POWER_FLOOR)
    return [
        _mean_of_good(np.log(band_means(power, _MEDIUM_EDGES_HZ)), good),
        _unrest(np.log(broad), good),
        _mean_of_good(in_phase, both_good),
        _mean_of_good(out_of_phase, both_good),
        _mean_of_good(np.log(power_of_difference), both_good),
        _partial_coherency(good, broad, cross),
    ]


def _partial_coherency(good: Array, power: Array, cross: Array) -> Array:
    """Return how well the others predict each electrode, and what each pair shares that the others do not.

    `power` has the shape (windows, electrodes, bands) and `cross` the shape (windows, pairs, bands). The
    result has a row per band. It is all NaN if too few windows are good on every electrode.
    """
    electrodes, bands = power.shape[1:]
    first, second = np.array(channel_pairs(electrodes)).T
    all_good = np.asarray(good.all(axis=1))
    if all_good.mean() < _LEAST_GOOD_SHARE:
        return np.full((bands, electrodes**2), np.nan)
    # Each window is divided by its own level, so that a loud one counts for no more than a quiet one.
    weights = all_good[:, None, None] / np.exp(np.log(power).mean(axis=1, keepdims=True))
    amplitude = np.sqrt((power * weights).sum(axis=0))
    coherency = ((cross * weights).sum(axis=0) / (amplitude[first] * amplitude[second])).T
    matrix = np.tile(_LOADED_DIAGONAL * np.eye(electrodes, dtype=complex), (bands, 1, 1))
    matrix[:, first, second] = coherency
    matrix[:, second, first] = coherency.conj()
    inverse = np.linalg.inv(matrix)
    predictability = np.abs(np.diagonal(inverse, axis1=1, axis2=2))
    partial = inverse[:, first, second] / np.sqrt(predictability[:, first] * predictability[:, second])
    return np.hstack([np.log(predictability), partial.real, partial.imag])
