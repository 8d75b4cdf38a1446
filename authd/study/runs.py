"""Records one run from the headset, through the same captures that a kiosk uses."""

import math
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
from drivers.signal import Block, Profile, Recording
from models.answers.cues import Cue

_GESTURES_A_RUN, _OTHER_CUES_A_RUN = 6, 10
_FILLING_STEP_SECONDS = 0.1


@dataclass(frozen=True)
class RecordedRun:
    recording: Recording
    cues: tuple[RecordedCue, ...] = ()
    listened_samples: int = 0  # when the cues ended
    guess: frozenset[str] | None = None  # of a challenge


class _Tape:
    """The samples that a capture has heard."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._blocks: list[Block] = []

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def keep(self, block: Block) -> Block:
        """Keep the samples, and pass them on as the file will hold them, so that it reads the same."""
        rounded = rounded_as_stored(block, self._profile.headset)
        self._blocks.append(rounded)
        return rounded

    def whole_seconds(self) -> Recording:
        """Return the samples up to the last whole second. EDF would pad a part of one with made-up values."""
        rate_hz = self._profile.rate_hz
        rows = round(int(len(self) / rate_hz) * rate_hz)
        return Recording(self._profile, Block.join(self._blocks)[:rows])


class Recorder:
    """Records one run from a capture that is already open. The faults of a capture pass through it."""

    def __init__(self, device: ManagedDevice, live: LiveCapture) -> None:
        self._device = device
        self._live = live
        self._tape = _Tape(live.profile)
        live.tap = self._tape.keep

    def rest(self, task: str, seconds: float) -> RecordedRun:
        """Record until there is so much usable signal, as an enrolment does."""
        self._live.prompt(task, seconds)
        self._live.enrolment(seconds)
        return RecordedRun(self._tape.whole_seconds())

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
        listened_samples = len(self._tape)
        # Listen on to a whole second, so that the file has all that the reader heard.
        end_seconds = math.ceil(capture.signal.seconds)
        while capture.signal.seconds < end_seconds:
            capture.signal.delay(_FILLING_STEP_SECONDS)
            capture.finish_cue()
        return RecordedRun(self._tape.whole_seconds(), tuple(shown), listened_samples)


def _gesture_cues(picture: str, own: Collection[str], pace: float) -> Iterator[Cue]:
    """Yield the cues of a gesture's run. No picture follows itself, as nobody would see it change."""
    chance = SystemRandom()
    pictures = chance.sample([each for each in DEAL.deck if each not in own], _OTHER_CUES_A_RUN)
    places = chance.sample(range(1, _OTHER_CUES_A_RUN + 1), _GESTURES_A_RUN)
    for place in sorted(places, reverse=True):
        pictures.insert(place, picture)
    for number, each in enumerate(pictures, 1):
        yield Cue(each, number, len(pictures), 1, pace)
