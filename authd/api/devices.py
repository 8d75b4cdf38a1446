"""Routes that show headsets, and follow one."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from authd.api import events
from authd.api.access import AdminToken, EnrollToken, HeadsetToken, TheService
from authd.api.fields import Body, Name, NameInPath
from authd.capture.contact import contact_of
from authd.capture.tasks import describe_task
from authd.errors import ForbiddenError, InvalidRequestError, NotFoundError
from authd.pictures import DECK
from authd.service.core import Service
from authd.service.devices.managed import ManagedDevice
from authd.store.audit import Entry
from authd.store.tokens import Token
from drivers.device import State
from drivers.simulated import SimulatedDevice
from drivers.simulated_wearer import (
    DEFAULT_BLINKS_PER_MINUTE,
    DEFAULT_GESTURE,
    DEFAULT_LAG_SECONDS,
    Gesture,
    SimulatedWearer,
)
from models.answers.gestures import GESTURES

router = APIRouter(prefix="/devices", tags=["Devices"])


class DeviceView(BaseModel):
    name: str
    driver: str
    source: Literal["headset", "replay", "simulated"]
    state: State
    detail: str
    busy: bool
    locked_seconds: int = Field(description="Above 0 while it refuses attempts, after too many failures.")
    headset: str | None
    rate_hz: float | None
    channels: list[str]
    replay_check: bool
    challenge_required: bool = Field(description="Whether every verification here is a challenge.")
    reconnects: int
    samples: int
    samples_lost: int
    battery_percent: int | None = Field(description="Known only for a Muse that is read directly.")
    wearer: str | None = Field(description="The simulated person who wears a simulated headset.")


class DeviceChange(Body):
    locked: Literal[False]


class Wearer(Body):
    person: Name | None = Field(description="Any text gives a distinct simulated person; null takes it off.")
    pictures: list[Name] = Field(default=[], max_length=len(DECK), description="The cues that they answer.")
    gesture: Gesture = Field(default=DEFAULT_GESTURE, description="What they answer with.")
    lag_seconds: float = Field(
        default=DEFAULT_LAG_SECONDS, ge=0.2, le=15, description="From a cue to the start of its answer."
    )
    blinks_per_minute: float = Field(
        default=DEFAULT_BLINKS_PER_MINUTE,
        ge=0,
        le=60,
        description="Natural blinks. They pause while the EEG alone is captured.",
    )

    def simulated(self) -> SimulatedWearer | None:
        """Return the wearer that this describes, or None for nobody."""
        if self.person is None:
            return None
        return SimulatedWearer(
            self.person, self.pictures, self.gesture, self.lag_seconds, self.blinks_per_minute
        )


@router.get("")
def list_devices(service: TheService, token: HeadsetToken) -> list[DeviceView]:
    """Describe each device that the token may use."""
    return [_view(device) for device in service.devices.values() if token.may_use(device.name)]


@router.get("/{name}/events", response_class=Response, responses=events.DOCUMENTED)
def follow_device(service: TheService, token: HeadsetToken, name: NameInPath, page: bool = False) -> Response:
    """Send five `status` events a second, with the device, the contact, the trace and any capture's progress.

    They have no contact or trace during a challenge, or for 4 s after it.
    A kiosk page sets `page`, and then also gets any `attempt` that an application has started here.
    """
    if page and token.role == "enroll":
        raise ForbiddenError("A kiosk page needs a verify token.")
    device = device_named(service, token, name)

    def status() -> list[events.Event]:
        activity, view = device.activity, _view(device)
        data = {
            "device": view,
            "contact": [vars(each) for each in contact_of(device.reader)],
            "capture": activity and vars(activity) | describe_task(activity.task),
            "pin": service.policy.pin,
            "pictures": {
                "policy": service.policy.pictures,
                "secret_size": service.policy.secret_size,
                "gestures": list(GESTURES) if view.channels else [],
            },
        }
        return [events.Event("status", data | {"attempt": device.screen.shown} if page else data)]

    return events.EventStream(service, token, status, during=device.screen.attached() if page else None)


@router.patch("/{name}")
def unlock_device(
    service: TheService, token: AdminToken, name: NameInPath, _change: DeviceChange
) -> DeviceView:
    """Forget the failed attempts at a headset."""
    device = device_named(service, token, name)
    with service.audit.action(Entry("device.unlock", token.actor, device=name, source=device.source)):
        device.failures.clear()
    return _view(device)


@router.put("/{name}/wearer")
def choose_wearer(service: TheService, token: AdminToken, name: NameInPath, wearer: Wearer) -> DeviceView:
    """Put a simulated headset on another simulated person."""
    device = device_named(service, token, name)
    reader = _simulated(device)
    entry = Entry("device.wearer", token.actor, device=name, source=device.source, detail=wearer.person)
    with service.audit.action(entry):
        reader.wear(wearer.simulated())
    return _view(device)


@router.post("/{name}/gesture", status_code=204)
def make_gesture(service: TheService, token: EnrollToken, name: NameInPath) -> None:
    """Have a simulated wearer make their gesture at once, without their lag."""
    _simulated(device_named(service, token, name)).gesture()


def _simulated(device: ManagedDevice) -> SimulatedDevice:
    if not isinstance(device.reader, SimulatedDevice):
        raise InvalidRequestError(f"Device {device.name} is not simulated, so its wearer cannot be chosen.")
    return device.reader


def device_named(service: Service, token: Token, name: str) -> ManagedDevice:
    token.require_device(name)
    if name not in service.devices:
        raise NotFoundError(f"There is no device {name!r}; GET /devices lists them.")
    return service.devices[name]


def _view(device: ManagedDevice) -> DeviceView:
    reader, status = device.reader, device.reader.status()
    person = reader.person if isinstance(reader, SimulatedDevice) else None
    profile = status.profile
    return DeviceView(
        **vars(status),
        name=device.name,
        driver=reader.driver,
        source=reader.source,
        busy=device.is_busy,
        locked_seconds=device.failures.locked_seconds,
        headset=profile.headset if profile else None,
        rate_hz=profile.rate_hz if profile else None,
        channels=list(profile.channels) if profile else [],
        replay_check=device.replay_check,
        challenge_required=device.challenge_required,
        wearer=None if person is None else str(person),
    )
