"""Keeps a challenge's signal as frames, and reads the answers in all that it has heard so far."""

import numpy as np

from models.answers.frames import Framer
from models.answers.gestures import Sightings, Sign, find_gestures
from models.answers.likelihood import Likelihoods, weigh_cues
from models.answers.model import AnswerModel, shipped_model
from models.windows import Array, SignalSpec


class AnswerReader(Framer):
    """Takes a challenge's samples through `push`. Nothing is known of the wearer beforehand.

    It reads by the shipped model, unless it is given another.
    """

    def __init__(
        self, spec: SignalSpec, model: AnswerModel | None = None, *, may_be_filtered: bool = False
    ) -> None:
        super().__init__(spec, may_be_filtered=may_be_filtered)
        self.model = model or shipped_model()
        self.channels = spec.channels
        self._found: dict[Sign, Sightings] = {}
        self._frames_searched = 0

    def sightings(self) -> dict[Sign, Sightings]:
        """Return whatever may be a gesture. The search is repeated only when there is more signal."""
        frames = self.frames
        if len(frames.level) != self._frames_searched:
            self._found, self._frames_searched = find_gestures(frames, self.channels), len(frames.level)
        return self._found

    def weigh(self, cues: Array, *, longest_lag: float) -> Likelihoods:
        """Return the evidence for each cue. See `weigh_cues`."""
        return weigh_cues(self.model, self.frames, self.sightings(), cues, longest_lag)

    def gesture_spans(self) -> Array:
        """Return the start and end of everything that may be an answer, whether or not it counts as one.

        The result has the shape (gestures, 2), in seconds from the first sample.
        """
        return np.vstack([each.spans for each in self.sightings().values()])

    def disturbed_spans(self) -> Array:
        """Return those of the `gesture_spans` in which the EEG is not ordinary. Ordinary EEG has blinks."""
        found = self.sightings()
        return np.vstack([found[sign].spans for sign in ("muscle", "slow_blink") if sign in found])
