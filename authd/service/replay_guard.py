"""Compares a capture with the signal that any kiosk has seen before."""

from authd.store import signals
from authd.store.core import Transaction
from authd.store.visits import Visit
from models.fingerprint import SeenSignals
from models.windows import Array


class ReplayGuard:
    """Knows the fingerprints of a user's visits and of recent captures, and finds them in a new one.

    Build it before the capture, so that little is left to do after the last sample.
    """

    def __init__(self, transaction: Transaction, user_id: str, headset: str, own: list[Visit]) -> None:
        self._user_id = user_id
        self._headset = headset
        recent = signals.recent(transaction, user_id, headset)
        self._loaded_ids = set(recent)
        self._loaded = SeenSignals([*(visit.fingerprint for visit in own), *recent.values()])
        # The search is slow, and one fingerprint is often asked about twice.
        self._last_searched: Array | None = None
        self._last_was_found = False

    def has_seen(self, transaction: Transaction, fingerprint: Array) -> bool:
        """Say whether this signal was seen before, up to this very moment.

        Call inside the write that remembers the capture, or two parallel copies could both pass.
        """
        newer = signals.recent(transaction, self._user_id, self._headset, self._loaded_ids)
        if fingerprint is not self._last_searched:
            self._last_was_found = self._loaded.contains(fingerprint)
            self._last_searched = fingerprint
        if self._last_was_found:
            return True
        return bool(newer) and SeenSignals(list(newer.values())).contains(fingerprint)
