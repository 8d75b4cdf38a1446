"""Settles the sample rate of a table, or of an XDF stream that declares none.

Four things bear on it: the pace of the time stamps, a rate that the file states, the rates that the headset
is known to have, and the user's `--rate`. A message that suggests a `--rate` against the time stamps names
one that `_Evidence.allows`, so that following the advice works.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.errors import RecordingError
from drivers.files.timing import NEAR, Pace
from drivers.files.units import is_from_later_muse
from drivers.kinds import MUSE
from drivers.limits import MIN_RATE_HZ, rate_fault
from drivers.signal import KNOWN_RATES_HZ, USUAL_RATE_HZ, Headset

# How far loss or a backlog can plausibly move the pace, as a ratio to the true rate.
_LEAST_PLAUSIBLE_RATIO = 0.7
_GREATEST_PLAUSIBLE_RATIO = 1.3
_SLOWEST_RAW_PACE_HZ = MIN_RATE_HZ * 0.95  # a little under the lowest rate, since a pace is not exact
_SLOWEST_PACE_TOLD_PER_SECOND_HZ = 2  # a message gives a slower one as the seconds between rows
_POLLED_REPEATS = 0.2  # the share of rows that equal the one before; a quiet MindWave's own reaches 0.14
_ROUND_RATE_STEP_HZ = 10


def check_is_raw(pace: Pace | None, values: NDArray[np.float64], headset: Headset, source: str) -> None:
    """Raise `RecordingError` if the rows come too slowly to be raw EEG, or were polled by a script.

    A script that polls for the latest value skips some samples and repeats others. No option can mend
    either fault, so this is checked before any message suggests one. Without a pace, nothing is refused.
    """
    if pace is None:
        return
    if pace.rate_hz < _SLOWEST_RAW_PACE_HZ:
        raise _too_slow(pace, source)
    if pace.nearby_rate(headset):
        return
    repeats = np.mean((values[1:] == values[:-1]).all(axis=1))
    if _POLLED_REPEATS < repeats < 1:  # if every row repeats, the signal is flat rather than polled
        raise RecordingError(
            f"The file has about {pace.rate_hz:.0f} rows a second, where the headset sends "
            f"{USUAL_RATE_HZ[headset]:g}, and {repeats:.0%} of them repeat the row before, as when a script "
            "polls for the latest value; record every raw sample once."
        )


def _too_slow(pace: Pace, source: str) -> RecordingError:
    """Build the error for a file whose rows come too slowly to be raw EEG."""
    if pace.rate_hz < _SLOWEST_PACE_TOLD_PER_SECOND_HZ:
        how_often = f"a row every {1 / pace.rate_hz:.2g} s"
    else:
        how_often = f"{pace.rate_hz:.0f} rows a second"
    remedy = "record every raw sample"
    if source == "mindmonitor":
        remedy = "set Mind Monitor's recording interval to Constant and record again"
    return RecordingError(f"The file has {how_often}, which is not raw EEG; {remedy}.")


def settled_rate(
    pace: Pace | None,
    values: NDArray[np.float64],
    headset: Headset,
    *,
    stated_hz: float | None,
    given_hz: float | None,
) -> float:
    """Return the sample rate, in Hz, at which to read the values.

    `stated_hz` is the rate that the file states, and `given_hz` the one that the user gave. The first of
    those that is known is used, if the time stamps allow it. With neither, the time stamps decide. Raises
    `RecordingError` if they contradict that rate, or if nothing settles one.
    """
    if stated_hz and (fault := rate_fault(stated_hz)):
        raise RecordingError(f"The file states {fault}; record the raw signal at its full rate.")
    claimed_hz = stated_hz or given_hz
    if pace is None:
        if claimed_hz:
            return claimed_hz
        raise RecordingError(
            "The file has no times, or too few, to tell its sample rate; "
            f"give it, as in --rate {USUAL_RATE_HZ[headset]:g}."
        )

    evidence = _Evidence(pace, headset, is_later_muse=headset == MUSE.name and is_from_later_muse(values))
    measured_hz = evidence.measured_rate()
    if claimed_hz and evidence.allows(claimed_hz):
        return claimed_hz
    if measured_hz and not claimed_hz:
        return measured_hz
    if stated_hz or measured_hz:
        remedy = "export it again" if stated_hz else "leave out --rate"
        raise RecordingError(
            f"The file's times show {measured_hz or pace.rate_hz:.0f} Hz, not {claimed_hz:g}; {remedy}."
        )
    raise _lost_or_repeated(evidence)


@dataclass(frozen=True)
class _Evidence:
    """What a file's time stamps and values show about its sample rate."""

    pace: Pace
    headset: Headset
    is_later_muse: bool  # the models since 2016 run only at 256 Hz, however many packets they lose

    def measured_rate(self) -> float | None:
        """Return the rate that the time stamps show by themselves, or None if they leave it open."""
        if self._was_resampled():
            return round(self.pace.rate_hz)
        usual_hz = USUAL_RATE_HZ[self.headset]
        nearby_hz = self.pace.nearby_rate(self.headset)
        if nearby_hz and (nearby_hz == usual_hz or not self.is_later_muse):
            return nearby_hz
        # Even stamps are taken at their word, unless loss could explain them: muselsl can fit an even line
        # to its times, across any loss.
        may_be_loss = self.is_later_muse and _LEAST_PLAUSIBLE_RATIO < self.pace.rate_hz / usual_hz < 1
        if self.pace.is_even and not may_be_loss:
            return round(self.pace.rate_hz)
        return None

    def allows(self, rate_hz: float) -> bool:
        """Say whether the file could be at this rate, which it states or which the user gave."""
        measured_hz = self.measured_rate()
        if rate_hz == measured_hz or self.pace.matches(rate_hz):
            return True
        known_rates = KNOWN_RATES_HZ[self.headset]
        if self.pace.is_even and rate_hz not in known_rates:
            return False  # only one of the headset's own rates can overrule even stamps
        # Uneven stamps at a known rate may come from a faster stream that lost samples, but not a slower one.
        shows_known_rate = measured_hz in known_rates and (self.pace.is_even or measured_hz > rate_hz)
        if self._was_resampled() or shows_known_rate:
            return self.pace.is_near(rate_hz)
        return _LEAST_PLAUSIBLE_RATIO < self.pace.rate_hz / rate_hz < _GREATEST_PLAUSIBLE_RATIO

    def _was_resampled(self) -> bool:
        """Say whether the stamps are even and at a round rate, such as 250 Hz, that someone chose.

        A rate just above the headset's, such as 260 Hz, does not count. People who resample to a rate that
        near go downwards, so that one is the headset's own rate, timed inexactly.
        """
        rate_hz = round(self.pace.rate_hz, 1)
        is_round = rate_hz % _ROUND_RATE_STEP_HZ == 0
        is_just_above = 1 < rate_hz / USUAL_RATE_HZ[self.headset] < NEAR.highest
        return self.pace.is_even and is_round and not is_just_above


def _lost_or_repeated(evidence: _Evidence) -> RecordingError:
    """Build the error for a pace that settles no rate. It offers a `--rate` if a known one is allowed."""
    pace_hz = evidence.pace.rate_hz
    allowed_hz = next(filter(evidence.allows, KNOWN_RATES_HZ[evidence.headset]), None)
    expected_hz = allowed_hz or USUAL_RATE_HZ[evidence.headset]
    fate = "lost" if pace_hz < expected_hz else "repeated"
    remedy = "record every raw sample once"
    if allowed_hz:
        remedy = f"record again, or read it as it is with --rate {allowed_hz:g}"
    return RecordingError(
        f"The file's times show about {pace_hz:.0f} rows a second, where the headset sends "
        f"{expected_hz:g}, so samples may have been {fate}; {remedy}."
    )
