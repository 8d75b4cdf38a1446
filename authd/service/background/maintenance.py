"""The background thread: follows changes to the store from any kiosk, and applies retention."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from authd.errors import CancelledError, NotReadyError, StoreError
from authd.service.background.gallery import Gallery
from authd.service.thresholds.automatic import AutomaticThresholds
from authd.store import clock, retention, users
from authd.store.core import Store
from authd.system.memory import release_free_memory

log = logging.getLogger(__name__)

_POLL_SECONDS = 2.0
_TIDY_SECONDS = 3600.0
_LONGEST_WAIT_SECONDS = 60.0  # of a request, for a refresh
# After a refresh, rest this many times as long, so that a run of enrolments cannot hog a core.
_REST_FACTOR = 4
_LONGEST_REST_SECONDS = 10.0
_GIVE_WAY_SECONDS = 0.25


class Maintenance(threading.Thread):
    """Every few seconds, refreshes the templates and thresholds if any user has changed, and tidies up."""

    def __init__(
        self,
        store: Store,
        gallery: Gallery,
        thresholds: AutomaticThresholds,
        audit_days: int,
        stopping: threading.Event,
    ) -> None:
        super().__init__(name="maintenance", daemon=True)
        self._store = store
        self._gallery = gallery
        self._thresholds = thresholds
        self._audit_days = audit_days
        self._stopping = stopping
        self._wanted = threading.Event()
        self._refreshed = threading.Condition()
        self._attempts: set[object] = set()
        self._generation: str | None = None  # of the users, as last refreshed
        self._refresh_began_at = 0.0  # when the last complete refresh began
        self._tidied_at = -_TIDY_SECONDS
        self._booted_at = clock.read().booted_at

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Slow the building of templates during the block, as it competes for the interpreter."""
        attempt = object()
        self._attempts.add(attempt)
        try:
            yield
        finally:
            self._attempts.remove(attempt)

    def catch_up(self, is_cancelled: Callable[[], bool]) -> None:
        """Wait until the gallery and thresholds reflect the store as it is now.

        Raises `NotReadyError` if that takes too long, and `CancelledError` if the caller leaves.
        """
        asked_at = time.monotonic()
        with self._store.read() as transaction:
            if users.generation(transaction) == self._generation:
                return
        with self._refreshed:
            while self._refresh_began_at < asked_at:
                self._wanted.set()
                if is_cancelled():
                    raise CancelledError("The client left or the daemon is stopping.")
                if time.monotonic() - asked_at > _LONGEST_WAIT_SECONDS:
                    raise NotReadyError(
                        "Templates are still being prepared; try again shortly.", retry_after=5
                    )
                self._refreshed.wait(0.1)

    def run(self) -> None:
        last_fault = ""  # so that a lasting fault is logged only once
        while not self._stopping.is_set():
            self._wanted.clear()
            began = time.monotonic()
            try:
                self._refresh(began)
                self._tidy(began)
                last_fault = ""
            except Exception as error:  # the thread must outlive any one fault
                if str(error) != last_fault:
                    log.error("Maintenance failed: %s", error, exc_info=not isinstance(error, StoreError))
                last_fault = str(error)
            rest = min((time.monotonic() - began) * _REST_FACTOR, _LONGEST_REST_SECONDS)
            self._wanted.wait(max(_POLL_SECONDS, rest))

    def _refresh(self, began: float) -> None:
        with self._store.read() as transaction:
            generation = users.generation(transaction)
            revisions = None if generation == self._generation else users.revisions(transaction)
        if revisions is not None:
            self._thresholds.refresh()
            self._gallery.refresh(revisions, self._may_go_on)
        with self._refreshed:
            self._generation, self._refresh_began_at = generation, began
            self._refreshed.notify_all()

    def _may_go_on(self) -> bool:
        """Pause for any attempt that is under way, and then say whether to build the next template."""
        if self._attempts:
            self._wanted.wait(_GIVE_WAY_SECONDS)
        return not self._stopping.is_set()

    def _tidy(self, now: float) -> None:
        """Delete expired records once an hour, and note the ages of records anew if the clock was set."""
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
