"""From a challenge's last sample to its HTTP response, through a pty or LSL and a daemon of its own."""

import math
import queue
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np

from authd.client import ClientError, Cue
from authd.pictures import DECK
from benchmarks.pictures.assembly import Gestures, background
from benchmarks.pictures.wearer import LONGEST_SECONDS, Wearer
from benchmarks.rig import Daemon, Feed, daemon_with, in_real_time, wait_for
from drivers.signal import Recording
from drivers.simulator import simulate
from models.answers.cues import LATE_SECONDS, LEAD_SECONDS


def milliseconds(gestures: Gestures, people: Sequence[Sequence[Recording]], count: int) -> list[float]:
    """Of accepts by pictures without repeats, each of which checks a hash and stores a learned visit."""
    headset, chance, found = people[0][0].profile.headset, np.random.default_rng(0), []
    with closing(Feed(headset)) as feed, daemon_with({"desk": feed.settings}, settle_seconds=0) as daemon:
        people = [each for each in people if each[0].profile.rate_hz == feed.profile.rate_hz]
        daemon.fill(headset, 10)
        daemon.start()
        daemon.await_idle()
        while daemon.client.devices()[0]["state"] != "streaming":
            in_real_time({feed: simulate(headset, 0, 1).block})
        for number in range(count):
            user_id = f"{headset}-{number % 10}"
            eeg = background(people[number % len(people)], LONGEST_SECONDS, chance)
            wearer = Wearer(eeg, gestures, daemon.client.deal_pictures(user_id), chance)
            if (seconds := _timed(daemon, feed, user_id, wearer)) is not None:
                found.append(1000 * seconds)
    return found


def _timed(daemon: Daemon, feed: Feed, user_id: str, wearer: Wearer) -> float | None:
    """The stream waits for each cue, so that it is known which sample is the last needed."""
    cues: queue.SimpleQueue[Cue | None] = queue.SimpleQueue()

    def accepted_at() -> float | None:
        try:
            with suppress(ClientError):
                verdict = daemon.client.verify(user_id, challenge=True, on_cue=cues.put)
                return time.monotonic() if "pictures" in verdict.factors else None
            return None
        finally:
            cues.put(None)

    def rows(seconds: float) -> int:
        return math.ceil(seconds * feed.profile.rate_hz)

    time.sleep(0.1)
    with ThreadPoolExecutor(1) as pool:
        answer, sent_at = pool.submit(accepted_at), 0.0
        wait_for(lambda: answer.done() or daemon.client.devices()[0]["busy"])
        feed.send(wearer.take(rows(LEAD_SECONDS)))
        for cue in iter(cues.get, None):
            wearer.see(cue.picture)
            feed.send(wearer.take(rows(cue.seconds)))
            if cue.number == cue.count:
                sent_at = in_real_time({feed: wearer.take(rows(LATE_SECONDS))})
                in_real_time({feed: wearer.take(rows(1 / 8))})  # a headset does not stop there
        answered_at = answer.result()
    return answered_at - sent_at if answered_at and len(wearer.seen) == len(DECK) else None
