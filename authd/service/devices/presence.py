"""Grants: after an accept, the same wearing goes on vouching for the user."""

import threading
import time

from authd.capture.features import engine_for, push
from authd.errors import NotFoundError
from authd.store.tokens import Token
from authd.store.users import User
from drivers.device import Subscription
from drivers.errors import DeviceError
from models.presence import PresenceMonitor
from models.windows import Windows

# The ring buffer keeps the signal in between, so a follower that is a little late misses nothing.
UNFOLLOWED_SECONDS = 20


class Grant:
    def __init__(self, attempt_id: str, user: User, subscription: Subscription, reference: Windows) -> None:
        self.attempt_id = attempt_id
        self.user = user
        self._subscription = subscription
        self._reference = reference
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

    def end(self, reason: str) -> None:
        self._ending = self._ending or reason

    def _judge(self) -> None:
        self._monitor = self._monitor or PresenceMonitor(self._reference)
        try:
            ending = self._monitor.push(push(self._engine, self._subscription.read(0)))
        except DeviceError:
            self.end("device_unavailable")
        else:
            if ending:
                self.end(ending.value)


class Grants:
    """At most one grant per headset, since it has one wearer."""

    def __init__(self) -> None:
        self._by_device: dict[str, Grant] = {}
        self._lock = threading.Lock()

    def supersede(self, device: str, grant: Grant | None) -> None:
        """Any accept at a device ends its earlier grant, whether or not it brings one of its own."""
        with self._lock:
            if earlier := self._by_device.pop(device, None):
                earlier.end("superseded")
            if grant:
                self._by_device[device] = grant

    def get(self, attempt_id: str, token: Token) -> Grant:
        with self._lock:
            for device, grant in self._by_device.items():
                if grant.attempt_id == attempt_id:
                    token.require_device(device)
                    return grant
        raise NotFoundError("That attempt has no grant: only the latest accept at a worn headset has one.")
