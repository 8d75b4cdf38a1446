"""What the fork server does once, so that no process that it forks has to. Only that server imports this."""

import gc
import threading
from contextlib import closing
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

# The commands import these only when they need them.
_LATE_IMPORTS = ("authd.cli.app", "authd.client", "authd.doctor", "models.methods.fladby", "rich.table")


def _enrol_someone():
    """Serve one enrolment, which leaves the routes prepared and the daemon's modules and tables loaded."""
    from tests.shortcuts import shared_routes
    from tests.sites import Site

    with TemporaryDirectory() as folder, closing(Site(Path(folder))) as site:
        site.start_in_thread().enrol("sim-1")
    shared_routes().start()
    # A thread that held a lock during a fork would leave it locked for good.
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()


# Importing makes little garbage, and a collection in a fork would copy all the memory that it walks.
gc.disable()
for name in _LATE_IMPORTS:
    import_module(name)
_enrol_someone()
gc.freeze()
gc.enable()
