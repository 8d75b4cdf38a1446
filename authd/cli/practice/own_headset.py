"""A headset that `practice` opens itself. It runs the daemon's code, with no store and no token."""

import time
from collections.abc import Callable, Generator

from authd.capture.contact import contact_of
from authd.capture.cued import CuedCapture
from authd.challenges.feedback import Practice
from authd.cli.practice.headset import Status
from authd.client import Cue
from authd.service.devices.managed import ManagedDevice
from authd.service.practice import run_practice
from authd.settings import PolicySettings
from drivers.config import DeviceConfig
from drivers.simulated import SimulatedDevice
from drivers.simulated_wearer import SimulatedWearer
from models.answers import cues
from models.answers.model import answer_model_in

_TICK_SECONDS = 0.2


class OwnHeadset:
    """Reads the headset from now until `close`."""

    is_through_daemon = False

    def __init__(self, name: str, config: DeviceConfig, policy: PolicySettings) -> None:
        self.introduction = f"Opening the headset {name} directly, without a daemon."
        self._policy = policy
        self._answer_model = answer_model_in(policy.priors)
        self._device = ManagedDevice(name, config, policy)
        self._reader = self._device.reader
        self._reader.start()

    def close(self) -> None:
        self._reader.stop()

    def statuses(self) -> Generator[Status]:
        reader = self._reader
        while True:
            now = reader.status()
            seconds = now.samples / now.profile.rate_hz if now.profile else 0.0
            yield Status(reader.name, reader.source, now.state, now.detail, seconds, contact_of(reader))
            time.sleep(_TICK_SECONDS)

    def throwaway_pictures(self) -> list[str]:
        return self._policy.deal.new_secret()

    def practise(self, pictures: list[str], pace: float | None, show: Callable[[Cue], None]) -> Practice:
        def announce(cue: cues.Cue) -> None:
            show(Cue(cue.picture, cue.number, cue.count, cue.round, cue.seconds, practice=True))

        reader, policy = self._reader, self._policy
        if isinstance(reader, SimulatedDevice) and reader.person is not None:
            reader.wear(SimulatedWearer(reader.person, pictures))
        with self._device.capture("practise", is_cancelled=lambda: False) as live:
            settle_seconds = self._device.settling.seconds_left(reader)
            capture = CuedCapture(live, reader, announce, settle_seconds, self._answer_model)
            return run_practice(capture, policy.deal, pictures, pace or policy.picture_seconds)
