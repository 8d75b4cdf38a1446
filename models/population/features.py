"""One vector per capture. What a missing or disturbed electrode would have given is NaN."""

import numpy as np

from models.engine import COHERENCY_EDGES_HZ, band_means, channel_pairs
from models.errors import PoorSignalError, UnsuitableMethodError
from models.quality import Verdict
from models.windows import Array, Windows

CHANNELS = {"mindwave": ("Fp1",), "muse": ("TP9", "AF7", "AF8", "TP10")}

_FINE_EDGES_HZ = (2, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 15, 18, 21, 25, 30, 35, 40, 46)
_BROAD_EDGES_HZ = (2, 5, 8, 13, 22, 46)
_FLOOR = 1e-4  # microvolts squared per hertz
# An electrode counts if it is good in this share of the usable windows.
_LEAST_SHARE = 0.2


def describe(windows: Windows) -> Array:
    usable = windows.usable
    if not usable.any():
        raise PoorSignalError("No usable signal. Reseat the headset and try again.")
    good, power, muscle, coherency = _on_all_electrodes(windows[usable])
    broad = np.log(band_means(power, _BROAD_EDGES_HZ))
    parts = [
        _mean(np.log(band_means(power, _FINE_EDGES_HZ)), good),
        _upper_mean(broad, good),
    ]
    if power.shape[1] == 1:
        parts += [_mean(np.log(muscle + _FLOOR)[..., None], good & (muscle > 0))]
    else:
        parts += [
            np.log(_mean((broad - _mean(broad, good)) ** 2, good) + 0.01),
            *_between(good, power, coherency),
        ]
    return np.concatenate([part.ravel() for part in parts])


def _on_all_electrodes(windows: Windows) -> tuple[Array, Array, Array, Array]:
    """Which electrodes are good, and the spectra, laid out for the whole headset."""
    spec = windows.spec
    labels = CHANNELS[spec.headset]
    if not set(spec.channels) <= set(labels) and len(spec.channels) != len(labels):
        raise UnsuitableMethodError(f"The population method knows only the electrodes {', '.join(labels)}.")
    good = windows.verdicts == Verdict.GOOD
    arrays = good, windows.power.astype(float) + _FLOOR, windows.muscle.astype(float)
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


def _mean(values: Array, good: Array, weights: Array | float = 1.0) -> Array:
    """Over the good windows of each electrode or pair."""
    weights = good[..., None] * weights
    mean = (values * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-12)
    return np.where(good.mean(axis=0)[:, None] >= _LEAST_SHARE, mean, np.nan)


def _upper_mean(values: Array, good: Array) -> Array:
    """The level of the strongest windows: those with a blink or a twitch."""
    ordered = np.sort(np.where(good[..., None], values, np.inf), axis=0)
    rank = (np.arange(len(values))[:, None] + 1) / np.maximum(good.sum(axis=0), 1)
    return _mean(np.nan_to_num(ordered, posinf=0), rank <= 1, (rank - 0.7).clip(0)[..., None])


def _between(good: Array, power: Array, coherency: Array) -> list[Array]:
    """What each pair of electrodes shares, and the spectrum of their difference, which lacks the reference."""
    first, second = np.array(channel_pairs(power.shape[1])).T
    both = good[:, first] & good[:, second]
    bands = band_means(power, COHERENCY_EDGES_HZ)
    one, other, real = bands[:, first], bands[:, second], coherency[..., 0]
    difference = one + other - 2 * real * np.sqrt(one * other)
    return [
        np.arctanh(0.98 * _mean(real, both)),
        _mean(coherency[..., 1], both),
        _mean(np.log(difference.clip(_FLOOR)), both),
    ]
