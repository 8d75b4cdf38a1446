"""The steps that verification, enrolment and identification have in common."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from authd.capture.devices import choose_device
from authd.capture.live import LiveCapture
from authd.capture.uploaded import UploadedCapture
from authd.service.core import Service
from authd.service.devices.managed import ManagedDevice
from authd.store.tokens import Token
from authd.store.visits import Origin, Visit
from drivers.signal import Recording
from models.fingerprint import fingerprint
from models.methods.base import prepared
from models.windows import Windows

Capture = LiveCapture | UploadedCapture


@dataclass(frozen=True)
class Call:
    """Who asks, and for signal from where: a device by name, or uploaded recordings."""

    token: Token
    is_cancelled: Callable[[], bool]
    device: str | None = None
    recordings: Sequence[Recording] = ()
    on_page: bool = False  # whether the kiosk page at that device should show it


def device_for(service: Service, call: Call) -> ManagedDevice:
    call.token.require_device(name := call.device or call.token.device)
    return service.devices[choose_device(service.devices, name)]


def source_of(service: Service, call: Call) -> tuple[ManagedDevice | None, str]:
    """The device, which is None for an upload, and where the signal really comes from."""
    if call.recordings:
        call.token.require_device(None)
        return None, "upload"
    device = device_for(service, call)
    return device, device.source


@contextmanager
def capturing(service: Service, call: Call, device: ManagedDevice | None, action: str) -> Iterator[Capture]:
    if device is None:
        yield UploadedCapture(call.recordings, service.policy.max_verify_seconds)
    else:
        with device.capture(action, call.is_cancelled) as capture:
            yield capture


def checks_replay(service: Service, device: ManagedDevice | None) -> bool:
    return device.replay_check if device else service.policy.replay_check


def visit_of(service: Service, capture: Capture, heard: Windows, task: str, origin: Origin) -> Visit:
    return Visit(prepared(service.method, heard), fingerprint(heard), task, origin, capture.profile.source)


def matches(
    service: Service, template: Any, visit: Visit, score: float, threshold: float | None, look: int = 0
) -> bool | None:
    """None if a longer capture could still match. Without a threshold, the method's published rule holds."""
    if threshold is None:
        return bool(service.method.published_decision(template, visit.windows))
    return service.calibrator.schedule.judge(look, score, threshold)
