"""Settles a recording's rate between its time stamps, its own word, the headset's rates and `--rate`.

Every message that suggests an option names a value that `Evidence.allows`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from drivers.errors import RecordingError
from drivers.files.timing import Pace
from drivers.files.units import is_from_later_muse
from drivers.kinds import MUSE
from drivers.limits import MIN_RATE_HZ, rate_fault
from drivers.signal import KNOWN_RATES_HZ, USUAL_RATE_HZ, Headset

_LEFT_OPEN = (0.7, 1.3)  # how far loss or a backlog can plausibly move the pace from the rate
_POLLED_REPEATS = 0.2  # the share of rows that equal the one before; a quiet MindWave's own reaches 0.14


def check_is_raw(pace: Pace | None, values: NDArray[np.float64], headset: Headset, source: str) -> None:
    """Refuses what no option can mend."""
    if pace is None:
        return
    if pace.rate_hz < MIN_RATE_HZ * 0.95:
        every = (
            f"a row every {1 / pace.rate_hz:.2g} s"
            if pace.rate_hz < 2
            else f"{pace.rate_hz:.0f} rows a second"
        )
        remedy = "record every raw sample"
        if source == "mindmonitor":
            remedy = "set Mind Monitor's recording interval to Constant and record again"
        raise RecordingError(f"The file has {every}, which is not raw EEG; {remedy}.")
    if replace(pace, even=False).known_rate(headset):
        return
    repeats = np.mean((values[1:] == values[:-1]).all(axis=1))
    if _POLLED_REPEATS < repeats < 1:
        raise RecordingError(
            f"The file has about {pace.rate_hz:.0f} rows a second, where the headset sends "
            f"{USUAL_RATE_HZ[headset]:g}, and {repeats:.0%} of them repeat the row before, as when a script "
            "polls for the latest value; record every raw sample once."
        )


def settled_rate(
    pace: Pace | None,
    values: NDArray[np.float64],
    headset: Headset,
    stated: float | None,
    given: float | None,
) -> float:
    """`stated` is the file's own word, and `given` the user's."""
    if stated and (fault := rate_fault(stated)):
        raise RecordingError(f"The file states {fault}; record the raw signal at its full rate.")
    claimed = stated or given
    if pace is None:
        if claimed:
            return claimed
        raise RecordingError(
            "The file has no times, or too few, to tell its sample rate; "
            f"give it, as in --rate {USUAL_RATE_HZ[headset]:g}."
        )
    evidence = Evidence(pace, headset, headset == MUSE.name and is_from_later_muse(values))
    measured = evidence.rate()
    if claimed and evidence.allows(claimed):
        return claimed
    if measured and not claimed:
        return measured
    if stated or measured:
        remedy = "export it again" if stated else "leave out --rate"
        raise RecordingError(
            f"The file's times show {measured or pace.rate_hz:.0f} Hz, not {claimed:g}; {remedy}."
        )
    usual = USUAL_RATE_HZ[headset]
    likely = next(filter(evidence.allows, KNOWN_RATES_HZ[headset]), None)
    fate = "lost" if pace.rate_hz < (likely or usual) else "repeated"
    remedy = "record every raw sample once"
    if likely:
        remedy = f"record again, or read it as it is with --rate {likely:g}"
    raise RecordingError(
        f"The file's times show about {pace.rate_hz:.0f} rows a second, where the headset sends "
        f"{likely or usual:g}, so samples may have been {fate}; {remedy}."
    )


@dataclass(frozen=True)
class Evidence:
    pace: Pace
    headset: Headset
    later_muse: bool  # the models since 2016 run only at 256 Hz, however many packets they lose

    def rate(self) -> float | None:
        """None if the times leave it open."""
        usual, near = USUAL_RATE_HZ[self.headset], replace(self.pace, even=False).known_rate(self.headset)
        if self._was_chosen():
            return round(self.pace.rate_hz)
        if near and (near == usual or not self.later_muse):
            return near
        # muselsl can fit an even line to its times, across any loss.
        may_be_loss = self.later_muse and _LEFT_OPEN[0] < self.pace.rate_hz / usual < 1
        return round(self.pace.rate_hz) if self.pace.even and not may_be_loss else None

    def allows(self, rate_hz: float) -> bool:
        own, known = self.rate(), KNOWN_RATES_HZ[self.headset]
        if rate_hz == own or self.pace.matches(rate_hz):
            return True
        if self.pace.even and rate_hz not in known:
            return False
        if self._was_chosen() or (own in known and (self.pace.even or own > rate_hz)):
            return replace(self.pace, even=False).matches(rate_hz)
        return _LEFT_OPEN[0] < self.pace.rate_hz / rate_hz < _LEFT_OPEN[1]

    def _was_chosen(self) -> bool:
        """People resample to an even, round rate, and downwards if it is near the headset's."""
        rate_hz = round(self.pace.rate_hz, 1)
        is_just_above = 1 < rate_hz / USUAL_RATE_HZ[self.headset] < 1.06
        return self.pace.even and not rate_hz % 10 and not is_just_above
