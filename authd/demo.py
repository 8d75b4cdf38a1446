"""A throwaway site: the real daemon on a thread, with a simulated headset and a temporary store."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from authd.client import Client
from authd.server import Server, listen
from authd.service.core import Service
from authd.settings import PolicySettings, ServerSettings, Settings, StoreSettings
from authd.store import tokens
from authd.store.core import open_store
from drivers.config import SimulatedConfig
from drivers.files.edf import write_edf
from drivers.signal import Headset
from drivers.simulator import simulate

PEOPLE = ("sim-1", "sim-2")
PIN = "2468"
FAST, WATCHABLE = 25, 2
_DEVICE = "demo"


@dataclass(frozen=True)
class Site:
    url: str
    headset: Headset
    folder: Path
    client: Client
    admin_token: str
    verify_token: str

    @property
    def kiosk_page(self) -> str:
        return f"{self.url}/#token={self.verify_token}&demo={self.admin_token}"

    @property
    def admin_page(self) -> str:
        return f"{self.url}/admin#token={self.admin_token}"

    def put_on(self, person: str) -> None:
        self.client.request("PUT", f"/devices/{_DEVICE}/wearer", {"person": person})

    def enrol_everyone(self) -> None:
        """From simulated files, so that nobody waits for the page."""
        for person in PEOPLE:
            file = self.folder / f"{person}.edf"
            write_edf(file, simulate(self.headset, person, PolicySettings().enroll_seconds))
            self.client.enroll(person, pin=PIN, recordings=[file])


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
            policy=PolicySettings(),
        )
        with closing(open_store(settings.store)) as store:
            with store.write() as transaction:
                admin, verify = (tokens.create(transaction, role, "demo")[1] for role in ("admin", "verify"))
            server = Server(Service(settings, store))
            thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
            thread.start()
            try:
                with Client(settings.server.url, admin) as client:
                    yield Site(settings.server.url, headset, Path(folder), client, admin, verify)
            finally:
                server.should_exit = True
                thread.join()
