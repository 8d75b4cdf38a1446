"""A configured device, which requests take in turn."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from authd.capture.live import Activity, LiveCapture
from authd.capture.settling import Settling
from authd.errors import DeviceBusyError, DeviceUnavailableError
from authd.service.devices.cues import Cues
from authd.service.devices.failures import FailureLimit
from authd.service.devices.screen import Screen
from authd.settings import PolicySettings
from drivers.config import DeviceConfig
from drivers.errors import DeviceError
from drivers.registry import create_device

log = logging.getLogger(__name__)

# A request may arrive just after start-up, while the headset is still connecting,
_CONNECT_GRACE_SECONDS = 3.0
# or just before an abandoned capture has let go.
_HANDOVER_SECONDS = 0.25
_POLL_SECONDS = 0.05


class ManagedDevice:
    """Gives a headset to one capture at a time, and holds the other parts that belong to it."""

    def __init__(self, name: str, config: DeviceConfig, policy: PolicySettings) -> None:
        self.name = name
        self.reader = create_device(name, config)
        self.source = self.reader.source
        self.replay_check = config.replay_check and policy.replay_check
        self.challenge_required = policy.pictures == "required"
        self.cues = Cues()
        self.screen = Screen()
        self.settling = Settling(policy.settle_seconds)
        self.failures = FailureLimit(name, policy.headset_failures)
        self._settle_seconds = policy.settle_seconds
        self._capture: LiveCapture | None = None
        self._in_use = threading.RLock()

    @property
    def activity(self) -> Activity | None:
        """What a screen shows of the capture that is under way, if one is."""
        capture = self._capture  # read once, since another thread may end it
        return capture.activity if capture else None

    @property
    def is_busy(self) -> bool:
        """Whether a capture is under way, or an attempt is waiting for the headset to be put on."""
        shown = self.screen.shown
        return self._capture is not None or (shown is not None and shown.stage == "fitting")

    def start(self) -> None:
        """Start reading the headset, and warn of anything that makes its decisions worth less."""
        if self.reader.synthetic:
            log.warning("Device %s is %s: its signal comes from no wearer.", self.name, self.source)
        if not self.replay_check:
            log.warning("The replay check is off for device %s.", self.name)
        self.reader.start()

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Keep other threads from starting a capture. Raises `DeviceBusyError` if another has the device."""
        if not self._in_use.acquire(timeout=_HANDOVER_SECONDS):
            raise DeviceBusyError(f"Device {self.name} is busy with another capture; try again when it ends.")
        try:
            yield
        finally:
            self._in_use.release()

    @contextmanager
    def capture(self, action: str, is_cancelled: Callable[[], bool]) -> Iterator[LiveCapture]:
        """Reserve the device, and open a capture of the samples that arrive from now on.

        A fault of the headset, before or during the block, is raised as `DeviceUnavailableError`.
        """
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

    def _await_connection(self, is_cancelled: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _CONNECT_GRACE_SECONDS
        while self.reader.status().state == "connecting":
            if time.monotonic() >= deadline or is_cancelled():
                return
            time.sleep(_POLL_SECONDS)
