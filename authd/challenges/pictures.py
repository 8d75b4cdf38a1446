"""The picture challenge: the whole deck goes by, and the wearer answers their own pictures."""

from collections.abc import Iterator
from random import SystemRandom

from authd.challenges.base import Challenge, Guess
from authd.pictures import Deal
from models.answers.cues import Cue, CuedSignal
from models.answers.rounds import Rounds

_SECONDS_SPOILED_BY_AN_ANSWER = 3.3  # the gesture, and the windows that overlap it


class PictureChallenge(Challenge):
    """Shows the deck in a random order, and then repeats doubtful pictures until the answers are clear."""

    def __init__(self, deal: Deal, picture_seconds: float, signal: CuedSignal) -> None:
        super().__init__(deal)
        self._picture_seconds = picture_seconds
        self.rounds = Rounds(signal, deal.deck, deal.secret_size, picture_seconds, SystemRandom())

    def cues(self) -> Iterator[Cue]:
        while cue := self.rounds.next_cue():
            yield cue

    def guess(self) -> Guess | None:
        return self.rounds.guess

    def likely_guess(self) -> Guess:
        return self.rounds.likeliest_set()

    def least_quiet_seconds(self) -> float:
        deck_seconds = len(self.deal.deck) * self._picture_seconds
        return max(0.0, deck_seconds - self.deal.secret_size * _SECONDS_SPOILED_BY_AN_ANSWER)
