"""A station is a configured headset, with who may use it when."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from authd.errors import DeviceBusyError, DeviceUnavailableError, RateLimitedError
from authd.service.capture import LiveCapture
from authd.settings import PolicySettings
from drivers.config import DeviceConfig
from drivers.errors import DeviceError
from drivers.registry import create_device

log = logging.getLogger(__name__)

FAILURE_WINDOW_SECONDS = 15 * 60
# A request may arrive just after start-up, or just before an abandoned capture has let go.
_CONNECT_GRACE_SECONDS = 3.0
_HANDOVER_SECONDS = 0.25


@dataclass(frozen=True)
class Activity:
    action: str
    task: str | None = None
    usable_seconds: float = 0.0
    goal_seconds: float = 0.0


class Station:
    def __init__(self, name: str, config: DeviceConfig, policy: PolicySettings) -> None:
        self.name = name
        self.device = create_device(name, config)
        self.replay_check = config.replay_check and policy.replay_check
        self.activity: Activity | None = None
        self._policy = policy
        self._in_use = threading.Lock()
        self._failures: dict[str, float] = {}
        self._failures_lock = threading.RLock()

    @property
    def source(self) -> str:
        """Where its signal really comes from."""
        return self.device.synthetic or "headset"

    def start(self) -> None:
        if self.device.synthetic:
            log.warning("Device %s is %s: its signal comes from no wearer.", self.name, self.source)
        if not self.replay_check:
            log.warning("The replay check is off for device %s.", self.name)
        self.device.start()

    @contextmanager
    def capture(self, action: str, is_cancelled: Callable[[], bool]) -> Iterator[LiveCapture]:
        if not self._in_use.acquire(timeout=_HANDOVER_SECONDS):
            raise DeviceBusyError(f"Device {self.name} is busy with another capture; try again when it ends.")
        try:
            self._await_connection(is_cancelled)
            capture = LiveCapture(
                self.device.subscribe(), self._policy.settle_seconds, is_cancelled, self._advance
            )
            self.activity = Activity(action)
            yield capture
        except DeviceError as error:
            raise DeviceUnavailableError(f"Device {self.name} is unavailable: {error}") from None
        finally:
            self.activity = None
            self._in_use.release()

    def prompt(self, task: str, goal_seconds: float = 0.0) -> None:
        if self.activity:
            self.activity = replace(self.activity, task=task, goal_seconds=goal_seconds)

    @property
    def locked_seconds(self) -> int:
        now = time.monotonic()
        with self._failures_lock:
            self._failures = {key: expiry for key, expiry in self._failures.items() if expiry > now}
            is_locked = len(self._failures) >= self._policy.headset_failures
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

    def charge(self, attempt_id: str) -> None:
        """Checks the limit again, since PINs need no capture and so can arrive side by side."""
        with self._failures_lock:
            if attempt_id not in self._failures:
                self.refuse_if_limited()
            self._failures[attempt_id] = time.monotonic() + FAILURE_WINDOW_SECONDS

    def forgive(self, attempt_id: str) -> None:
        """Only the attempt that passed: a success must not buy an enrolled impostor more tries."""
        with self._failures_lock:
            self._failures.pop(attempt_id, None)

    def _advance(self, usable_seconds: float, goal_seconds: float) -> None:
        if self.activity:
            goal_seconds = max(goal_seconds, self.activity.goal_seconds)
            self.activity = replace(self.activity, usable_seconds=usable_seconds, goal_seconds=goal_seconds)

    def _await_connection(self, is_cancelled: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _CONNECT_GRACE_SECONDS
        while (
            self.device.status().state == "connecting" and time.monotonic() < deadline and not is_cancelled()
        ):
            time.sleep(0.05)
