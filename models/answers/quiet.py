"""Picks out the ordinary EEG between a challenge's answers, in forms that hide where the answers fell.

That EEG may be stored, and the times of the answers would give away the secret to anyone who saw the cues.
`spans` always has the shape (spans, 2), with the start and end of each possible answer in seconds.
"""

from dataclasses import replace

import numpy as np

from models.fingerprint import FRAME_DELAY_SECONDS, FRAMES_PER_SECOND, noise_fingerprint
from models.windows import WINDOW_SECONDS, Array, Windows

_FADE_SECONDS = 0.4


def quiet_rows(windows: Windows, spans: Array) -> Array:
    """Return the row numbers of the usable windows that overlap none of the spans."""
    starts = windows.start_s[:, None]
    touched = ((starts < spans[:, 1]) & (starts + WINDOW_SECONDS > spans[:, 0])).any(axis=1)
    return np.flatnonzero(windows.usable & ~touched)


def shuffled(windows: Windows) -> Windows:
    """Return the windows in a random order, with start times as if they had been one unbroken capture."""
    order = np.random.default_rng().permutation(len(windows))
    return replace(windows[order], start_s=np.arange(len(windows)) * WINDOW_SECONDS / 2)


def masked(fingerprint: Array, spans: Array) -> tuple[Array, Array]:
    """Return two copies of a capture's fingerprint without the spans: one to search for, and one to store.

    In the first, the spans are blank. In the second, they are filled with noise that fades in and out, since
    blanks would show where the answers were. There must be at least one span.
    """
    times = np.arange(len(fingerprint))[:, None] / FRAMES_PER_SECOND + FRAME_DELAY_SECONDS
    # The seconds from each frame to the nearest span, which are negative inside one.
    distance = np.maximum(spans[:, 0] - times, times - spans[:, 1]).min(axis=1, keepdims=True)
    blanked = np.where(distance > 0, fingerprint, 0)
    own_share = (distance / _FADE_SECONDS).clip(0, 1)
    noise = noise_fingerprint(len(fingerprint))
    blended = np.sqrt(own_share) * fingerprint + np.sqrt(1 - own_share) * noise
    return blanked, blended.round().astype(np.int8)
