"""The ordinary EEG between a challenge's answers, in forms that do not show where the answers fell."""

from dataclasses import replace

import numpy as np

from models.fingerprint import FRAME_DELAY_SECONDS, FRAMES_PER_SECOND, noise_fingerprint
from models.windows import WINDOW_SECONDS, Array, Windows

_FADE_SECONDS = 0.4


def quiet_rows(windows: Windows, spans: Array) -> Array:
    """The usable windows that touch none of the spans, each of which is a start and an end."""
    starts = windows.start_s[:, None]
    touched = ((starts < spans[:, 1]) & (starts + WINDOW_SECONDS > spans[:, 0])).any(axis=1)
    return np.flatnonzero(windows.usable & ~touched)


def shuffled(windows: Windows) -> Windows:
    """In a random order and evenly spaced, as if they had been one unbroken capture."""
    order = np.random.default_rng().permutation(len(windows))
    return replace(windows[order], start_s=np.arange(len(windows)) * WINDOW_SECONDS / 2)


def masked(fingerprint: Array, spans: Array) -> tuple[Array, Array]:
    """With the spans blank, to be searched for; and with noise faded into them, to be kept."""
    times = np.arange(len(fingerprint))[:, None] / FRAMES_PER_SECOND + FRAME_DELAY_SECONDS
    distance = np.maximum(spans[:, 0] - times, times - spans[:, 1]).min(axis=1, keepdims=True)
    own = (distance / _FADE_SECONDS).clip(0, 1)
    blended = np.sqrt(own) * fingerprint + np.sqrt(1 - own) * noise_fingerprint(len(fingerprint))
    return fingerprint * (distance > 0), blended.round().astype(np.int8)
