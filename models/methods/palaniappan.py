"""Palaniappan 2008, "Two-stage biometric authentication method using thought activity brain waves"."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import signal
from scipy.spatial.distance import cdist

from models.errors import PoorSignalError
from models.features.spectral import TINY, band_limited, middle_half
from models.features.temporal import approximate_entropy, burg, linear_complexity
from models.methods.base import Method, Visits
from models.methods.extras import holding, rows_of, waveform_of, with_extra
from models.windows import Array, Windows

RATE_HZ = 250  # every capture is brought to this sample rate
HIGH_PASS_HZ = 0.5
BANDS_HZ = ((8, 13), (14, 20), (21, 50))  # alpha, beta and gamma
AR_ORDER = 6  # of the autoregressive model
_FILTER_ORDER, _RIPPLE_DB, _STOP_BAND_DB = 3, 0.5, 30


@cache
def _elliptic(edges: float | tuple[int, int]) -> Array:
    """Design a high-pass filter for one edge in hertz, or a band-pass for two, as second-order sections."""
    kind = "bandpass" if isinstance(edges, tuple) else "highpass"
    return np.asarray(
        signal.ellip(_FILTER_ORDER, _RIPPLE_DB, _STOP_BAND_DB, edges, kind, output="sos", fs=RATE_HZ)
    )


def hemisphere_pairs(channels: Sequence[str]) -> list[tuple[int, int]]:
    """Pair the index of every electrode on the left of the head with that of every one on the right."""
    # In the 10-20 system, odd numbers are on the left and even ones on the right.
    left = [index for index, label in enumerate(channels) if label[-1] in "13579"]
    right = [index for index, label in enumerate(channels) if label[-1] in "02468"]
    return list(product(left, right))


def describe(waveform: Array, channels: Sequence[str]) -> Array:
    """Return the paper's features for the middle half second of each window, of shape (windows, features).

    Each channel gives autoregressive coefficients, and each band's power and approximate entropy. Each pair
    of a left and a right channel gives each band's asymmetry in power and linear complexity. `waveform` has
    the shape (windows, channels, samples).
    """
    windows = band_limited(waveform, 1, RATE_HZ / 2, RATE_HZ)
    # With two channels, a common average would make one the mirror of the other.
    if len(channels) > 2:
        windows -= windows.mean(axis=1, keepdims=True)
    windows = signal.sosfiltfilt(_elliptic(HIGH_PASS_HZ), windows)
    segments = middle_half(windows)
    bands = np.stack([middle_half(signal.sosfiltfilt(_elliptic(band), windows)) for band in BANDS_HZ], axis=2)
    power = bands.var(axis=-1)
    groups = [
        burg(segments - segments.mean(axis=-1, keepdims=True), AR_ORDER),
        power,
        approximate_entropy(bands),
    ]
    for left, right in hemisphere_pairs(channels):
        groups.append((power[:, left] - power[:, right]) / (power[:, left] + power[:, right] + TINY))
        groups.append(linear_complexity(bands[:, left], bands[:, right]))
    return np.hstack([group.reshape(len(group), np.prod(group.shape[1:])) for group in groups])


@dataclass(frozen=True)
class Template:
    """One person's enrolled features, and the two limits that their own spread sets.

    Attributes:
        training: The features of the first half of each visit, of shape (windows, features).
        first_limit: The paper's Th1, the smallest distance from a row of the second halves to one of these.
        second_limit: The paper's Th2, the largest such distance.
        axes: The directions along which distances are measured, of shape (axes, features), or None for the
            features themselves. If there are any, `training` has a column for each.
    """

    training: Array
    first_limit: float
    second_limit: float
    axes: Array | None = None


def _along(axes: Array | None, rows: Array) -> Array:
    """Project rows of features onto a template's axes. They need no centring, which changes no distance."""
    return rows if axes is None else rows @ axes.T


class TwoStage(Method[Template]):
    """Compares each half second of a probe with the enrolled ones, by the Manhattan distance of features.

    The score is minus the median distance to the nearest enrolled half second, as a share of Th2.
    """

    name = extra = "two-stage"
    has_published_rule = True

    def prepare(self, windows: Windows) -> Windows:
        return with_extra(windows, self.extra, describe(waveform_of(windows), windows.spec.channels))

    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> Template:
        halves = [np.array_split(rows_of(visit, self.extra), 2) for visit in holding(visits, self.extra)]
        training, validation = (np.concatenate(half) for half in zip(*halves, strict=True))
        if not len(validation):
            raise PoorSignalError("One usable window is too little to enrol; record for longer.")
        axes = self._fit_axes(training)
        training, validation = _along(axes, training), _along(axes, validation)
        distances = cdist(validation, training, "cityblock")
        return Template(training, float(distances.min()), float(distances.max()), axes)

    def score(self, template: Template, probe: Windows) -> float:
        nearest = self._distances(template, probe).min(axis=1)
        return -float(np.median(nearest)) / (template.second_limit + TINY)

    def published_decision(self, template: Template, probe: Windows) -> bool:
        """Accept if most of the probe's half seconds pass, since the paper decides only one at a time.

        A half second passes if its farthest enrolled one is within Th1, or else if its nearest is within Th2.
        """
        distances = self._distances(template, probe)
        first = distances.max(axis=1) < template.first_limit
        second = distances.min(axis=1) < template.second_limit
        return bool(np.mean(first | second) > 0.5)

    def _fit_axes(self, training: Array) -> Array | None:
        """Return the `axes` of a template with these training rows. The plain method has none."""
        return None

    def _distances(self, template: Template, probe: Windows) -> Array:
        """Return the distances, of shape (the probe's usable windows, the template's rows)."""
        rows = _along(template.axes, rows_of(probe, self.extra))
        return np.asarray(cdist(rows, template.training, "cityblock"))
