import pytest

from drivers.device import Device
from drivers.registry import create_device
from tests.drivers.rigs import Outlet, Pty


@pytest.fixture
def start():
    """Starts a device, or one made from settings, and stops it after the test."""
    devices = []

    def start(device):
        if not isinstance(device, Device):
            device = create_device("test", device)
        devices.append(device)
        device.start()
        return device

    yield start
    for device in devices:
        device.stop()


@pytest.fixture
def plug_in(tmp_path):
    """Each call puts a new pty behind the same path."""
    ptys = []

    def plug_in():
        ptys.append(Pty(tmp_path / "headset"))
        return ptys[-1]

    yield plug_in
    for pty in ptys:
        pty.unplug()


@pytest.fixture
def pty(plug_in):
    return plug_in()


@pytest.fixture
def publish():
    outlets = []

    def publish(*arguments, **options):
        outlet = Outlet(*arguments, **options)
        outlets.append(outlet)
        return outlet

    yield publish
    for outlet in outlets:
        outlet.vanish()
