"""A simulated wearer: who they are, how they answer cues, and when they blink."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drivers.signal import Profile
from drivers.simulator import BLINK_SECONDS, Person, simulated_blink, simulated_clench

Gesture = Literal["blink", "clench"]

DEFAULT_GESTURE: Gesture = "blink"
DEFAULT_LAG_SECONDS = 0.45
DEFAULT_BLINKS_PER_MINUTE = 10.0
LAG_SPREAD_SECONDS = 0.03  # either way

_GESTURES = {"blink": simulated_blink, "clench": simulated_clench}
_NATURAL_SIZE = 0.5  # of a deliberate blink


@dataclass(frozen=True)
class SimulatedWearer:
    """Someone who wears a simulated headset, and answers the cues of `pictures` with `gesture`."""

    person: Person  # fixes the traits of their EEG
    pictures: Collection[str] = ()
    gesture: Gesture = DEFAULT_GESTURE
    lag_seconds: float = DEFAULT_LAG_SECONDS  # from a cue to the start of its answer
    blinks_per_minute: float = DEFAULT_BLINKS_PER_MINUTE  # natural ones, which answer nothing


@dataclass(frozen=True)
class _Movement:
    """One gesture or natural blink, as microvolts to add from the row `start` on."""

    start: int
    samples: NDArray[np.float64]

    @property
    def end(self) -> int:
        return self.start + len(self.samples)

    def overlaps(self, other: "_Movement") -> bool:
        return self.start < other.end and other.start < self.end


class Face:
    """The gestures and natural blinks of whoever wears a headset, during one connection.

    A position counts rows from the start of the connection. No method changes the signal before the position
    that it is given, which may have been read already. The caller must hold a lock.
    """

    def __init__(self, profile: Profile, chance: np.random.Generator) -> None:
        self._profile = profile
        self._chance = chance
        self._wearer: SimulatedWearer | None = None
        self._gestures: list[_Movement] = []
        self._natural_blinks: list[_Movement] = []
        self._next_blink = math.inf

    def change_wearer(self, wearer: SimulatedWearer | None, position: int) -> None:
        """Go on as this wearer, or as nobody. Answers that the last one had yet to begin are dropped."""
        self._wearer = wearer
        self._gestures = [gesture for gesture in self._gestures if gesture.start < position]
        self._next_blink = position + self._rows_between_blinks()

    def see(self, picture: str, position: int) -> None:
        """Answer a cue that is shown at this position, if its picture is one of the wearer's."""
        if self._wearer and picture in self._wearer.pictures:
            spread = self._chance.uniform(-LAG_SPREAD_SECONDS, LAG_SPREAD_SECONDS)
            self.gesture(position, after_seconds=self._wearer.lag_seconds + spread)

    def gesture(self, position: int, after_seconds: float = 0.0) -> None:
        """Make the wearer's gesture, which they decide on at this position.

        A natural blink that is in its way is left out, or cut short if it has begun by then.
        """
        if self._wearer is None:
            return
        start = position + round(after_seconds * self._profile.rate_hz)
        gesture = _Movement(start, _GESTURES[self._wearer.gesture](self._profile, self._chance))
        self._gestures.append(gesture)
        kept = []
        for blink in self._natural_blinks:
            if not blink.overlaps(gesture):
                kept.append(blink)
            elif blink.start < position:
                kept.append(_Movement(blink.start, blink.samples[: gesture.start - blink.start]))
        self._natural_blinks = kept

    def blink_between(self, position: int, end: int) -> None:
        """Make the natural blinks that begin in these rows, except where a gesture is planned."""
        if self._next_blink < position:  # it fell due while the wearer was not blinking
            self._next_blink = position + self._rows_between_blinks()
        while self._next_blink < end:
            samples = _NATURAL_SIZE * simulated_blink(self._profile, self._chance)
            blink = _Movement(int(self._next_blink), samples)
            if not any(blink.overlaps(gesture) for gesture in self._gestures):
                self._natural_blinks.append(blink)
            self._next_blink += self._rows_between_blinks()

    def forget_before(self, position: int) -> None:
        """Drop whatever had ended by this position."""
        self._gestures = [gesture for gesture in self._gestures if gesture.end > position]
        self._natural_blinks = [blink for blink in self._natural_blinks if blink.end > position]

    def add_to(self, eeg: NDArray[np.float64], position: int) -> None:
        """Add the gestures and blinks, in place, to EEG whose first row is at this position."""
        for movement in (*self._gestures, *self._natural_blinks):
            start, end = max(position, movement.start), min(position + len(eeg), movement.end)
            if start < end:
                part = movement.samples[start - movement.start : end - movement.start]
                eeg[start - position : end - position] += part

    def _rows_between_blinks(self) -> float:
        """Draw the rows from the start of one natural blink to that of the next, which it never overlaps."""
        if self._wearer is None or self._wearer.blinks_per_minute == 0:
            return math.inf
        mean_pause = 60 / self._wearer.blinks_per_minute - BLINK_SECONDS
        return (BLINK_SECONDS + self._chance.exponential(mean_pause)) * self._profile.rate_hz
