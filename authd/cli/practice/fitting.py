"""Waits for a headset to connect and to be put on, and tells the wearer what to adjust."""

import time
from collections.abc import Iterator

from authd.capture.devices import CONNECT_SECONDS
from authd.cli.practice.headset import Status
from authd.cli.practice.screen import tell
from authd.errors import DeviceUnavailableError
from authd.service.verification.kiosk_page import FITTING_SECONDS, MENDING_SECONDS
from drivers.device import STREAMING
from models.errors import PoorSignalError
from models.quality import DEAD, Verdict

_ADVICE_SECONDS = 3  # between changes of advice, so that a flickering contact does not fill the screen
_LIFELESS = {verdict.label for verdict in (*DEAD, Verdict.OFF_HEAD)}


def await_connection(statuses: Iterator[Status]) -> None:
    """Return once the headset streams. Raises `DeviceUnavailableError` if it fails, or takes too long."""
    deadline, told = time.monotonic() + CONNECT_SECONDS, None
    while (status := next(statuses)).state != "streaming":
        if status.state == "failed" or time.monotonic() > deadline:
            raise _unavailable(status)
        if status.detail != told:
            tell(told := status.detail)
    tell("It is connected." if status.detail == STREAMING else f"It is connected. {status.detail}")


def await_contact(statuses: Iterator[Status]) -> Status:
    """Wait for good contact as the kiosk page does, and return the status with which the practice goes on.

    A gesture may show through poor contact, so it raises `PoorSignalError` only if no electrode is alive.
    """
    told, told_at, all_poor_at = None, 0.0, 0.0
    for seconds, status in _timed(statuses):
        poor = status.poor_contact
        if not status.contact:
            continue
        if not poor:
            tell(f"Contact is good at {', '.join(each.electrode for each in status.contact)}.")
            return status
        is_all_poor = len(poor) == len(status.contact)
        if is_all_poor:
            all_poor_at = seconds
        if seconds >= FITTING_SECONDS or seconds - all_poor_at >= MENDING_SECONDS:
            break
        if told is None:
            tell(f"Put the headset on, and sit still. Waiting up to {FITTING_SECONDS} s for good contact.")
        if told is None or (status.contact_advice != told and seconds - told_at >= _ADVICE_SECONDS):
            told, told_at = status.contact_advice, seconds
            tell(f"  {told}")
    if all(each.verdict in _LIFELESS for each in status.contact):
        raise PoorSignalError(f"The headset is connected, but seems not to be worn. {status.contact_advice}")
    tell(f"Going ahead, though the contact is poor. {status.contact_advice}")
    return status


def let_pass(statuses: Iterator[Status], seconds: float) -> None:
    """Wait for so long, but raise at once if the headset or the daemon goes away."""
    for passed, _ in _timed(statuses):
        if passed >= seconds:
            return


def _timed(statuses: Iterator[Status]) -> Iterator[tuple[float, Status]]:
    """Yield each status with the seconds since the first, and raise if the headset stops streaming.

    The seconds are those of the signal where that is faster than the clock, so a fast replay waits less.
    """
    began, first = time.monotonic(), None
    for status in statuses:
        if status.state != "streaming":
            raise _unavailable(status)
        first = first or status
        yield max(time.monotonic() - began, status.signal_seconds - first.signal_seconds), status


def _unavailable(status: Status) -> DeviceUnavailableError:
    return DeviceUnavailableError(f"Device {status.device} is unavailable: {status.detail}")
