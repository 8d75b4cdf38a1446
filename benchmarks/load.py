"""The daemon's processor time and memory: with one headset, with sixteen, and over a long day."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from benchmarks.rig import COMMAND, Daemon, Feed, daemon_with, in_real_time, wait_for
from benchmarks.thinkgear import headset_on_pty
from drivers.signal import USUAL_RATE_HZ, Headset
from drivers.simulator import simulate

_HEADSETS: tuple[Headset, ...] = ("mindwave", "muse")
_WARM_UP_ATTEMPTS = 50
_REPLAY_SPEED = 200


@dataclass(frozen=True)
class Crowd:
    decided: int
    samples_sent: int
    samples_lost: int


@dataclass(frozen=True)
class Endurance:
    hours: float
    attempts: int
    peak_megabytes: float
    growth_megabytes: float
    before: tuple[int, int]  # threads and descriptors
    after: tuple[int, int]


def help_seconds() -> float:
    def once() -> float:
        began = time.monotonic()
        subprocess.run([*COMMAND, "--help"], check=True, stdout=subprocess.DEVNULL)
        return time.monotonic() - began

    return median(once() for _ in range(5))


def streaming(capture: Path, seconds: float) -> tuple[float, float]:
    """The whole daemon's share of a core between captures, and its time to stop in the middle of one."""
    with (
        headset_on_pty(capture.read_bytes()) as port,
        daemon_with({"desk": {"driver": "thinkgear", "port": port}}) as daemon,
        ThreadPoolExecutor(1) as pool,
    ):
        daemon.start()
        daemon.await_idle()
        share = daemon.core_share(seconds)
        pool.submit(daemon.client.enroll, "interrupted")
        wait_for(lambda: daemon.client.devices()[0]["busy"])
        return share, daemon.stop()


def crowd(headsets: int = 16) -> Crowd:
    """Half are MindWaves and half Muses. Every one is verifying."""
    with ExitStack() as stack:
        kinds = _HEADSETS * (headsets // 2)
        feeds = {f"{kind}-{n // 2}": stack.enter_context(closing(Feed(kind))) for n, kind in enumerate(kinds)}
        daemon = stack.enter_context(daemon_with({name: feed.settings for name, feed in feeds.items()}))
        for kind in _HEADSETS:
            daemon.fill(kind, headsets // 2)
        signals = {
            feed: simulate(feed.profile.headset, number // 2, 50).block
            for number, feed in enumerate(feeds.values())
        }
        daemon.start()
        with ThreadPoolExecutor(headsets + 1) as pool:
            feeding = pool.submit(in_real_time, signals)
            wait_for(lambda: all(each["state"] == "streaming" for each in daemon.client.devices()), 15)
            verdicts = list(pool.map(lambda name: daemon.client.verify(name, device=name), feeds))
            feeding.result()
        time.sleep(1)
        devices, sent = daemon.client.devices(), sum(feed.sent for feed in feeds.values())
        lost = sent - sum(each["samples"] - each["samples_lost"] for each in devices)
        return Crowd(len(verdicts), sent, lost)


def endurance(headset: Headset, hours: float, attempts: int) -> Endurance:
    device = {"driver": "simulated", "headset": headset, "person": 0, "speed": _REPLAY_SPEED}
    with daemon_with({"desk": device}) as daemon:
        daemon.fill(headset, 10)
        daemon.start()
        _attempt(daemon, headset, _WARM_UP_ATTEMPTS)
        megabytes, before, began = *_at_rest(daemon), _hours_played(daemon, headset)
        _attempt(daemon, headset, attempts)
        while _hours_played(daemon, headset) - began < hours:
            time.sleep(1)
        at_end, after = _at_rest(daemon)
        played = _hours_played(daemon, headset) - began
        return Endurance(played, attempts, daemon.megabytes("VmHWM"), at_end - megabytes, before, after)


def _attempt(daemon: Daemon, headset: Headset, count: int) -> None:
    """One in five claims another's name."""
    for number in range(count):
        name = f"{headset}-{0 if number % 5 else 1}"
        if not daemon.client.verify(name):
            daemon.client.update_user(name, locked=False)


def _at_rest(daemon: Daemon) -> tuple[float, tuple[int, int]]:
    time.sleep(12)  # idle worker threads and connections end within ten seconds
    daemon.client.devices()
    return daemon.megabytes(), daemon.threads_and_descriptors()


def _hours_played(daemon: Daemon, headset: Headset) -> float:
    return float(daemon.client.devices()[0]["samples"]) / USUAL_RATE_HZ[headset] / 3600
