"""How soon a challenge begins and is answered, through a pty or LSL and a daemon of its own."""

import math
import queue
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from authd.client import ClientError, Cue
from authd.pictures import DECK
from benchmarks.corpus import print_table
from benchmarks.pictures.assembly import Gestures, background
from benchmarks.pictures.material import HEADSETS, Material
from benchmarks.pictures.wearer import LONGEST_SECONDS, QUICK, Wearer
from benchmarks.rig import Daemon, Feed, daemon_with, in_real_time, wait_for
from drivers.signal import Block, Recording
from drivers.simulator import simulate
from models.answers.cues import LEAD_SECONDS, late_seconds

# The response is timed only where nothing was repeated, so the blinks are made hard to miss.
_EMPHATIC = replace(QUICK, gain=3, left_out=0)
_WORN_SECONDS = 10  # before each request, so that the daemon judges the contact afresh
_CUE_WAIT_SECONDS = 0.3  # after which a daemon that has shown no cue is taken to want more signal


@dataclass
class Milliseconds:
    """The times of a run of challenges."""

    # From the request, of every challenge.
    to_first_cue: list[float] = field(default_factory=list)
    # From the last sample, of accepts by pictures with no repeats. Each checks a hash and stores a visit.
    to_response: list[float] = field(default_factory=list)


def times_to_respond(material: Material, count: int) -> None:
    """Print the median and the 95th percentile of each time, with ordinary blinks over busy EEG."""

    def cell(times: Sequence[float]) -> str:
        return (
            f"{np.median(times):.0f} / {np.quantile(times, 0.95):.0f} ms, of {len(times)}"
            if times
            else "None"
        )

    def row(headset: str) -> list[str]:
        times = milliseconds(material.scored_blinks(headset)[-1], material.busy_eeg(headset), count // 5)
        return [HEADSETS[headset], cell(times.to_first_cue), cell(times.to_response)]

    columns = ["Median / 95th percentile", "Request to first cue", "Last sample to response"]
    print_table(columns, map(row, HEADSETS))


def milliseconds(gestures: Gestures, people: Sequence[Sequence[Recording]], count: int) -> Milliseconds:
    """Time `count` challenges, each on a headset that is already worn, with the default `settle_seconds`."""
    headset, chance, times = people[0][0].profile.headset, np.random.default_rng(0), Milliseconds()
    with closing(Feed(headset)) as feed, daemon_with({"desk": feed.settings}) as daemon:
        people = [each for each in people if each[0].profile.rate_hz == feed.profile.rate_hz]
        daemon.fill(headset, 10)
        daemon.start()
        daemon.await_idle()
        while daemon.client.devices()[0]["state"] != "streaming":
            in_real_time({feed: simulate(headset, 0, 1).block})
        for number in range(count):
            user_id = f"{headset}-{number % 10}"
            eeg = background(people[number % len(people)], _WORN_SECONDS + LONGEST_SECONDS, chance)
            wearer = Wearer(eeg, gestures, daemon.client.deal_pictures(user_id), chance, _EMPHATIC)
            _time_challenge(daemon, feed, user_id, wearer, times)
    return times


def _time_challenge(daemon: Daemon, feed: Feed, user_id: str, wearer: Wearer, times: Milliseconds) -> None:
    """Run one challenge, and add to `times`.

    The stream waits for each cue, so that it is known which sample is the last needed.
    """
    cues: queue.SimpleQueue[Cue | None] = queue.SimpleQueue()
    cue_times: list[float] = []
    has_begun = threading.Event()

    def on_cue(cue: Cue) -> None:
        cue_times.append(time.monotonic())
        has_begun.set()
        cues.put(cue)

    def accepted_at() -> float | None:
        try:
            with suppress(ClientError):
                verdict = daemon.client.verify(
                    user_id, challenge=True, picture_seconds=QUICK.pace, on_cue=on_cue
                )
                return time.monotonic() if "pictures" in verdict.factors else None
            return None
        finally:
            has_begun.set()
            cues.put(None)

    def signal(seconds: float) -> Block:
        return wearer.take(math.ceil(seconds * feed.profile.rate_hz))

    feed.send(signal(_WORN_SECONDS - 1))
    in_real_time({feed: signal(1)})
    time.sleep(0.1)
    with ThreadPoolExecutor(1) as pool:
        asked_at = sent_at = time.monotonic()
        answer = pool.submit(accepted_at)
        wait_for(lambda: answer.done() or daemon.client.devices()[0]["busy"])
        in_real_time({feed: signal(LEAD_SECONDS)})
        is_in_step = has_begun.wait(_CUE_WAIT_SECONDS)
        while not has_begun.is_set():
            in_real_time({feed: signal(1 / 16)})
        for cue in iter(cues.get, None):
            wearer.see(cue.picture)
            feed.send(signal(cue.seconds))
            if cue.number == cue.count:
                sent_at = in_real_time({feed: signal(late_seconds(cue.seconds))})
                in_real_time({feed: signal(1 / 8)})  # a headset does not stop there
        answered_at = answer.result()
    if cue_times:
        times.to_first_cue.append(1000 * (cue_times[0] - asked_at))
    # After a late start or a round of repeats, the stream is ahead of the cues by an unknown amount.
    if answered_at and is_in_step and len(wearer.seen) == len(DECK):
        times.to_response.append(1000 * (answered_at - sent_at))
