"""Signs that samples were changed on their way here. Such a change makes everyone on a stream look alike.

Every array has a row per window and a column per electrode.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# A repeat makes more samples equal at its own distance than at the distances beside it: by the first share
# on one electrode, or by the second, beyond what chance gives, on all together.
_REPEATED_SHARE, _REPEATED_ON_ALL = 0.22, 0.1
# The quietest electrodes of a 2014 Muse, which has the coarsest converter, reach a half.
_UNCHANGED_SHARE = 0.6
# Each amplifier adds noise of its own, which leaves real electrodes at least twice this.
_LEAST_OWN_SHARE = 0.005
_INVOLVED = 0.2
_BEYOND_ANY_AMPLIFIER_UV = 1e6
_MAGNITUDES_NEAR_ZERO = 0.05


def equal_shares(waveform: NDArray[Any]) -> NDArray[Any]:
    """On a last axis, the share of samples that equal the one 1, 2, 3... before, up to half a window."""
    # Short digests of the values compare several times faster than the values do.
    digests = ((waveform.astype(np.float32).view(np.uint32) * np.uint32(2654435761)) >> 16).astype(np.uint16)
    digests = np.ascontiguousarray(np.moveaxis(digests, -1, 0))
    distances = np.arange(1, len(digests) // 2 + 2)
    counts = [(digests[at:] == digests[:-at]).sum(axis=0, dtype=np.uint16) for at in distances.tolist()]
    return np.asarray(np.stack(counts, axis=-1) / (len(digests) - distances))


def has_repeats(equal: NDArray[Any]) -> NDArray[np.bool_]:
    """Samples or packets that were sent more than once."""
    before = np.concatenate([np.zeros_like(equal[..., :1]), equal[..., :-2]], axis=-1)
    beside = np.maximum(before, equal[..., 1:])
    excess = equal[..., :-1] - beside
    # Slow signal often stands still for a sample, so the first distance has only the plainer test.
    on_all = (excess - beside / 2)[..., 1:].mean(axis=1, keepdims=True)
    return np.asarray((excess.max(axis=-1) > _REPEATED_SHARE) | (on_all.max(axis=-1) > _REPEATED_ON_ALL))


def is_coarse(equal: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(equal[..., 0] > _UNCHANGED_SHARE)


def is_copy(cleaned: NDArray[Any]) -> NDArray[np.bool_]:
    """Electrodes that follow from one another, as bridged, copied or re-referenced ones do."""
    slopes = np.diff(cleaned)
    slopes /= np.linalg.norm(slopes, axis=-1, keepdims=True) + 1e-30
    correlation = slopes @ slopes.transpose(0, 2, 1)
    diagonal = np.arange(cleaned.shape[1])
    correlation[:, diagonal, diagonal] = 1  # a flat electrode is no copy
    shares, mixtures = np.linalg.eigh(correlation)
    return np.asarray(((shares[:, None] < _LEAST_OWN_SHARE) & (np.abs(mixtures) > _INVOLVED)).any(axis=-1))


def is_other_quantity(waveform: NDArray[Any]) -> NDArray[np.bool_]:
    """A clock or a counter, which only rises, a magnitude, or values that no amplifier gives."""
    steps = np.diff(waveform)
    rises = (steps >= 0).all(axis=-1) & ((steps > 0).sum(axis=-1) > 2)
    mean, lowest = waveform.mean(axis=-1), waveform.min(axis=-1)
    near_zero = (waveform < 0.15 * mean[..., None]).mean(axis=-1) > _MAGNITUDES_NEAR_ZERO
    is_magnitude = (near_zero & (lowest >= 0) & (lowest < 0.03 * mean)).all(axis=1, keepdims=True)
    return np.asarray(rises | is_magnitude | (np.abs(waveform).mean(axis=-1) > _BEYOND_ANY_AMPLIFIER_UV))
