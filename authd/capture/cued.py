"""The signal of a picture challenge, with each cue placed on the headset's own sample clock."""

from collections.abc import Iterator
from random import SystemRandom

import numpy as np

from authd.capture.features import engine_for, push
from authd.capture.live import POLL_SECONDS, LiveCapture
from authd.pictures import Deal
from drivers.signal import Block
from models.answers.challenge import Challenge, Cue
from models.errors import PoorSignalError
from models.quality import DEAD, Verdict, advice
from models.windows import concatenate

_UNHEARD = (*DEAD, Verdict.OFF_HEAD, Verdict.REPEATS)
_PATIENCE_SECONDS = 6
_PATIENCE_WINDOWS = 2 * _PATIENCE_SECONDS - 1


class CuedCapture:
    def __init__(self, live: LiveCapture, deal: Deal, pace: float, *, is_synthetic: bool) -> None:
        self.live = live
        self._engine = engine_for(live.profile)
        self._is_synthetic = is_synthetic
        self.challenge = Challenge(self._engine.spec, deal.deck, deal.secret_size, pace, SystemRandom())
        self.windows = push(self._engine, Block.of(np.empty((0, len(live.profile.channels)))))

    @property
    def position(self) -> int:
        return self.live.subscription.position

    def cues(self) -> Iterator[Cue]:
        """Each is to be shown at once."""
        for _ in self._blocks(self.live.settling_rows):
            pass
        while True:
            self.listen()
            # What has arrived is older than the cue, except from a player, which may run far ahead.
            if not self._is_synthetic:
                self._hear(self.live.subscription.read(0))
            if (cue := self.challenge.next_cue()) is None:
                return
            yield cue

    def listen(self, sparing_seconds: float = 0.0) -> None:
        """Until the next cue or the end is due, or until so long before."""
        for block in self._blocks(
            self.challenge.rows_due - round(sparing_seconds * self.live.profile.rate_hz)
        ):
            self._hear(block)

    def _blocks(self, rows: int) -> Iterator[Block]:
        while rows > 0:
            self.live.stop_if_futile(self.challenge.seconds)
            block = self.live.subscription.read(POLL_SECONDS, rows, most=rows)
            rows -= len(block)
            yield block

    def _hear(self, block: Block) -> None:
        self.challenge.push(block.samples, block.poor_signal, block.gaps)
        if len(completed := push(self._engine, block)):
            self.windows = concatenate([self.windows, completed])
            self._give_up_if_unheard()

    def _give_up_if_unheard(self) -> None:
        """Neither a gesture nor a bad electrode is poor signal, nor are gaps that leave room for answers."""
        latest, frames = self.windows.verdicts[-_PATIENCE_WINDOWS:], self.challenge.reader.frames
        is_broken_up = np.isnan(frames.muscle[-frames.count(_PATIENCE_SECONDS) :]).all(axis=1).mean() > 0.5
        unheard = np.isin(latest, _UNHEARD) | ((latest == Verdict.GAP) & is_broken_up)
        if len(latest) == _PATIENCE_WINDOWS and unheard.all():
            raise PoorSignalError(f"No usable signal. {advice(latest, self.windows.spec.channels)}.")
