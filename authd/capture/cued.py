"""The signal of a challenge, from a headset, with each cue placed on the headset's own sample clock."""

from collections.abc import Callable, Iterator

import numpy as np

from authd.capture.features import engine_for, push
from authd.capture.live import POLL_SECONDS, LiveCapture
from drivers.device import Device
from drivers.signal import Block
from models.answers.cues import Cue, CuedSignal
from models.answers.model import AnswerModel
from models.errors import PoorSignalError
from models.quality import DEAD, Verdict, advice
from models.windows import concatenate

_UNHEARD = (*DEAD, Verdict.OFF_HEAD, Verdict.REPEATS)
# A challenge gives up after so long without any live electrode.
_PATIENCE_SECONDS = 6
_PATIENCE_WINDOWS = 2 * _PATIENCE_SECONDS - 1


class CuedCapture:
    """Shows cues, and feeds the samples that follow to the answers' reader and to the feature engine.

    Call `lead_in` once, and then `show` and `finish_cue` for each cue. While it listens, it raises
    `PoorSignalError` if no electrode is alive, `CancelledError` if the client leaves, and `DeviceError`.
    """

    def __init__(
        self,
        live: LiveCapture,
        device: Device,
        announce: Callable[[Cue], None],
        settle_seconds: float,
        answer_model: AnswerModel | None = None,
    ) -> None:
        self.profile = live.profile
        self.subscription = live.subscription
        self._live = live
        self._device = device
        self._announce = announce
        self._settling_rows = round(settle_seconds * live.profile.rate_hz)
        self._engine = engine_for(live.profile)
        self.signal = CuedSignal(self._engine.spec, answer_model)  # for the answers
        no_samples = Block.of(np.empty((0, len(live.profile.channels))))
        self.windows = push(self._engine, no_samples)  # for the EEG

    @property
    def seconds(self) -> float:
        """How much signal has been heard, to the hundredth of a second that is reported."""
        return round(self.signal.seconds, 2)

    def lead_in(self, extra_seconds: float = 0.0) -> None:
        """Let the headset settle, and then listen until the first cue is due."""
        for _ in self._blocks(self._settling_rows):
            pass
        self.signal.delay(extra_seconds)
        self.finish_cue()

    def show(self, cue: Cue) -> None:
        """Send a cue to whoever displays it, and start its time at the latest sample."""
        self.signal.start_cue(cue)
        self._device.see(cue.picture, self.subscription.position)
        self._announce(cue)

    def listen(self, *, until_seconds_left: float) -> None:
        """Listen until the next cue, or the end, is only so far off."""
        rows = self.signal.rows_due - round(until_seconds_left * self.profile.rate_hz)
        for block in self._blocks(rows):
            self._hear(block)

    def finish_cue(self) -> None:
        """Listen until the next cue, or the end, is due."""
        self.listen(until_seconds_left=0)
        # Whatever else has arrived is older than the next cue. A player is different: it may run far ahead.
        if self._device.synthetic is None:
            self._hear(self.subscription.read(0))

    def _blocks(self, rows: int) -> Iterator[Block]:
        """Yield exactly so many rows, as they arrive."""
        while rows > 0:
            self._live.stop_if_futile(self.signal.seconds)
            block = self.subscription.read(POLL_SECONDS, rows, most=rows)
            rows -= len(block)
            yield block

    def _hear(self, block: Block) -> None:
        block = self._live.tap(block)
        self.signal.push(block.samples, block.poor_signal, block.gaps)
        completed = push(self._engine, block)
        if len(completed):
            self.windows = concatenate([self.windows, completed])
            self._give_up_if_unheard()

    def _give_up_if_unheard(self) -> None:
        """Raise `PoorSignalError` if no electrode could have shown an answer for a while.

        Neither a gesture nor one bad electrode is poor signal, nor are gaps that leave room for answers.
        """
        verdicts = self.windows.verdicts[-_PATIENCE_WINDOWS:]
        frames = self.signal.reader.frames
        is_frame_lost = np.isnan(frames.muscle[-frames.count(_PATIENCE_SECONDS) :]).all(axis=1)
        is_mostly_lost = is_frame_lost.mean() > 0.5
        unheard = np.isin(verdicts, _UNHEARD) | ((verdicts == Verdict.GAP) & is_mostly_lost)
        if len(verdicts) == _PATIENCE_WINDOWS and unheard.all():
            raise PoorSignalError(f"No usable signal. {advice(verdicts, self.windows.spec.channels)}.")
