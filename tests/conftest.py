import gc
import os
import shutil
from contextlib import ExitStack, nullcontext
from pathlib import Path
from random import Random

import pytest
from hypothesis import settings

from tests.ports import reserved_port
from tests.waiting import PATIENCE_SECONDS

# Several test workers share two cores; BLAS threads would only fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Or glibc would hand each of the workers' large arrays back to the kernel, and get the next page by page.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 << 20))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(256 << 20))

# No test may reach this machine's own Bluetooth, or the settings of whoever runs it.
os.environ["XDG_CONFIG_HOME"] = "/nonexistent"
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "unix:path=/nonexistent"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

TEST_DATA = Path(os.environ.get("EEG_TEST_DATA", Path(__file__).parents[2] / "shared"))

# A kiosk gives up at these, but a test must not merely because other programs hold the processor.
LIMITS_THAT_LOAD_CAN_REACH = (
    "authd.client._EVENT_TIMEOUT",
    "authd.service.background.maintenance._LONGEST_WAIT_SECONDS",
)

# What each worker begins with. Begun late, these would keep it going long after the rest.
FIRST_FILES = (
    # These fit priors to the same recordings, which one process need analyse only once.
    ("tests/models/test_fit_prior.py", "tests/evaluation/test_command.py", "tests/models/test_faults.py"),
    # The second shares one run of the installer, which each worker would otherwise make for itself.
    ("tests/service/test_muse_links.py", "tests/deploy/"),
    ("tests/service/test_schema.py", "tests/service/test_real_people.py"),
    ("tests/evaluation/test_corpus.py", "tests/commands/test_install.py", "tests/commands/test_new_kind.py"),
)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Begin each worker's share with its slow files. xdist deals each an equal run of the tests."""
    workers, total = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0)), len(items)
    openings = [
        [item for file in files for item in items if item.nodeid.startswith(file)]
        for files in FIRST_FILES[:workers]
    ]
    moved = {item for opening in openings for item in opening}
    items[:] = [item for item in items if item not in moved]
    for worker, opening in enumerate(openings):
        start = worker * total // workers
        items[start:start] = opening


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the garbage collector away from what the tests import, which it would walk over and over."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(10_000)
        gc.enable()


def require(available, reason):
    """Skip where something a test needs is absent, except in CI."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def _data_folder(name):
    require((TEST_DATA / name).is_dir(), f"no real recordings in {TEST_DATA / name}")
    return TEST_DATA / name


@pytest.fixture(scope="session")
def corpus():
    return _data_folder("corpus")


@pytest.fixture(scope="session")
def samples():
    return _data_folder("samples")


@pytest.fixture(scope="session")
def reported():
    return _data_folder("reported")


@pytest.fixture(scope="session")
def athena():
    return _data_folder("athena")


@pytest.fixture(scope="session")
def field():
    return _data_folder("field")


@pytest.fixture(scope="session")
def gestures():
    return _data_folder("gestures")


@pytest.fixture(scope="session")
def cued():
    return _data_folder("cued")


@pytest.fixture
def fixed_shuffles(monkeypatch):
    """Deals and shows the pictures alike on every run, since real signal is now and then misread."""
    monkeypatch.setattr("authd.pictures.Deal.new_secret", lambda deal: sorted(deal.deck[1::3]))
    monkeypatch.setattr("authd.challenges.pictures.SystemRandom", lambda: Random(0))


@pytest.fixture
def tcp_port():
    """A port on loopback that is this test's alone. Nothing listens on it yet."""
    with reserved_port() as port:
        yield port


@pytest.fixture
def new_bluez(monkeypatch):
    """Starts a stand-in for BlueZ, which this process then takes for the machine's."""
    from benchmarks.standins.bluez import BlueZ

    require(shutil.which("dbus-daemon"), "dbus-daemon is not installed")
    with ExitStack() as running:

        def start(**adapter):
            bluez = running.enter_context(BlueZ(**adapter))
            monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bluez.address)
            return bluez

        yield start


@pytest.fixture
def bluez(new_bluez):
    return new_bluez()


@pytest.fixture
def remembered_analyses():
    """Lets the test reuse what this process has already made of the very same signal."""
    from tests.remembering import remembering

    with remembering():
        yield


@pytest.fixture
def new_site(tmp_path, request, monkeypatch, remembered_analyses):
    """Makes sites, not yet started, and stops them after the test."""
    from tests.shortcuts import cheap_hashes
    from tests.sites import Site, restart_seeds

    restart_seeds()
    for limit in LIMITS_THAT_LOAD_CAN_REACH:
        monkeypatch.setattr(limit, PATIENCE_SECONDS)
    # A daemon in a thread would keep trimming the heap of the whole test process.
    monkeypatch.setattr("authd.service.background.maintenance.release_free_memory", lambda: None)
    sites = []

    def make(**settings):
        sites.append(Site(tmp_path / f"site{len(sites)}", **settings))
        return sites[-1]

    with nullcontext() if request.node.get_closest_marker("real_hash_cost") else cheap_hashes():
        yield make
        for site in sites:
            site.close()
