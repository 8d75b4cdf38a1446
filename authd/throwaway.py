"""The real daemon on a thread of this process, with a store that is deleted afterwards."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from starlette.types import ASGIApp

from authd.api.app import create_app
from authd.server import Server, serving_in_thread
from authd.service.core import Service
from authd.settings import PagesSettings, PolicySettings, ServerSettings, Settings, StoreSettings
from authd.store import tokens
from authd.store.core import open_store
from authd.system.sockets import listen
from drivers.config import DeviceConfig


@contextmanager
def throwaway_daemon(
    port: int,
    devices: Mapping[str, DeviceConfig],
    policy: PolicySettings,
    pages: PagesSettings,
    app_for: Callable[[Service], ASGIApp] = create_app,
) -> Iterator[Service]:
    """Serve on the loopback address during the block. Port 0 takes any free one."""
    with tempfile.TemporaryDirectory(prefix="eeg-authd-") as folder, listen("127.0.0.1", port) as listener:
        # Built without validation, which would let a real site's environment point this at its store.
        settings = Settings.model_construct(
            server=ServerSettings(port=listener.getsockname()[1]),
            store=StoreSettings(state_dir=Path(folder)),
            devices=dict(devices),
            policy=policy,
            pages=pages,
        )
        with closing(open_store(settings.store)) as store:
            service = Service(settings, store)
            with serving_in_thread(Server(service, app_for(service)), listener):
                yield service


def new_token(service: Service, role: str, name: str) -> str:
    with service.store.write() as transaction:
        _, credential = tokens.create(transaction, role, name)
    return credential
