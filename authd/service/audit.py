"""Puts each attempt and admin action in the audit trail, the log and the metrics."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prometheus_client import CollectorRegistry, Counter, Histogram

from authd.errors import StoreError
from authd.service.error_codes import classify
from authd.store import audit
from authd.store.audit import Entry
from authd.store.core import Store, Transaction

log = logging.getLogger(__name__)

_StoreStep = Callable[[Transaction], None]
_LOGGED_FIELDS = ("user_id", "outcome", "reason", "factors", "device", "source", "detail", "actor", "id")


class Auditor:
    """Records each action of the daemon once, whether it succeeds or fails.

    A short action is one `action` block. A long one, such as a verification, must not hold a write open while
    it listens, so it has two blocks:

        with auditor.auditing(entry):
            ...  # the slow work, which fills in `entry`
            with auditor.commit(entry) as transaction:
                ...  # the changes to the store
    """

    def __init__(self, store: Store, registry: CollectorRegistry) -> None:
        self._store = store
        self._began_by_entry_id: dict[str, float] = {}
        labels = ["action", "outcome", "reason"]
        self._actions = Counter("eeg_authd_actions", "Attempts and admin actions", labels, registry=registry)
        self._seconds = Histogram(
            "eeg_authd_action_seconds",
            "Time from request to outcome",
            ["action"],
            buckets=(0.1, 1, 5, 15, 25, 35, 65, 90),
            registry=registry,
        )

    @contextmanager
    def auditing(self, entry: Entry, on_error: _StoreStep = lambda _: None) -> Iterator[None]:
        """Span a whole action: time it, and count and log its outcome when the block ends.

        The block's last step must be `commit`, which stores the entry. If the block raises instead, the entry
        is stored as an error, and the exception goes on. `on_error` runs in that same write, to store what
        must last even after a failure. After a `StoreError` no write is tried, and only the log and the
        metrics have the action.
        """
        self._began_by_entry_id[entry.id] = time.monotonic()
        try:
            yield
        except Exception as error:
            _status, code = classify(error)
            entry.outcome = "error"
            entry.reason = code
            entry.factors = None
            if isinstance(error, StoreError):
                log.error("%s", error)
            else:
                self._record_failure(entry, on_error)
            raise
        finally:
            self._actions.labels(entry.action, entry.outcome, entry.reason or "").inc()
            began = self._began_by_entry_id.pop(entry.id)
            self._seconds.labels(entry.action).observe(time.monotonic() - began)
            log.info("%s %s", entry.action, _describe_for_log(entry))

    @contextmanager
    def commit(self, entry: Entry) -> Iterator[Transaction]:
        """Open a write for an action's changes, and add the entry to the audit trail at the end of it.

        The changes and the entry are stored together, or neither is. The block may still fill in the entry.
        """
        with self._store.write() as transaction:
            yield transaction
            now = time.monotonic()
            began = self._began_by_entry_id.get(entry.id, now)
            entry.seconds_taken = round(now - began, 2)
            audit.record(transaction, entry)

    @contextmanager
    def action(self, entry: Entry) -> Iterator[Transaction]:
        """Open the write of an action that does nothing outside it: `auditing` and `commit` in one."""
        with self.auditing(entry), self.commit(entry) as transaction:
            yield transaction

    def _record_failure(self, entry: Entry, on_error: _StoreStep) -> None:
        """Store a failed action's entry. A `StoreError` is only logged, so as not to hide the first error."""
        try:
            with self.commit(entry) as transaction:
                on_error(transaction)
        except StoreError as error:
            log.error("Could not write the audit trail: %s", error)


def _describe_for_log(entry: Entry) -> str:
    """Return the logged fields that the entry has filled in, as `name='value'` pairs on one line."""
    pairs = []
    for name in _LOGGED_FIELDS:
        value = getattr(entry, name)
        if value:
            pairs.append(f"{name}={value!r}")  # repr() keeps a user's text on one line and inside its quotes
    return " ".join(pairs)
