"""The signal of one attempt, from a headset."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from authd.capture.features import engine_for, push
from authd.errors import CancelledError
from drivers.device import Subscription
from drivers.errors import DeviceError
from drivers.signal import Block
from models.errors import PoorSignalError
from models.quality import advice
from models.sufficiency import longest_wait, require_usable
from models.windows import WINDOW_SECONDS, Windows, concatenate

# Seconds of signal without one usable window before giving up: at the start, and once under way.
_FIRST_PATIENCE = 8
_LATER_PATIENCE = 15
POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Activity:
    """What a screen shows of a capture."""

    action: str
    task: str | None = None
    usable_seconds: float = 0.0
    goal_seconds: float = 0.0


class LiveCapture:
    def __init__(
        self, subscription: Subscription, action: str, settle_seconds: float, is_cancelled: Callable[[], bool]
    ) -> None:
        self.subscription = subscription
        self.profile = subscription.profile
        self.activity = Activity(action)
        # Every sample that counts passes through this. Only a study sets it, to keep them.
        self.tap: Callable[[Block], Block] = lambda block: block
        self._is_cancelled = is_cancelled
        self._engine = engine_for(self.profile)
        self._to_skip = round(settle_seconds * self.profile.rate_hz)
        self._pushed = 0
        self._listening_since = time.monotonic() + settle_seconds
        self._unread = subscription.read(0)
        self._windows = push(self._engine, self._unread[:0])

    def prompt(self, task: str, goal_seconds: float = 0.0) -> None:
        self.activity = replace(self.activity, task=task, goal_seconds=goal_seconds)

    def probe(self, seconds: float) -> Windows:
        while not self._windows.has(seconds):
            heard, goal = self._windows.usable_seconds, max(seconds, self.activity.goal_seconds)
            self.activity = replace(self.activity, usable_seconds=heard, goal_seconds=goal)
            self._give_up_if_hopeless(seconds)
            self._take_next_window(seconds)
        return self._windows.first(seconds)

    enrolment = longer_probe = probe

    def stop_if_futile(self, seconds: float) -> None:
        """While waiting for so many seconds of signal, counted from the start."""
        if self._is_cancelled():
            raise CancelledError("The capture stopped because the client left or the daemon is stopping.")
        if time.monotonic() - self._listening_since > 2 * longest_wait(seconds):
            raise DeviceError("The headset sends samples far too slowly; charge it and bring it closer.")

    def _take_next_window(self, seconds: float) -> None:
        # Half a second at a time, so that a fast replay is judged just as a real headset is.
        step = round(self.profile.rate_hz) // 2
        while True:
            self.stop_if_futile(seconds)
            if not len(self._unread):
                self._unread = self.subscription.read(POLL_SECONDS, self._rows_due(step, seconds))
            skipped = min(self._to_skip, len(self._unread))
            self._to_skip -= skipped
            block, self._unread = self._unread[skipped : skipped + step], self._unread[skipped + step :]
            self._pushed += len(block)
            if len(completed := push(self._engine, self.tap(block))):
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
