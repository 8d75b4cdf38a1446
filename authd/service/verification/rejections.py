"""Rejected attempts that a PIN may still finish. Their captures wait in memory only."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from authd.errors import AuthdError, InvalidRequestError
from authd.service.verification.attempt import Attempt

OPEN_SECONDS = 60
_MOST_OPEN = 64


@dataclass(frozen=True)
class _Rejection:
    attempt: Attempt
    closes_at: float  # by the monotonic clock


class OpenRejections:
    """Keeps each rejection for a minute, and hands it to one request at a time."""

    def __init__(self) -> None:
        self._by_attempt_id: dict[str, _Rejection] = {}  # oldest first
        self._lock = threading.Lock()

    def keep(self, attempt: Attempt) -> None:
        self._add(_Rejection(attempt, time.monotonic() + OPEN_SECONDS))

    @contextmanager
    def taking(self, attempt_id: str, user_id: str) -> Iterator[Attempt]:
        """Take a rejection out, or raise `InvalidRequestError` if this user has none of that id.

        If the block refuses the request, as it does for a lock, the rejection is put back.
        """
        with self._lock:
            self._drop_expired()
            rejection = self._by_attempt_id.get(attempt_id)
            if rejection is None or rejection.attempt.user_id != user_id:
                raise InvalidRequestError(
                    "attempt_id names no rejection of this user in the last minute that is still open; "
                    "start a new attempt."
                )
            del self._by_attempt_id[attempt_id]
        try:
            yield rejection.attempt
        except AuthdError:
            self._add(rejection)
            raise

    def _add(self, rejection: _Rejection) -> None:
        with self._lock:
            self._drop_expired()
            if len(self._by_attempt_id) >= _MOST_OPEN:
                self._make_room()
            self._by_attempt_id[rejection.attempt.id] = rejection

    def _make_room(self) -> None:
        """Drop the oldest, preferring those without a capture: they have least to lose, and come fastest."""
        attempts = [rejection.attempt for rejection in self._by_attempt_id.values()]
        without_capture = [attempt for attempt in attempts if attempt.eeg.heard is None]
        del self._by_attempt_id[(without_capture or attempts)[0].id]

    def _drop_expired(self) -> None:
        now = time.monotonic()
        self._by_attempt_id = {
            attempt_id: rejection
            for attempt_id, rejection in self._by_attempt_id.items()
            if rejection.closes_at > now
        }
