"""Records one run from the headset, through the same captures that a kiosk uses."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from random import SystemRandom

from authd.bids.data_set import RecordedCue
from authd.capture.cued import CuedCapture
from authd.capture.live import LiveCapture
from authd.challenges.pictures import PictureChallenge
from authd.service.devices.managed import ManagedDevice
from authd.study.plan import DEAL
from drivers.files.edf import rounded_as_stored
from drivers.signal import Block, Recording
from models.answers.cues import Cue

_GESTURES_A_RUN, _OTHER_CUES_A_RUN = 6, 10


@dataclass(frozen=True)
class RecordedRun:
    recording: Recording
    cues: tuple[RecordedCue, ...] = ()
    listened_samples: int = 0  # when the cues ended
    guess: frozenset[str] | None = None  # of a challenge


class Recorder:
    """Records one run from a capture that is already open. The faults of a capture pass through it."""

    def __init__(self, device: ManagedDevice, live: LiveCapture) -> None:
        self._device = device
        self._live = live
        self._blocks: list[Block] = []
        live.tap = self._keep

    def rest(self, task: str, seconds: float) -> RecordedRun:
        """Record until there is so much usable signal, as an enrolment does."""
        self._live.prompt(task, seconds)
        self._live.enrolment(seconds)
        return RecordedRun(self._recording())

    def gesture(self, picture: str, own: Collection[str], pace: float) -> RecordedRun:
        """Show one picture several times, among pictures that are not the person's own."""
        capture = self._cued_capture()
        return self._show(capture, _gesture_cues(picture, own, pace), targets=[picture])

    def challenge(self, own: Collection[str], pace: float) -> RecordedRun:
        capture = self._cued_capture()
        challenge = PictureChallenge(DEAL, pace, capture.signal)
        run = self._show(capture, challenge.cues(), targets=own)
        return replace(run, guess=challenge.guess())

    def _cued_capture(self) -> CuedCapture:
        def announce(cue: Cue) -> None:
            self._device.cues.announce(replace(cue, practice=True))

        reader = self._device.reader
        return CuedCapture(self._live, reader, announce, self._device.settling.seconds_left(reader))

    def _show(self, capture: CuedCapture, cues: Iterable[Cue], targets: Collection[str]) -> RecordedRun:
        shown = []
        capture.lead_in()
        for cue in cues:
            onset = capture.signal.seconds
            shown.append(RecordedCue(onset, cue.picture in targets, cue.picture, cue.seconds, cue.round))
            capture.show(cue)
            capture.finish_cue()
        listened_samples = sum(map(len, self._blocks))
        capture.signal.delay(1)  # so that cutting to whole seconds loses nothing that the reader heard
        capture.finish_cue()
        return RecordedRun(self._recording(), tuple(shown), listened_samples)

    def _keep(self, block: Block) -> Block:
        """Keep the samples, and pass them on as the file will hold them, so that it reads the same."""
        rounded = rounded_as_stored(block, self._live.profile.headset)
        self._blocks.append(rounded)
        return rounded

    def _recording(self) -> Recording:
        """Return the whole seconds that were heard. EDF pads a part of one, and other programs read that."""
        block, rate_hz = Block.join(self._blocks), self._live.profile.rate_hz
        whole_seconds = int(len(block) / rate_hz)
        return Recording(self._live.profile, block[: round(whole_seconds * rate_hz)])


def _gesture_cues(picture: str, own: Collection[str], pace: float) -> Iterator[Cue]:
    """Yield the cues of a gesture's run. No picture follows itself, as nobody would see it change."""
    chance = SystemRandom()
    pictures = chance.sample([each for each in DEAL.deck if each not in own], _OTHER_CUES_A_RUN)
    places = chance.sample(range(1, _OTHER_CUES_A_RUN + 1), _GESTURES_A_RUN)
    for place in sorted(places, reverse=True):
        pictures.insert(place, picture)
    for number, each in enumerate(pictures, 1):
        yield Cue(each, number, len(pictures), 1, pace)
