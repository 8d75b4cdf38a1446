"""Rejections that a PIN may still finish. Their captures wait in memory only."""

import threading
import time

from authd.errors import InvalidRequestError
from authd.service.evidence.attempt import Attempt

OPEN_SECONDS = 60
_MOST_OPEN = 64


class OpenRejections:
    def __init__(self) -> None:
        self._open: dict[str, tuple[float, Attempt]] = {}
        self._lock = threading.Lock()

    def keep(self, attempt: Attempt) -> None:
        with self._lock:
            self._drop_expired()
            if len(self._open) >= _MOST_OPEN:
                del self._open[next(iter(self._open))]
            self._open[attempt.id] = time.monotonic() + OPEN_SECONDS, attempt

    def take(self, attempt_id: str, user_id: str) -> Attempt:
        with self._lock:
            self._drop_expired()
            if attempt_id not in self._open or self._open[attempt_id][1].user_id != user_id:
                raise InvalidRequestError(
                    "attempt_id names no rejection of this user in the last minute that is still open; "
                    "start a new attempt."
                )
            return self._open.pop(attempt_id)[1]

    def _drop_expired(self) -> None:
        self._open = {key: kept for key, kept in self._open.items() if kept[0] > time.monotonic()}
