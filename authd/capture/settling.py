"""Says how long a headset has been in contact with the skin, so that a challenge need not wait for it again.

Signal from before a request is used for this alone. It is never evidence.
"""

import math

import numpy as np

from authd.capture.features import engine_for, push
from drivers.device import Device
from drivers.ring import Ring
from drivers.signal import Block, Profile
from models.quality import Verdict
from models.windows import WINDOW_SECONDS

_NO_CONTACT = (Verdict.OFF_HEAD, Verdict.FLAT)  # no gesture causes these
_LONGEST_GESTURE_SECONDS = 3.0  # with the windows that overlap it
_ELECTRODES_PER_BAD = 4  # a gesture can do without one in so many
_STILL_WORN_SECONDS = 4  # after a challenge, which is too soon for the headset to have changed heads


class Settling:
    """The contact of one device before a challenge. Use it only while you have the device reserved.

    It never looks at signal that may hold an earlier challenge's answers, as the moment of the first cue
    could then show them.
    """

    def __init__(self, settle_seconds: float) -> None:
        self._settle_seconds = settle_seconds
        self._answers_end = 0  # in the device's count of samples
        # The connection on which a challenge last ran to its end, and its count of rows at that moment.
        self._finished_on: Ring | None = None
        self._finished_at = 0

    def seconds_left(self, device: Device) -> float:
        """Return how much longer the headset must settle before a challenge begins."""
        if self._has_just_finished(device):
            return 0.0
        return max(0.0, self._settle_seconds - self._seconds_in_contact(device))

    def is_seen_to_fit(self, device: Device) -> bool:
        """Say whether the latest signal shows that the headset is worn, and has settled."""
        return self._seconds_in_contact(device) >= max(self._settle_seconds, WINDOW_SECONDS)

    def note_answers(self, device: Device, rows_to_come: int) -> None:
        """Note that the signal so far, and so many more rows, may hold answers."""
        self._answers_end = max(self._answers_end, device.status().samples + rows_to_come)

    def note_finish(self, device: Device) -> None:
        """Note that a challenge has run to its end. The headset was therefore worn, and had settled."""
        ring = device.ring
        self._finished_on = ring
        self._finished_at = ring.written if ring else 0

    def _has_just_finished(self, device: Device) -> bool:
        ring = device.ring
        if ring is None or ring is not self._finished_on:
            return False
        return ring.written - self._finished_at <= _STILL_WORN_SECONDS * ring.profile.rate_hz

    def _seconds_in_contact(self, device: Device) -> float:
        ring = device.ring  # it holds nothing from before the latest connection
        if ring is None:
            return 0.0
        rows_wanted = math.ceil((self._settle_seconds + _LONGEST_GESTURE_SECONDS) * ring.profile.rate_hz)
        rows_since_answers = max(0, device.status().samples - self._answers_end)
        return seconds_in_contact(ring.profile, ring.newest(min(rows_wanted, rows_since_answers)))


def seconds_in_contact(profile: Profile, block: Block) -> float:
    """Return for how long the headset has had good contact, at the end of this signal.

    Contact begins with a good window. It ends when the skin is lost, or when the signal stays poor for
    longer than a gesture would make it.
    """
    windows = push(engine_for(profile), block)
    most_bad = len(profile.channels) // _ELECTRODES_PER_BAD
    began_at = last_good_at = None
    for start, verdicts in zip(windows.start_s.tolist(), windows.verdicts, strict=True):
        is_good = np.count_nonzero(verdicts != Verdict.GOOD) <= most_bad
        is_off = np.count_nonzero(np.isin(verdicts, _NO_CONTACT)) > most_bad
        if is_good:
            last_good_at = start
            if began_at is None:
                began_at = start
        elif is_off or last_good_at is None or start - last_good_at > _LONGEST_GESTURE_SECONDS:
            began_at = None
    return 0.0 if began_at is None else len(block) / profile.rate_hz - began_at
