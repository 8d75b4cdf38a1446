"""Simulated studies for benchmarks and tests, recorded by the study's own code but with no page."""

from collections.abc import Collection, Sequence
from pathlib import Path

from authd.service.devices.managed import ManagedDevice
from authd.settings import PolicySettings
from authd.study.folder import Session, opened
from authd.study.plan import DEAL, Design
from authd.study.sitting import Sitting
from drivers.config import SimulatedConfig
from drivers.signal import Headset

QUICK = Design(paces=(1.0,), rest_seconds=60)
SPEED = 400


def write_study(
    folder: Path,
    *,
    headset: Headset = "mindwave",
    people: int = 3,
    days: Sequence[int] = (0, 7),
    design: Design = QUICK,
    tasks: Collection[str] | None = None,
    forgetful: int = 0,
) -> list[str]:
    """Record a study, and return its people's codes. `tasks` names the only ones that are not skipped.

    The first `forgetful` people pick one wrong picture when they come back.
    """
    device = ManagedDevice("headset", SimulatedConfig(headset=headset, speed=SPEED), PolicySettings())
    device.reader.start()
    try:
        with opened(folder, is_rehearsal=True) as study:
            everyone = [study.new_person() for _ in range(people)]
            for place, person in enumerate(everyone):
                for number, day in enumerate(days, 1):
                    sitting = Sitting(study, device, design, person, Session(number, day))
                    take_every_step(sitting, tasks, forgets=place < forgetful)
    finally:
        device.reader.stop()
    return [person.code for person in everyone]


def take_every_step(sitting: Sitting, tasks: Collection[str] | None = None, forgets: bool = False) -> None:
    while step := sitting.step:
        if step.kind == "learn":
            sitting.learn()
        elif step.kind == "recall":
            wrong = next(picture for picture in DEAL.deck if picture not in sitting.pictures)
            sitting.recall([wrong, *sitting.pictures[1:]] if forgets else sitting.pictures)
        elif tasks is None or step.task in tasks:
            sitting.record(step, None, lambda: False)
        else:
            sitting.go_on()
