"""A headset on a real pty, LSL outlet or Bluetooth stand-in, whose wearer a test chooses as it goes."""

import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.standins.muse import ADDRESS, StandInMuse
from drivers.players import LslPlayer, ThinkGearPlayer
from drivers.signal import MICROVOLTS_PER_COUNT, Block
from tests.waiting import PATIENCE_SECONDS, eventually

SPEED = 40


def flat(profile, rows):
    return Block.of(np.full((rows, len(profile.channels)), 20 * MICROVOLTS_PER_COUNT[profile.headset]))


class Head:
    """Plays what it is given quickly, and otherwise a flat line, or a wearer, at a little over real time."""

    def __init__(self, profile, folder, speed=SPEED, bluez=None):
        self.profile, self._speed, self._bluez = profile, speed, bluez
        self._link, self._source_id = folder / f"port-{uuid.uuid4().hex}", f"test-{uuid.uuid4().hex}"
        self._pieces = iter(())
        self._sitting = None
        self._idle = threading.Event()
        self._player = None
        self.silent = False
        if profile.headset == "mindwave":
            self.settings = {"driver": "thinkgear", "port": self._link}
        elif bluez:
            self.settings = {"driver": "muse", "address": ADDRESS}
        else:
            self.settings = {"driver": "lsl", "source_id": self._source_id}

    def __enter__(self):
        self.plug_in()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug_in(self):
        if self.profile.headset == "mindwave":
            self._player = ThinkGearPlayer(self._blocks(), self.profile, self._speed, link=self._link)
        elif self._bluez:
            self._player = StandInMuse(self._bluez, self._blocks(), self._speed)
        else:
            self._player = LslPlayer(self._blocks(), self.profile, self._speed, source_id=self._source_id)
        self._player.start()

    def unplug(self):
        self._player.stop()

    def play(self, block):
        self._pieces = iter([block[at : at + 128] for at in range(0, len(block), 128)])

    def sit_on(self, block):
        """Send this signal in place of the flat line. At that pace it outlasts a test on any machine."""
        self._sitting = block

    def rest(self):
        self._pieces = iter(())
        self._idle.clear()
        assert self._idle.wait(PATIENCE_SECONDS)

    def begin(self, site, request):
        """Start a request, and return its future once the daemon is listening."""
        site.await_device(state="streaming", busy=False)
        self.rest()
        pool = ThreadPoolExecutor(1)
        answer = pool.submit(request)
        pool.shutdown(wait=False)
        eventually(lambda: answer.done() or site.device()["busy"])
        return answer

    def during(self, site, block, request):
        """The response to a request that hears this block from its first sample."""
        answer = self.begin(site, request)
        self.play(block)
        return answer.result()

    def _blocks(self):
        now = time.monotonic()
        while True:
            before, now = now, time.monotonic()
            if self.silent:
                time.sleep(0.02)
                yield flat(self.profile, 0)
            elif (piece := next(self._pieces, None)) is not None:
                yield piece
            else:
                # By the clock, or a busy machine would make it look like a headset that loses samples.
                time.sleep(0.02)
                yield self._idle_rows(round(self.profile.rate_hz * 1.5 * min(now - before + 0.002, 1)))
                self._idle.set()

    def _idle_rows(self, rows):
        if not self._sitting:
            return flat(self.profile, rows)
        block, self._sitting = self._sitting[:rows], self._sitting[rows:]
        return block
