"""What the kiosk page at a headset is to show of an attempt that an application started."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

_RESULT_SECONDS = 5  # for which a result stays on show


@dataclass(frozen=True)
class Shown:
    """One attempt as a page is told of it. It has no id of a user or an attempt, as any kiosk can read it."""

    number: int  # tells one attempt from the next
    stage: Literal["fitting", "listening", "ended"]
    challenge: bool = False
    result: dict[str, Any] | None = None


class Screen:
    """Holds the attempt on show at one device, and knows whether any kiosk page is there to show it."""

    def __init__(self) -> None:
        self._pages: set[object] = set()
        self._shown: Shown | None = None
        self._shown_at = 0.0
        self._lock = threading.Lock()

    @property
    def has_page(self) -> bool:
        return bool(self._pages)

    @contextmanager
    def attached(self) -> Iterator[None]:
        """Count a kiosk page as open at this device during the block."""
        page = object()
        self._pages.add(page)
        try:
            yield
        finally:
            self._pages.remove(page)

    @property
    def shown(self) -> Shown | None:
        """The attempt that is under way, or one that has only just ended."""
        with self._lock:
            has_ended = self._shown is not None and self._shown.stage == "ended"
            if has_ended and time.monotonic() - self._shown_at > _RESULT_SECONDS:
                return None
            return self._shown

    def show(self, shown: Shown) -> None:
        """Put an attempt on show, unless it has ended and another is under way."""
        with self._lock:
            current = self._shown
            is_another_under_way = current and current.stage != "ended" and current.number != shown.number
            if shown.stage == "ended" and is_another_under_way:
                return
            self._shown = shown
            self._shown_at = time.monotonic()
