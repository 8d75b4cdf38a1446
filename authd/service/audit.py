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

_Step = Callable[[Transaction], None]
_LOGGED_FIELDS = ("user_id", "outcome", "reason", "factors", "device", "source", "detail", "actor", "id")


class Auditor:
    def __init__(self, store: Store, registry: CollectorRegistry) -> None:
        self._store = store
        self._began: dict[str, float] = {}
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
    def covering(self, entry: Entry, on_error: _Step = lambda _: None) -> Iterator[None]:
        """Span a whole action, whose last step is `commit`. If it fails instead, record that."""
        self._began[entry.id] = time.monotonic()
        try:
            yield
        except Exception as error:
            entry.outcome, entry.reason, entry.factors = "error", classify(error)[1], None
            if isinstance(error, StoreError):
                log.error("%s", error)
            else:
                self._record_failure(entry, on_error)
            raise
        finally:
            self._actions.labels(entry.action, entry.outcome, entry.reason or "").inc()
            self._seconds.labels(entry.action).observe(time.monotonic() - self._began.pop(entry.id))
            # repr() keeps a user's text on one line and inside its quotes.
            fields = (f"{name}={value!r}" for name in _LOGGED_FIELDS if (value := getattr(entry, name)))
            log.info("%s %s", entry.action, " ".join(fields))

    @contextmanager
    def commit(self, entry: Entry) -> Iterator[Transaction]:
        """A change and its audit entry are stored together, or neither is."""
        with self._store.write() as transaction:
            yield transaction
            now = time.monotonic()
            entry.seconds_taken = round(now - self._began.get(entry.id, now), 2)
            audit.record(transaction, entry)

    @contextmanager
    def action(self, entry: Entry) -> Iterator[Transaction]:
        """An action that is a single transaction."""
        with self.covering(entry), self.commit(entry) as transaction:
            yield transaction

    def _record_failure(self, entry: Entry, on_error: _Step) -> None:
        try:
            with self.commit(entry) as transaction:
                on_error(transaction)
        except StoreError as error:
            log.error("Could not write the audit trail: %s", error)
