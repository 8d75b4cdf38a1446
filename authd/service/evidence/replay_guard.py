"""Compares a capture with the signal that any kiosk has seen before."""

from authd.store import signals
from authd.store.core import Transaction
from authd.store.visits import Visit
from models.fingerprint import SeenSignals
from models.windows import Array


class ReplayGuard:
    """Built before the capture, so that little is left to do after its last sample."""

    def __init__(self, transaction: Transaction, user_id: str, headset: str, own: list[Visit]) -> None:
        self._user_id = user_id
        self._headset = headset
        recent = signals.recent(transaction, user_id, headset)
        self._known = set(recent)
        self._seen = SeenSignals([*(visit.fingerprint for visit in own), *recent.values()])
        self._searched: Array | None = None
        self._was_found = False

    def has_seen(self, transaction: Transaction, fingerprint: Array) -> bool:
        """Call inside the write that remembers the capture, or two parallel copies could both pass."""
        since = signals.recent(transaction, self._user_id, self._headset, self._known)
        if fingerprint is not self._searched:
            self._searched, self._was_found = fingerprint, self._seen.contains(fingerprint)
        return self._was_found or (bool(since) and SeenSignals([*since.values()]).contains(fingerprint))
