"""Fladby 2008, "Brain Wave Based Authentication": band power ratios, and time warping of the gamma band."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from models.engine import band_means
from models.features.spectral import TINY, amplitude_spectrum, band_limited, middle_half
from models.features.temporal import zero_crossing_rate
from models.features.warping import WARP_SAMPLES as WARP_SAMPLES
from models.features.warping import warped_distances
from models.methods.base import Method, Visits
from models.methods.extras import holding, rows_of, usable_part, waveform_of, with_extra
from models.windows import Array, Windows

RATE_HZ = 128  # the thesis's sample rate, to which every capture is brought
BANDS = ("delta", "theta", "alpha", "low beta", "high beta", "gamma")
EDGES_HZ = (1, 4, 8, 12, 20, 30, 50)
_THETA_TO_HIGH_BETA_EDGES_HZ = EDGES_HZ[1:-1]
_GAMMA_LOW_HZ, _GAMMA_HIGH_HZ = EDGES_HZ[-2:]
# The thesis drops the first seconds of a recording, and compares those that follow.
SKIPPED_SECONDS, COMPARED_SECONDS = 4, 16


def describe(windows: Windows) -> dict[str, Array]:
    """Return the thesis's 25 features of a fresh capture by name, each with a value per channel.

    Neither method scores with these. They serve the study of how stable each feature is.
    """
    signal = band_limited(waveform_of(usable_part(windows)), 0, RATE_HZ / 2, RATE_HZ)
    power = np.mean(amplitude_spectrum(signal) ** 2, axis=0)
    band_powers = band_means(power[..., 1:], EDGES_HZ)
    features = {
        "mean value": signal.mean(axis=(0, 2)),
        "zero-crossing rate": zero_crossing_rate(signal).mean(axis=0),
        "count above zero": np.sum(signal > 0, axis=-1).mean(axis=0),
        "mean band power": band_powers.mean(axis=-1),
        "mean phase angle": np.angle(np.fft.rfft(signal)[..., EDGES_HZ[0] : EDGES_HZ[-1]]).mean(axis=(0, 2)),
    }
    features |= {f"{band} power": values for band, values in zip(BANDS, band_powers.T, strict=True)}
    spans = {"overall": (EDGES_HZ[0], EDGES_HZ[-1])} | dict(zip(BANDS, pairwise(EDGES_HZ), strict=True))
    for band, (low, high) in spans.items():
        features[f"{band} peak frequency"] = low + power[:, low:high].argmax(axis=-1)
        features[f"{band} peak magnitude"] = np.sqrt(power[:, low:high].max(axis=-1))
    return features


def ratio_distance(x: Array, y: Array) -> Array:
    """Return the thesis's distance between two sets of band powers.

    The last axis of each holds the powers of theta, alpha, low beta and high beta. The distance adds up how
    far the two differ in each band, and in the ratios of theta to alpha and of low beta to high beta.
    """
    in_bands = x / y - y / x
    in_ratios = x[..., ::2] / x[..., 1::2] - y[..., ::2] / y[..., 1::2]
    return np.asarray(np.abs(in_bands).sum(axis=-1) + np.abs(in_ratios).sum(axis=-1))


class BandRatio(Method[Array]):
    """Compares captures by their power in four bands.

    A template holds each visit's powers, of shape (visits, channels, bands). The score is minus the
    `ratio_distance` to the nearest visit, averaged over the channels.
    """

    name = "band-ratio"

    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> Array:
        return np.array([self._powers(visit) for visit in visits])

    def score(self, template: Array, probe: Windows) -> float:
        return float(self.score_all([template], probe)[0])

    def score_all(self, templates: Sequence[Array], probe: Windows) -> Array:
        powers = self._powers(probe)
        return np.array([-ratio_distance(template, powers).mean(axis=-1).min() for template in templates])

    @staticmethod
    def _powers(windows: Windows) -> Array:
        """Return the mean power of the usable windows, of shape (channels, bands)."""
        spectrum = usable_part(windows).power.mean(axis=0, dtype=float)
        return band_means(spectrum, _THETA_TO_HIGH_BETA_EDGES_HZ) + TINY


def warped_distance(x: Array, y: Array) -> float:
    """Return the distance between two signals after dynamic time warping, as `warped_distances` gives it."""
    return float(warped_distances([(x, y)])[0])


class TimeWarp(Method[list[Array]]):
    """Compares captures by dynamic time warping of their gamma band.

    A template holds each visit's gamma waveform, of shape (channels, samples). The score is minus the
    distance to the nearest visit, averaged over the channels. No other method stores a waveform.
    """

    name = extra = "dtw"

    def prepare(self, windows: Windows) -> Windows:
        gamma = band_limited(waveform_of(windows), _GAMMA_LOW_HZ, _GAMMA_HIGH_HZ, RATE_HZ)
        return with_extra(windows, self.extra, middle_half(gamma))

    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> list[Array]:
        signals = [
            self._signal(visit, SKIPPED_SECONDS + COMPARED_SECONDS) for visit in holding(visits, self.extra)
        ]
        # Counting from the end skips less of a visit that is too short for both parts.
        return [signal[:, -COMPARED_SECONDS * RATE_HZ :].copy() for signal in signals]

    def score(self, template: list[Array], probe: Windows) -> float:
        return float(self.score_all([template], probe)[0])

    def score_all(self, templates: Sequence[list[Array]], probe: Windows) -> Array:
        signal = self._signal(probe, COMPARED_SECONDS)
        # Every channel of every visit of every template is warped in one call, which is much faster.
        pairs: list[tuple[Array, Array]] = []
        for template in templates:
            for visit in template:
                pairs += zip(visit, signal, strict=True)
        by_visit = warped_distances(pairs).reshape(-1, len(signal)).mean(axis=1)
        scores, start = [], 0
        for template in templates:
            scores.append(-min(by_visit[start : start + len(template)]))
            start += len(template)
        return np.array(scores)

    def _signal(self, windows: Windows, seconds: int) -> Array:
        """Join the usable windows' gamma into (channels, samples), and return at most its first `seconds`."""
        return np.concatenate(rows_of(windows, self.extra), axis=-1)[:, : seconds * RATE_HZ]
