"""Puts a verification on the kiosk page at its headset: the fit, the capture and the result."""

import itertools
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from authd.capture.contact import contact_of
from authd.errors import AuthdError
from authd.service.attempts.steps import Call, source_of
from authd.service.core import Service
from authd.service.devices.managed import ManagedDevice
from authd.service.devices.screen import Shown
from authd.service.error_codes import classify

FITTING_SECONDS = 30
# A gesture may not need the bad electrode, so poor contact only gives some time to mend it.
MENDING_SECONDS = 10
_POLL_SECONDS = 0.2
_numbers = itertools.count(1)


class Showing:
    """Does nothing unless the call asks for it."""

    def __init__(self, service: Service, call: Call) -> None:
        self._call, self._number, self._is_challenge = call, next(_numbers), False
        self.device: ManagedDevice | None = None
        with suppress(AuthdError):  # the attempt itself reports a wrong device
            self.device = source_of(service, call)[0]

    @contextmanager
    def any_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.end(error=classify(error)[1], retry_after=getattr(error, "retry_after", None))
            raise

    @contextmanager
    def capture(self, is_challenge: bool) -> Iterator[None]:
        if not (self._call.on_page and (device := self.device)):
            yield
            return
        self._is_challenge = is_challenge
        with device.reserved():
            device.screen.show(Shown(self._number, "fitting", is_challenge))
            self._await_fit(device)
            device.screen.show(Shown(self._number, "listening", is_challenge))
            yield

    def end(self, **result: Any) -> None:
        if self._call.on_page and self.device:
            self.device.screen.show(Shown(self._number, "ended", self._is_challenge, result))

    def _await_fit(self, device: ManagedDevice) -> None:
        """Only while a page tells the person what to do."""
        deadline = time.monotonic() + FITTING_SECONDS
        while device.screen.pages and time.monotonic() < deadline and not self._call.is_cancelled():
            good = [each.verdict == "good" for each in contact_of(device.reader)]
            if (good and all(good)) or device.reader.status().state != "streaming":
                return
            if any(good):
                deadline = min(deadline, time.monotonic() + MENDING_SECONDS)
            time.sleep(_POLL_SECONDS)
