"""The signal of one attempt, from a headset or from uploaded files."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Protocol

from authd.errors import CancelledError, InvalidRequestError
from authd.offline import opening_windows, push, spec_of
from drivers.device import Subscription
from drivers.errors import DeviceError
from drivers.signal import Profile, Recording
from models.engine import FeatureEngine
from models.errors import PoorSignalError
from models.quality import advice
from models.sufficiency import require_enrolment, require_probe, require_usable
from models.windows import WINDOW_SECONDS, Windows, concatenate

# Seconds of signal without one usable window before giving up: at the start, and once under way.
_FIRST_PATIENCE = 8
_LATER_PATIENCE = 15
_POLL_SECONDS = 0.1
# Files are often cut a few samples short of a round length.
_LENGTH_TOLERANCE = 0.95


def longest_wait(usable_seconds: float) -> float:
    """The most signal to sit through for so much that is usable."""
    return 2 * usable_seconds + 20


class Capture(Protocol):
    profile: Profile

    def enrolment(self, seconds: float) -> Windows: ...

    def probe(self, seconds: float) -> Windows:
        """The first look."""

    def longer_probe(self, seconds: float) -> Windows | None:
        """A later look, from the same start; None if a file ends before it."""


class LiveCapture:
    def __init__(
        self,
        subscription: Subscription,
        settle_seconds: float,
        is_cancelled: Callable[[], bool],
        on_progress: Callable[[float, float], None],
    ) -> None:
        self.subscription = subscription
        self.profile = subscription.profile
        self._is_cancelled = is_cancelled
        self._on_progress = on_progress
        self._engine = FeatureEngine(spec_of(self.profile))
        self._to_skip = round(settle_seconds * self.profile.rate_hz)
        self._pushed = 0
        self._listening_since = time.monotonic() + settle_seconds
        self._unread = subscription.read(0)
        self._windows = push(self._engine, self._unread[:0])

    def probe(self, seconds: float) -> Windows:
        while not self._windows.has(seconds):
            self._on_progress(self._windows.usable_seconds, seconds)
            self._give_up_if_hopeless(seconds)
            self._take_next_window(seconds)
        return self._windows.first(seconds)

    enrolment = longer_probe = probe

    def _take_next_window(self, seconds: float) -> None:
        # Half a second at a time, so that a fast replay is judged just as a real headset is.
        step = round(self.profile.rate_hz) // 2
        while True:
            if self._is_cancelled():
                raise CancelledError("The capture stopped because the client left or the daemon is stopping.")
            if time.monotonic() - self._listening_since > 2 * longest_wait(seconds):
                raise DeviceError("The headset sends samples far too slowly; charge it and bring it closer.")
            if not len(self._unread):
                self._unread = self.subscription.read(_POLL_SECONDS, self._rows_due(step, seconds))
            skipped = min(self._to_skip, len(self._unread))
            self._to_skip -= skipped
            block, self._unread = self._unread[skipped : skipped + step], self._unread[skipped + step :]
            self._pushed += len(block)
            if len(completed := push(self._engine, block)):
                self._windows = concatenate([self._windows, completed])
                return

    def _rows_due(self, step: int, seconds: float) -> int:
        """Until the look can be complete, at the earliest. Saying so lets the headset's reader sleep."""
        rate_hz = self.profile.rate_hz
        next_window = step - (self._pushed - round(rate_hz)) % step
        beyond = max(0.0, seconds - self._windows.usable_seconds - WINDOW_SECONDS)
        return self._to_skip + next_window + int(beyond * rate_hz)

    def _give_up_if_hopeless(self, seconds: float) -> None:
        windows = self._windows
        if not len(windows):
            return
        usable_starts = windows.start_s[windows.usable]
        last_usable = usable_starts[-1] if len(usable_starts) else 0.0
        if windows.start_s[-1] - last_usable >= (_LATER_PATIENCE if len(usable_starts) else _FIRST_PATIENCE):
            faults = advice(windows[windows.start_s > last_usable].verdicts, windows.spec.channels)
            raise PoorSignalError(f"No usable signal. {faults}.")
        if windows.start_s[-1] > longest_wait(seconds):
            require_usable(windows, seconds)


class UploadedCapture:
    """Held to the rules of `evaluate`, so that a file scores the same in both."""

    def __init__(self, recordings: Sequence[Recording], longest_look: float) -> None:
        if len({recording.profile.headset for recording in recordings}) > 1:
            raise InvalidRequestError("The recordings come from different kinds of headset; send one kind.")
        self.profile = recordings[0].profile
        self._recordings = recordings
        self._longest_look = longest_look
        self._windows: Windows | None = None

    def enrolment(self, seconds: float) -> Windows:
        windows = opening_windows(self._recordings, seconds)
        try:
            require_enrolment(windows, seconds)
        except PoorSignalError:
            # A headset is often noisy while it settles, so look further in before refusing.
            windows = opening_windows(self._recordings, 2 * longest_wait(seconds)).first(seconds)
            require_enrolment(windows, seconds)
        return windows

    def probe(self, seconds: float) -> Windows:
        self._windows = opening_windows(self._recordings, longest_wait(self._longest_look))
        length = sum(recording.seconds for recording in self._recordings)
        if length < seconds * _LENGTH_TOLERANCE:
            raise PoorSignalError(
                f"The recording lasts {math.floor(length)} s; record at least {seconds:g} s."
            )
        require_probe(self._windows, seconds)
        return self._windows.first(seconds)

    def longer_probe(self, seconds: float) -> Windows | None:
        return self._windows.first(seconds) if self._windows and self._windows.has(seconds) else None
