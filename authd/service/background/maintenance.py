"""The background thread: follows changes to the store from any kiosk, and applies retention."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from authd.errors import CancelledError, NotReadyError, StoreError
from authd.service.background.gallery import Gallery
from authd.service.calibrator import Calibrator
from authd.store import clock, retention, users
from authd.store.core import Store
from authd.system.memory import release_free_memory

log = logging.getLogger(__name__)

_POLL_SECONDS = 2.0
_TIDY_SECONDS = 3600.0
_WAIT_SECONDS = 60.0
# After a refresh, rest this many times as long, so that a run of enrolments cannot hog a core.
_REST_FACTOR = 4
_LONGEST_REST_SECONDS = 10.0
_GIVE_WAY_SECONDS = 0.25


class Maintenance(threading.Thread):
    def __init__(
        self,
        store: Store,
        gallery: Gallery,
        calibrator: Calibrator,
        audit_days: int,
        stopping: threading.Event,
    ) -> None:
        super().__init__(name="maintenance", daemon=True)
        self._store = store
        self._gallery = gallery
        self._calibrator = calibrator
        self._audit_days = audit_days
        self._stopping = stopping
        self._wanted = threading.Event()
        self._refreshed = threading.Condition()
        self._attempts: set[object] = set()
        self._generation: str | None = None
        self._began_at = 0.0
        self._tidied_at = -_TIDY_SECONDS
        self._booted_at = clock.read().booted_at

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Slow the building of templates for a while, as it competes with requests for the interpreter."""
        self._attempts.add(attempt := object())
        try:
            yield
        finally:
            self._attempts.remove(attempt)

    def catch_up(self, is_cancelled: Callable[[], bool]) -> None:
        """Wait until the gallery and thresholds reflect the store as it is now."""
        asked_at = time.monotonic()
        with self._store.read() as transaction:
            if users.generation(transaction) == self._generation:
                return
        with self._refreshed:
            while self._began_at < asked_at:
                self._wanted.set()
                if is_cancelled():
                    raise CancelledError("The client left or the daemon is stopping.")
                if time.monotonic() - asked_at > _WAIT_SECONDS:
                    raise NotReadyError(
                        "Templates are still being prepared; try again shortly.", retry_after=5
                    )
                self._refreshed.wait(0.1)

    def run(self) -> None:
        complaint = ""
        while not self._stopping.is_set():
            self._wanted.clear()
            began = time.monotonic()
            try:
                self._refresh(began)
                self._tidy(began)
                complaint = ""
            except Exception as error:  # the thread must outlive any one fault
                if str(error) != complaint:
                    log.error("Maintenance failed: %s", error, exc_info=not isinstance(error, StoreError))
                complaint = str(error)
            rest = min((time.monotonic() - began) * _REST_FACTOR, _LONGEST_REST_SECONDS)
            self._wanted.wait(max(_POLL_SECONDS, rest))

    def _refresh(self, began: float) -> None:
        with self._store.read() as transaction:
            generation = users.generation(transaction)
            revisions = None if generation == self._generation else users.revisions(transaction)
        if revisions is not None:
            self._calibrator.refresh(revisions)
            self._gallery.refresh(revisions, self._may_go_on)
        with self._refreshed:
            self._generation, self._began_at = generation, began
            self._refreshed.notify_all()

    def _may_go_on(self) -> bool:
        if self._attempts:
            self._wanted.wait(_GIVE_WAY_SECONDS)
        return not self._stopping.is_set()

    def _tidy(self, now: float) -> None:
        is_due = now - self._tidied_at >= _TIDY_SECONDS
        reading = clock.read()
        if is_due or reading.step_since(self._booted_at):
            with self._store.write() as transaction:
                retention.renew_ages(transaction)
                if is_due:
                    retention.prune(transaction, self._audit_days)
            self._booted_at = reading.booted_at
        if is_due:
            self._tidied_at = now
        if is_due or self._store.database.journal_needs_wiping:
            self._store.database.wipe_journal()
        if not self._attempts:
            release_free_memory()
