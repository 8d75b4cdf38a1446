"""Presence: after an accept, checks that the headset stays on the same head.

The right to follow one accept in this way is called a grant.
"""

import threading
import time
from typing import Any

from authd.capture.features import engine_for, push
from authd.errors import NotFoundError
from authd.store import changes, users
from authd.store.core import Transaction
from authd.store.tokens import Token
from authd.store.users import User
from drivers.device import Subscription
from drivers.errors import DeviceError
from models.methods.base import Method
from models.presence import PresenceMonitor
from models.windows import Windows

# A grant ends if nobody polls it for so long. Until then, the ring buffer keeps the signal for it.
UNFOLLOWED_SECONDS = 20


class Grant:
    """Goes on reading an accepted wearer's signal, and compares it with the `reference` that passed."""

    def __init__(
        self,
        attempt_id: str,
        user: User,
        access_changes: int,
        subscription: Subscription,
        reference: Windows,
        method: Method[Any],
    ) -> None:
        self.attempt_id = attempt_id
        self.user = user
        self._access_changes = access_changes  # how often the user's access had been changed, at the accept
        self._subscription = subscription
        self._reference = reference
        self._method = method
        self._engine = engine_for(subscription.profile)
        self._monitor: PresenceMonitor | None = None
        self._polled_at = time.monotonic()
        self._ending: str | None = None
        self._lock = threading.Lock()

    def poll(self) -> str | None:
        """Judge the signal since the last call. Returns why the grant has ended, if it has."""
        with self._lock:
            if time.monotonic() - self._polled_at > UNFOLLOWED_SECONDS:
                self.end("not_followed")
            self._polled_at = time.monotonic()
            if self._ending is None:
                self._judge()
            return self._ending

    def end_if_access_changed(self, transaction: Transaction) -> None:
        """End the grant if an administrator, at any kiosk, has changed what the accept may have rested on."""
        if not users.exists(transaction, self.user):
            self.end("user_deleted")
        elif users.get(transaction, self.user.id).suspended:
            self.end("user_suspended")
        elif changes.count(transaction, self.user, changes.OF_SIGNING_IN) != self._access_changes:
            self.end("access_changed")

    def end(self, reason: str) -> None:
        """End the grant for good. If it has already ended, the first reason stands."""
        self._ending = self._ending or reason

    def _judge(self) -> None:
        if self._monitor is None:
            # Built only now, so that an accept does not wait for it.
            self._monitor = PresenceMonitor(self._reference, self._method)
        try:
            windows = push(self._engine, self._subscription.read(0))
            ending = self._monitor.push(windows)
        except DeviceError:
            self.end("device_unavailable")
        else:
            if ending:
                self.end(ending.value)


class Grants:
    """Holds the grants. A headset has one wearer, and so at most one grant."""

    def __init__(self) -> None:
        self._by_device: dict[str, Grant] = {}
        self._lock = threading.Lock()

    def supersede(self, device: str, grant: Grant | None) -> None:
        """End a device's earlier grant, and put the new one in its place if there is one."""
        with self._lock:
            earlier = self._by_device.pop(device, None)
            if earlier:
                earlier.end("superseded")
            if grant:
                self._by_device[device] = grant

    def get(self, attempt_id: str, token: Token) -> Grant:
        """Return an attempt's grant. Raises if it has none, or if the token is tied to another device."""
        with self._lock:
            for device, grant in self._by_device.items():
                if grant.attempt_id == attempt_id:
                    token.require_device(device)
                    return grant
        raise NotFoundError("That attempt has no grant: only the latest accept at a worn headset has one.")
