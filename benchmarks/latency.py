"""From the last sample that a decision needs to its HTTP response."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from authd.capture.features import windows_of
from benchmarks.rig import Daemon, Feed, daemon_with, in_real_time, wait_for
from drivers.signal import Headset
from drivers.simulator import simulate

_SECONDS = 10
_CLAIMANTS = 10


@dataclass(frozen=True)
class Latency:
    """Milliseconds are 95th percentiles."""

    verify_ms: float
    identify_ms: float
    ready_seconds: float
    megabytes: float


def measure(headset: Headset, users: int, attempts: int) -> Latency:
    with (
        closing(Feed(headset)) as feed,
        daemon_with({"desk": feed.settings}, settle_seconds=0, max_verify_seconds=_SECONDS) as daemon,
    ):
        daemon.fill(headset, users)
        ready_seconds = daemon.start()
        daemon.await_idle()
        while daemon.client.devices()[0]["state"] != "streaming":
            in_real_time({feed: simulate(headset, 0, 1).block})
        verify, identify = [], []
        for person in (number % _CLAIMANTS for number in range(attempts)):
            verify.append(_timed(daemon, feed, person, partial(daemon.client.verify, f"{headset}-{person}")))
        for person in (number % _CLAIMANTS for number in range(attempts // 2)):
            identify.append(_timed(daemon, feed, person, daemon.client.identify))
        verify_ms, identify_ms = (1000 * float(np.quantile(each, 0.95)) for each in (verify, identify))
        return Latency(verify_ms, identify_ms, ready_seconds, daemon.megabytes("VmHWM"))


def _timed(daemon: Daemon, feed: Feed, person: int, request: Callable[[], object]) -> float:
    """The stream pauses while the request starts, so that it is known which sample is the last needed."""

    def answered_at() -> float:
        request()
        return time.monotonic()

    takes = (simulate(feed.profile.headset, person, _SECONDS + 1) for _ in range(100))
    signal = next(take.block for take in takes if windows_of(take).usable.all())
    second = round(feed.profile.rate_hz)
    needed = _SECONDS * second
    time.sleep(0.1)
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(answered_at)
        wait_for(lambda: answer.done() or daemon.client.devices()[0]["busy"])
        feed.send(signal[: needed - second])
        sent_at = in_real_time({feed: signal[needed - second : needed]})
        in_real_time({feed: signal[needed : needed + second // 8]})  # a headset does not stop there
        return answer.result() - sent_at
