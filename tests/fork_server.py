"""What the fork server does once, so that no process that it forks has to. Only that server imports this."""

import gc
from contextlib import closing
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

# Importing makes little garbage, and a collection in a fork would copy all the memory that it walks.
gc.disable()

# The commands and the daemon import these only when they need them.
_LATE_IMPORTS = (
    "anyio._backends._asyncio",
    "authd.cli.app",
    "authd.client",
    "authd.doctor",
    "edfio",
    "httpcore",
    "models.methods.fladby",
    "numpy.fft",
    "numpy.ma",
    "numpy.random",
    "rich.table",
    "tests.forks",
)


def _build_a_daemon():
    """Build a daemon and never start it, which leaves its routes prepared and the priors loaded."""
    from authd.server import Server
    from authd.service.core import Service
    from authd.settings import ServerSettings, Settings, StoreSettings
    from authd.store.core import open_store
    from tests.shortcuts import shared_routes

    shared_routes().start()
    with TemporaryDirectory() as folder:
        settings = Settings.model_construct(
            server=ServerSettings(), store=StoreSettings(state_dir=Path(folder))
        )
        with closing(open_store(settings.store)) as store:
            Server(Service(settings, store))


for name in _LATE_IMPORTS:
    import_module(name)
_build_a_daemon()
gc.freeze()
gc.enable()
