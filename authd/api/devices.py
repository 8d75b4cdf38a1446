"""Routes that show headsets, and follow one."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from authd.api import events
from authd.api.access import AdminToken, AnyToken, TheService
from authd.api.fields import Body, Name, NameInPath
from authd.errors import InvalidRequestError, NotFoundError
from authd.service.contact import contact_of
from authd.service.core import Service
from authd.service.stations import Station
from authd.store.audit import Entry
from authd.tasks import PROMPTS
from drivers.device import State
from drivers.simulated import SimulatedDevice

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
    reconnects: int
    samples: int
    samples_lost: int
    battery_percent: int | None = Field(description="Known only for a Muse that is read directly.")
    wearer: str | None = Field(description="The simulated person who wears a simulated headset.")


class DeviceChange(Body):
    locked: Literal[False]


class Wearer(Body):
    person: Name | None = Field(description="Any text gives a distinct simulated person; null takes it off.")


@router.get("")
def list_devices(service: TheService, _token: AnyToken) -> list[DeviceView]:
    return [_view(station) for station in service.stations.values()]


@router.get("/{name}/events", response_class=Response, responses=events.DOCUMENTED)
def follow_device(service: TheService, token: AnyToken, name: NameInPath) -> Response:
    """`status` events, five a second: the device, each electrode's contact, and any capture's progress."""
    station = _station(service, name)

    def status() -> events.Event:
        activity = station.activity
        return "status", {
            "device": _view(station),
            "contact": [vars(each) for each in contact_of(station.device)],
            "capture": activity and vars(activity) | {"prompt": PROMPTS.get(activity.task or "")},
            "pin": service.policy.pin,
        }

    return events.EventStream(service, token, status)


@router.patch("/{name}")
def unlock_device(
    service: TheService, token: AdminToken, name: NameInPath, _change: DeviceChange
) -> DeviceView:
    """Forget the failed attempts at a headset."""
    station = _station(service, name)
    with service.trail.action(Entry("device.unlock", token.actor, device=name, source=station.source)):
        station.unlock()
    return _view(station)


@router.put("/{name}/wearer")
def choose_wearer(service: TheService, token: AdminToken, name: NameInPath, wearer: Wearer) -> DeviceView:
    """Put a simulated headset on another simulated person."""
    station = _station(service, name)
    if not isinstance(station.device, SimulatedDevice):
        raise InvalidRequestError(f"Device {name} is not simulated, so its wearer cannot be chosen.")
    entry = Entry("device.wearer", token.actor, device=name, source=station.source, detail=wearer.person)
    with service.trail.action(entry):
        station.device.wear(wearer.person)
    return _view(station)


def _station(service: Service, name: str) -> Station:
    if name not in service.stations:
        raise NotFoundError(f"There is no device {name!r}; GET /devices lists them.")
    return service.stations[name]


def _view(station: Station) -> DeviceView:
    device, status = station.device, station.device.status()
    person = device.person if isinstance(device, SimulatedDevice) else None
    return DeviceView(
        name=station.name,
        driver=device.driver,
        source=device.synthetic or "headset",
        state=status.state,
        detail=status.detail,
        busy=station.activity is not None,
        locked_seconds=station.locked_seconds,
        headset=status.profile.headset if status.profile else None,
        rate_hz=status.profile.rate_hz if status.profile else None,
        channels=list(status.profile.channels) if status.profile else [],
        replay_check=station.replay_check,
        reconnects=status.reconnects,
        samples=status.samples,
        samples_lost=status.samples_lost,
        battery_percent=status.battery_percent,
        wearer=None if person is None else str(person),
    )
