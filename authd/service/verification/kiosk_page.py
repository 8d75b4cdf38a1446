"""Puts a verification on the kiosk page at its headset: the fit, the capture and the result."""

import itertools
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from authd.capture.contact import contact_of
from authd.decision import Decision
from authd.errors import AuthdError
from authd.service.calls import Call, source_of
from authd.service.core import Service
from authd.service.devices.managed import ManagedDevice
from authd.service.devices.screen import Shown
from authd.service.error_codes import classify

# How long a person gets to put the headset on.
FITTING_SECONDS = 30
# How much longer they get once any electrode is good. It is short, as a gesture may not need the others.
MENDING_SECONDS = 10
_POLL_SECONDS = 0.2
_numbers = itertools.count(1)


class KioskPage:
    """One verification as the kiosk page shows it. It does nothing unless the call asks for the page."""

    def __init__(self, service: Service, call: Call) -> None:
        self._call = call
        self._number = next(_numbers)
        self._is_challenge = False
        self.device: ManagedDevice | None = None
        with suppress(AuthdError):  # the attempt itself reports a wrong device
            self.device, _ = source_of(service, call)

    @contextmanager
    def showing_errors(self) -> Iterator[None]:
        """Show the code of any error that ends the block, and let the error go on to the caller."""
        try:
            yield
        except Exception as error:
            _, code = classify(error)
            self._show_result(error=code, retry_after=getattr(error, "retry_after", None))
            raise

    @contextmanager
    def showing_capture(self, is_challenge: bool) -> Iterator[None]:
        """Reserve the headset, wait for the person to fit it, and then show that the block is listening."""
        device = self.device
        if device is None or not self._call.on_page:
            yield
            return
        self._is_challenge = is_challenge
        with device.reserved():
            device.screen.show(Shown(self._number, "fitting", is_challenge))
            if not (is_challenge and device.settling.is_seen_to_fit(device.reader)):
                self._await_fit(device)
            device.screen.show(Shown(self._number, "listening", is_challenge))
            yield

    def show_decision(self, decision: Decision, tries_left: int, display_name: str | None) -> None:
        self._show_result(
            decision=decision.outcome,
            factors=decision.factors,
            reason=decision.reason_told,
            tries_left=tries_left,
            display_name=display_name,
        )

    def _show_result(self, **result: Any) -> None:
        if self._call.on_page and self.device:
            self.device.screen.show(Shown(self._number, "ended", self._is_challenge, result))

    def _await_fit(self, device: ManagedDevice) -> None:
        """Wait for good contact, but only while a page is open to tell the person what to do."""
        deadline = time.monotonic() + FITTING_SECONDS
        while device.screen.has_page and time.monotonic() < deadline and not self._call.is_cancelled():
            is_good = [each.verdict == "good" for each in contact_of(device.reader)]
            if is_good and all(is_good):
                return
            if device.reader.status().state != "streaming":
                return  # the capture will say what is wrong
            if any(is_good):
                deadline = min(deadline, time.monotonic() + MENDING_SECONDS)
            time.sleep(_POLL_SECONDS)
