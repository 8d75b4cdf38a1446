"""Limits the failed attempts at one device, whatever names they claim."""

import math
import threading
import time

from authd.errors import RateLimitedError

FAILURE_WINDOW_SECONDS = 15 * 60


class FailureLimit:
    """Counts a device's recent failures, and refuses more attempts once there are too many.

    A name's own lockout does not stop someone who tries each name once, so this does. It is kept in memory.
    """

    def __init__(self, device_name: str, most_failures: int) -> None:
        self._device_name = device_name
        self._most_failures = most_failures
        self._lapses_at: dict[tuple[str, str], float] = {}  # by the attempt's id and the claimed name
        self._lock = threading.Lock()

    @property
    def locked_seconds(self) -> int:
        """How long the device will go on refusing attempts; 0 if it takes them."""
        now = time.monotonic()
        with self._lock:
            self._lapses_at = {key: lapse for key, lapse in self._lapses_at.items() if lapse > now}
            if len(self._lapses_at) < self._most_failures:
                return 0
            return math.ceil(min(self._lapses_at.values()) - now)

    def refuse_if_locked(self) -> None:
        wait = self.locked_seconds
        if wait:
            raise RateLimitedError(
                f"Too many failed attempts at device {self._device_name}. "
                f"Wait {wait} s, or ask an administrator.",
                retry_after=wait,
            )

    def charge(self, attempt_id: str, user_id: str) -> None:
        """Count an attempt as one failure, however many PINs it goes on to try."""
        with self._lock:
            self._lapses_at[attempt_id, user_id] = time.monotonic() + FAILURE_WINDOW_SECONDS

    def take_back(self, attempt_id: str, user_id: str) -> None:
        """Forget one attempt's failure, if it was counted."""
        with self._lock:
            self._lapses_at.pop((attempt_id, user_id), None)

    def forgive(self, user_id: str) -> None:
        """Forget the failures of a name that has passed. A success must not buy tries at other names."""
        with self._lock:
            self._lapses_at = {
                (attempt_id, claimed): lapse
                for (attempt_id, claimed), lapse in self._lapses_at.items()
                if claimed != user_id
            }

    def clear(self) -> None:
        with self._lock:
            self._lapses_at.clear()
