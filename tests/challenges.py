"""Picture challenges for tests: with a simulated wearer, or with real gestures added to real EEG."""

from contextlib import contextmanager
from functools import cache
from random import Random
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from authd.pictures import DECK
from benchmarks.pictures.assembly import background, read_gestures
from benchmarks.pictures.cued import calm_signal, cued_blinks, read_runs
from benchmarks.pictures.kiosk import Worn
from benchmarks.pictures.wearer import LONGEST_SECONDS, Wearer
from drivers.files import read_recording
from drivers.simulator import simulate, simulated_blink, simulated_clench, simulated_profile
from tests.sites import decision, next_seed
from tests.waiting import PATIENCE_SECONDS

DESK = {"desk": {"driver": "simulated", "speed": 100}}
CALM_PERSON = "sim-2"  # whose noise stays well under the faintest answer
BLINK = SimpleNamespace(draw=lambda _, chance: simulated_blink(simulated_profile("mindwave"), chance))
CLENCH = SimpleNamespace(draw=lambda _, chance: simulated_clench(simulated_profile("mindwave"), chance))


def deal(site, user_id="sim-1"):
    response = site.admin.post(f"/users/{user_id}/pictures")
    assert response.status_code == 201, response.text
    return response.json()["pictures"]


def one_wrong(secret):
    return [*secret[1:], next(picture for picture in DECK if picture not in secret)]


def put_on(site, person, pictures=(), **manner):
    """Waits until the last wearer's signal has gone by. They make no natural blinks unless `manner` asks."""
    site.await_device()
    wearer = {"person": person, "pictures": pictures, "blinks_per_minute": 0, **manner}
    site.admin.put("/devices/desk/wearer", json=wearer).raise_for_status()
    let_signal_pass(site)


def let_signal_pass(site):
    """Wait until the signal that was already on its way to the daemon has arrived."""
    site.service.devices["desk"].reader.subscribe().read(PATIENCE_SECONDS, 2048)


def challenge(site, answers, user_id="sim-1", *, worn=True, client=None, manner=None, **fields):
    """The wearer's EEG is not that of the user, as on another day. `manner` is as for `put_on`."""
    put_on(site, CALM_PERSON if worn else None, answers, **(manner or {}))
    return _verify(client or site.kiosk, user_id=user_id, **fields)


def own_challenge(site, answers, *, seed=None, **fields):
    """sim-1 wears the headset. Signal and order are fixed, as their noise now and then reads as gestures."""
    eeg = simulate("mindwave", "sim-1", LONGEST_SECONDS, seed=seed or next_seed())
    wearer = Wearer(eeg, CLENCH, answers, np.random.default_rng(0))
    with wearing(site, wearer), patch("authd.challenges.pictures.SystemRandom", lambda: Random(0)):
        return _verify(site.kiosk, user_id="sim-1", **fields)


def _verify(client, **fields):
    response = client.post("/verify", json={"challenge": True, **fields})
    decision(response)
    return response.json()


@contextmanager
def wearing(site, wearer):
    """Puts an assembled wearer in the device's place, so that the signal is the same to the sample."""
    device, worn = site.service.devices["desk"], Worn(wearer)
    with patch.object(device, "reader", worn):
        yield


@cache
def real_gestures(folder):
    return {(each.person, each.name): each for each in read_gestures(folder)}


@cache
def real_cued_runs(folder):
    return read_runs(folder)


def real_cued_blinker(folder, person):
    """Their answers, which start at the cue, and their own signal between answers."""
    runs = real_cued_runs(folder)
    (blinks,) = (each for each in cued_blinks(runs) if each.person == person)
    return blinks, background(calm_signal(runs, person), LONGEST_SECONDS, np.random.default_rng(0))


def real_eeg(corpus, headset):
    """One fixed stretch, natural blinks and all."""
    folder = corpus / {"muse": "muse-cueing", "mindwave": "mindwave-thesis"}[headset]
    recordings = [read_recording(file) for file in sorted(folder.rglob("*.edf"))[:2]]
    return background(recordings, LONGEST_SECONDS, np.random.default_rng(0))
