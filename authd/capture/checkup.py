"""Listens to a running device for `doctor`, and says in words how its signal is.

The daemon runs this for the headsets that it holds, and `doctor` runs it itself when there is no daemon.
"""

import time
from dataclasses import dataclass
from typing import Any, Literal

from authd.capture.devices import await_streaming
from authd.capture.diagnosis import MOST_JUDGED_SECONDS, Diagnosis, diagnose
from authd.errors import DeviceUnavailableError
from drivers.device import STREAMING, Device
from drivers.signal import Recording
from models.methods.base import Method
from models.quality import REMEDIES

# By the clock. A source that plays faster than real time gives all the signal that is judged before then.
LISTENING_SECONDS = 20.0
_CONTACT_SECONDS = 3  # of signal, which is enough to see that nobody wears the headset
_POLL_SECONDS = 0.25


@dataclass(frozen=True)
class Checkup:
    """The outcome. Poor contact is only a warning, since a kiosk's headset is often worn by nobody."""

    status: Literal["ok", "warning", "failed"]
    detail: str


_HIDDEN = Checkup("warning", "It streams, but a challenge hides its signal; run doctor again after that.")


def check_up(device: Device, judge: Method[Any]) -> Checkup:
    """Wait for the device to stream, and judge the signal that arrives from then on.

    It reserves nothing, so people can go on signing in. It gives up if a challenge hides any of the signal,
    since even a verdict on it could show when the wearer answered.
    """
    try:
        await_streaming(device)
    except DeviceUnavailableError:
        return _no_signal(device)
    ring, first_sample = device.ring, device.status().samples
    deadline = time.monotonic() + LISTENING_SECONDS
    diagnosis = None
    while ring is not None and device.ring is ring:
        seconds = (device.status().samples - first_sample) / ring.profile.rate_hz
        block = device.latest(min(seconds, MOST_JUDGED_SECONDS))
        if device.has_hidden_since(first_sample):
            return _HIDDEN
        is_time_up = time.monotonic() > deadline
        if block is not None and device.ring is ring and (seconds >= _CONTACT_SECONDS or is_time_up):
            diagnosis = diagnose(Recording(ring.profile, block), judge)
            if is_time_up or seconds >= MOST_JUDGED_SECONDS or _is_settled(diagnosis, device):
                return _in_words(diagnosis, device)
        time.sleep(_POLL_SECONDS)
    # A short recording ends, where a headset that stops has a fault.
    return _in_words(diagnosis, device) if diagnosis and device.synthetic else _no_signal(device)


def _is_settled(diagnosis: Diagnosis, device: Device) -> bool:
    """Say whether listening on would add nothing. A simulated stream has no fault that takes time to show."""
    return diagnosis.verdict == "distorted" or not diagnosis.usable_seconds or device.synthetic == "simulated"


def _no_signal(device: Device) -> Checkup:
    status = device.status()
    if status.state == "streaming":
        return Checkup("failed", "Its link broke while it was checked; charge it and bring it closer.")
    return Checkup("failed", f"It gives no signal. {status.detail}")


def _in_words(diagnosis: Diagnosis, device: Device) -> Checkup:
    if diagnosis.verdict == "too_short":
        return Checkup("failed", "Hardly any samples arrive; charge it and bring it closer.")
    remarks = []
    if diagnosis.verdict == "good":  # on the whole, which allows for one bad electrode
        remarks += [
            f"{each.electrode}: {REMEDIES[each.verdict]}." for each in diagnosis.electrodes if each.verdict
        ]
    else:
        remarks += [f"Quality: {diagnosis.verdict}.", diagnosis.advice]
    if (detail := device.status().detail) != STREAMING:
        remarks.append(detail)
    if device.synthetic:
        remarks.append(f"Its signal is {device.synthetic}, from no wearer.")
    if not remarks:
        return Checkup("ok", "It streams. Its signal is good.")
    status: Literal["warning", "failed"] = "failed" if diagnosis.verdict == "distorted" else "warning"
    return Checkup(status, " ".join(["It streams.", *remarks]))
