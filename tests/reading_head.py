"""A MindWave on a pty, whose wearer is told each cue and answers with real cued blinks (assembled)."""

import queue
from contextlib import suppress
from functools import cache

import numpy as np

from benchmarks.pictures.assembly import background
from benchmarks.pictures.cued import MINDWAVE_SET, calm_signal, cued_blinks, read_runs
from benchmarks.pictures.wearer import Condition, Wearer
from tests.conftest import TEST_DATA, require
from tests.heads import Head

PACE = 1.5
_PIECE_ROWS = 48


@cache
def person():
    """One MindWave wearer's blinks on cue, and their own signal between cues."""
    require((TEST_DATA / "cued").is_dir(), f"no real recordings in {TEST_DATA / 'cued'}")
    runs = [run for run in read_runs(TEST_DATA / "cued") if run.set_name == MINDWAVE_SET]
    blinks = cued_blinks(runs)[0]
    return blinks, background(calm_signal(runs, blinks.person), 300, np.random.default_rng(0))


class ReadingHead(Head):
    """Hurries through each picture's time, and waits for the next cue at about a headset's own pace."""

    def __init__(self, folder, *, answers=True, late_seconds=0.0):
        blinks, calm = person()
        super().__init__(calm.profile, folder)
        self.cues, self.pace, self._answers, self._own = queue.SimpleQueue(), PACE, answers, set()
        condition = Condition(late_seconds=late_seconds)
        self._wearer = Wearer(calm, blinks, self._own, np.random.default_rng(0), condition)

    def _blocks(self):
        rate_hz = self.profile.rate_hz
        while True:
            with suppress(queue.Empty):
                number, count, picture, mark = self.cues.get(timeout=_PIECE_ROWS / rate_hz / 1.5)
                self._own.clear()
                if mark and self._answers:
                    self._own.add(picture)
                self._wearer.see(picture)
                yield self._wearer.take(round(rate_hz * (self.pace + (number == count))))
            yield self._wearer.take(_PIECE_ROWS)
