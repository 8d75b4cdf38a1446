"""A throwaway site: the real daemon on a thread, with a simulated headset and a temporary store."""

import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from authd.client import Client
from authd.server import Server, serving_in_thread
from authd.service.core import Service
from authd.service.devices.managed import ManagedDevice
from authd.settings import PolicySettings, ServerSettings, Settings, StoreSettings
from authd.store import tokens
from authd.store.core import open_store
from authd.system.sockets import listen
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
    with (
        tempfile.TemporaryDirectory(prefix="eeg-authd-demo-") as folder,
        listen("127.0.0.1", port) as listener,
    ):
        # Built without validation, which would let a real site's environment point the demo at its store.
        settings = Settings.model_construct(
            server=ServerSettings(port=listener.getsockname()[1]),
            store=StoreSettings(state_dir=Path(folder)),
            devices={_DEVICE: SimulatedConfig(headset=headset, person=PEOPLE[0], speed=speed)},
            policy=PolicySettings(picture_seconds=PICTURE_SECONDS),
        )
        with closing(open_store(settings.store)) as store:
            with store.write() as transaction:
                admin, verify = (tokens.create(transaction, role, "demo")[1] for role in ("admin", "verify"))
            server = Server(service := Service(settings, store))
            with serving_in_thread(server, listener), Client(settings.server.url, admin) as client:
                device = service.devices[_DEVICE]
                yield Site(settings.server.url, headset, Path(folder), client, admin, verify, device)
