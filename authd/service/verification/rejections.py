"""Rejected attempts that a PIN may still finish. Their captures wait in memory only."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from authd.errors import AuthdError, InvalidRequestError
from authd.service.verification.attempt import Attempt
from authd.store.tokens import Token

OPEN_SECONDS = 60
_MOST_OPEN = 64


@dataclass(frozen=True)
class _Rejection:
    attempt: Attempt
    closes_at: float  # by the monotonic clock


def _require_own(token: Token, attempt: Attempt) -> None:
    """Raise unless the token began the attempt. Its id proves nothing, since the feed shows that."""
    token.require_device(attempt.device.name if attempt.device else None)
    if attempt.token_id != token.id:
        raise InvalidRequestError("attempt_id names an attempt that another token began; start your own.")


class OpenRejections:
    """Keeps each rejection for a minute, and hands it to one request at a time."""

    def __init__(self) -> None:
        self._by_attempt_id: dict[str, _Rejection] = {}  # oldest first
        self._lock = threading.Lock()

    def keep(self, attempt: Attempt) -> None:
        self._add(_Rejection(attempt, time.monotonic() + OPEN_SECONDS))

    @contextmanager
    def taking(self, attempt_id: str, user_id: str, token: Token) -> Iterator[Attempt]:
        """Take a rejection out, or raise unless this user has one of that id which this token began.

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
            _require_own(token, rejection.attempt)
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
        """Drop the oldest of the token that has most, so that one caller cannot close another's.

        One without a capture goes first, since those have least to lose, and come fastest.
        """
        everyones = [rejection.attempt for rejection in self._by_attempt_id.values()]
        [(busiest_token_id, _)] = Counter(attempt.token_id for attempt in everyones).most_common(1)
        attempts = [attempt for attempt in everyones if attempt.token_id == busiest_token_id]
        without_capture = [attempt for attempt in attempts if attempt.eeg.heard is None]
        del self._by_attempt_id[(without_capture or attempts)[0].id]

    def _drop_expired(self) -> None:
        now = time.monotonic()
        self._by_attempt_id = {
            attempt_id: rejection
            for attempt_id, rejection in self._by_attempt_id.items()
            if rejection.closes_at > now
        }
