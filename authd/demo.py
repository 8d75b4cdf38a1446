"""A throwaway site: the real daemon on a thread, with a simulated headset and a temporary store."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from authd.client import Client
from authd.service.devices.managed import ManagedDevice
from authd.settings import PagesSettings, PolicySettings
from authd.throwaway import new_token, throwaway_daemon
from drivers.config import SimulatedConfig
from drivers.files.edf import write_edf
from drivers.signal import Block, Headset
from drivers.simulated import SimulatedDevice
from drivers.simulator import simulate
from models.answers.cues import Cue

PEOPLE = ("sim-1", "sim-2")
PIN = "2468"
ANOTHER_DAY = f"{PEOPLE[0]} another day"  # whose EEG has changed past knowing, as a real person's does
FAST, REAL_TIME = 25, 1
PICTURE_SECONDS = 0.8  # the whole site's pace, so that an unknown name gets it too
_DEVICE = "demo"


@dataclass(frozen=True)
class Site:
    url: str
    headset: Headset
    folder: Path
    client: Client
    admin_token: str
    verify_token: str
    device: ManagedDevice
    pictures: dict[str, list[str]] = field(default_factory=dict)

    @property
    def kiosk_page(self) -> str:
        pictures = quote(json.dumps(self.pictures, separators=(",", ":")))
        return f"{self.url}/#token={self.verify_token}&demo={self.admin_token}&pictures={pictures}"

    @property
    def admin_page(self) -> str:
        return f"{self.url}/admin#token={self.admin_token}"

    def put_on(self, person: str, pictures: Sequence[str] = ()) -> None:
        self.client.request("PUT", f"/devices/{_DEVICE}/wearer", {"person": person, "pictures": pictures})

    def enrol_everyone(self) -> None:
        """From simulated files, so that nobody waits for the page."""
        for person in PEOPLE:
            file = self.folder / f"{person}.edf"
            write_edf(file, simulate(self.headset, person, PolicySettings().enroll_seconds))
            self.client.enroll(person, pin=PIN, recordings=[file])
            self.pictures[person] = self.client.deal_pictures(person)


@contextmanager
def eavesdropping(device: ManagedDevice) -> Iterator[Callable[[], None]]:
    """Records the signal from the first cue to the last. It yields the means to play that back."""
    reader, blocks = device.reader, list[Block]()
    assert isinstance(reader, SimulatedDevice)
    tap = reader.subscribe()

    def record(cue: Cue) -> None:
        if (cue.round, cue.number) == (1, 1):
            tap.position = reader.cue_position
        blocks.append(tap.read(0, most=reader.cue_position - tap.position))

    with device.cues.listening(record):
        yield lambda: reader.play_back(Block.join(blocks))


@contextmanager
def running(headset: Headset, port: int, speed: float) -> Iterator[Site]:
    devices = {_DEVICE: SimulatedConfig(headset=headset, person=PEOPLE[0], speed=speed)}
    policy = PolicySettings(picture_seconds=PICTURE_SECONDS)
    with throwaway_daemon(port, devices, policy, PagesSettings()) as service:
        url, folder = service.settings.server.url, service.settings.store.state_dir
        admin, verify = new_token(service, "admin", "demo"), new_token(service, "verify", "demo")
        with Client(url, admin) as client:
            yield Site(url, headset, folder, client, admin, verify, service.devices[_DEVICE])
