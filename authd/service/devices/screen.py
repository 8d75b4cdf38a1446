"""What the kiosk page at a headset is to show of an attempt that an application started."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

_RESULT_SECONDS = 5


@dataclass(frozen=True)
class Shown:
    """It has no id of a user or an attempt, since every kiosk's token can read it."""

    number: int
    stage: Literal["fitting", "listening", "ended"]
    challenge: bool = False
    result: dict[str, Any] | None = None


class Screen:
    def __init__(self) -> None:
        self.pages: set[object] = set()
        self._shown: Shown | None = None
        self._shown_at = 0.0
        self._lock = threading.Lock()

    @contextmanager
    def attached(self) -> Iterator[None]:
        self.pages.add(page := object())
        try:
            yield
        finally:
            self.pages.remove(page)

    @property
    def shown(self) -> Shown | None:
        with self._lock:
            is_stale = time.monotonic() - self._shown_at > _RESULT_SECONDS
            return None if self._shown and self._shown.stage == "ended" and is_stale else self._shown

    def show(self, shown: Shown) -> None:
        """A result does not displace another attempt that is under way."""
        with self._lock:
            now = self._shown
            if not (shown.stage == "ended" and now and now.stage != "ended" and now.number != shown.number):
                self._shown, self._shown_at = shown, time.monotonic()
