"""Rejections that a PIN may still finish. Their captures wait in memory only."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from authd.errors import AuthdError, InvalidRequestError
from authd.service.evidence.attempt import Attempt

OPEN_SECONDS = 60
_MOST_OPEN = 64


class OpenRejections:
    def __init__(self) -> None:
        self._open: dict[str, tuple[float, Attempt]] = {}
        self._lock = threading.Lock()

    def keep(self, attempt: Attempt, until: float | None = None) -> None:
        with self._lock:
            self._drop_expired()
            if len(self._open) >= _MOST_OPEN:
                # Those without a capture have least to lose, and come fastest.
                del self._open[min(self._open, key=lambda key: self._open[key][1].eeg.visit is not None)]
            self._open[attempt.id] = until or time.monotonic() + OPEN_SECONDS, attempt

    @contextmanager
    def taking(self, attempt_id: str, user_id: str) -> Iterator[Attempt]:
        """It stays open if the block refuses the request, as for a lock."""
        with self._lock:
            self._drop_expired()
            if attempt_id not in self._open or self._open[attempt_id][1].user_id != user_id:
                raise InvalidRequestError(
                    "attempt_id names no rejection of this user in the last minute that is still open; "
                    "start a new attempt."
                )
            until, attempt = self._open.pop(attempt_id)
        try:
            yield attempt
        except AuthdError:
            self.keep(attempt, until)
            raise

    def _drop_expired(self) -> None:
        self._open = {key: kept for key, kept in self._open.items() if kept[0] > time.monotonic()}
