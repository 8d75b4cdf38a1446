import pytest

from drivers.simulator import simulated_profile
from tests.heads import Head


@pytest.fixture
def site(new_site):
    """Takes uploads, and has the simulated sim-1 enrolled with PIN 2468."""
    site = new_site(allow_uploads=True).start_in_thread()
    site.enrol("sim-1", pin="2468")
    return site


@pytest.fixture
def live_site(new_site, tmp_path):
    """Makes a site with sim-1 enrolled, and the headset that it reads."""
    heads = []

    def make(headset="mindwave", *, own_process=False, **policy):
        head = Head(simulated_profile(headset), tmp_path)
        heads.append(head)
        head.plug_in()
        site = new_site(devices={"desk": head.settings}, **{"settle_seconds": 0} | policy)
        site.start(new_interpreter=True) if own_process else site.start_in_thread()
        site.enrol("sim-1", site.simulated("sim-1", 60, headset), pin="2468")
        site.await_device()
        return site, head

    yield make
    for head in heads:
        head.unplug()
