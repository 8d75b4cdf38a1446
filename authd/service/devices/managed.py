"""A configured device, with the rules for who may use it when."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from authd.capture.live import Activity, LiveCapture
from authd.errors import DeviceBusyError, DeviceUnavailableError, RateLimitedError
from authd.service.devices.cues import Cues
from authd.service.devices.screen import Screen
from authd.settings import PolicySettings
from drivers.config import DeviceConfig
from drivers.errors import DeviceError
from drivers.registry import create_device

log = logging.getLogger(__name__)

FAILURE_WINDOW_SECONDS = 15 * 60
# A request may arrive just after start-up, or just before an abandoned capture has let go.
_CONNECT_GRACE_SECONDS = 3.0
_HANDOVER_SECONDS = 0.25


class ManagedDevice:
    def __init__(self, name: str, config: DeviceConfig, policy: PolicySettings) -> None:
        self.name = name
        self.reader = create_device(name, config)
        self.source = self.reader.source
        self.cues = Cues(self.reader)
        self.screen = Screen()
        self.replay_check = config.replay_check and policy.replay_check
        self._capture: LiveCapture | None = None
        self._settle_seconds, self._most_failures = policy.settle_seconds, policy.headset_failures
        self._in_use = threading.RLock()
        self._failures: dict[tuple[str, str], float] = {}  # when each lapses, by attempt and claimed name
        self._failures_lock = threading.RLock()

    @property
    def activity(self) -> Activity | None:
        return capture.activity if (capture := self._capture) else None

    @property
    def is_busy(self) -> bool:
        shown = self.screen.shown
        return self._capture is not None or (shown is not None and shown.stage == "fitting")

    def start(self) -> None:
        if self.reader.synthetic:
            log.warning("Device %s is %s: its signal comes from no wearer.", self.name, self.source)
        if not self.replay_check:
            log.warning("The replay check is off for device %s.", self.name)
        self.reader.start()

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Keeps other threads from starting a capture."""
        if not self._in_use.acquire(timeout=_HANDOVER_SECONDS):
            raise DeviceBusyError(f"Device {self.name} is busy with another capture; try again when it ends.")
        try:
            yield
        finally:
            self._in_use.release()

    @contextmanager
    def capture(self, action: str, is_cancelled: Callable[[], bool]) -> Iterator[LiveCapture]:
        with self.reserved():
            try:
                self._await_connection(is_cancelled)
                subscription = self.reader.subscribe()
                self._capture = LiveCapture(subscription, action, self._settle_seconds, is_cancelled)
                yield self._capture
            except DeviceError as error:
                raise DeviceUnavailableError(f"Device {self.name} is unavailable: {error}") from None
            finally:
                self._capture = None

    @property
    def locked_seconds(self) -> int:
        now = time.monotonic()
        with self._failures_lock:
            self._failures = {key: expiry for key, expiry in self._failures.items() if expiry > now}
            is_locked = len(self._failures) >= self._most_failures
            return math.ceil(min(self._failures.values()) - now) if is_locked else 0

    def refuse_if_limited(self) -> None:
        if wait := self.locked_seconds:
            raise RateLimitedError(
                f"Too many failed attempts at device {self.name}. Wait {wait} s, or ask an administrator.",
                retry_after=wait,
            )

    def unlock(self) -> None:
        with self._failures_lock:
            self._failures.clear()

    def charge(self, attempt_id: str, user_id: str) -> None:
        """Checks the limit again, since PINs need no capture and so can arrive side by side."""
        with self._failures_lock:
            if (attempt_id, user_id) not in self._failures:
                self.refuse_if_limited()
            self._failures[attempt_id, user_id] = time.monotonic() + FAILURE_WINDOW_SECONDS

    def forgive(self, user_id: str) -> None:
        """Only the tries at the name that passed: a success must not buy an impostor tries at others."""
        with self._failures_lock:
            self._failures = {key: expiry for key, expiry in self._failures.items() if key[1] != user_id}

    def _await_connection(self, is_cancelled: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _CONNECT_GRACE_SECONDS
        while (
            self.reader.status().state == "connecting" and time.monotonic() < deadline and not is_cancelled()
        ):
            time.sleep(0.05)
