"""The interface of a challenge: its deal, its cues and its guess."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from authd.pictures import Deal
from models.answers.cues import Cue

# A secret is hashed as a set. Where order matters, each item must hold its place, as "1:cat" does.
Guess = frozenset[str]


class Challenge(ABC):
    """One challenge for one wearer. It reads a guess from the signal alone, and never sees the secret.

    A subclass must write `cues` and `guess`. The two other methods only save time.
    """

    def __init__(self, deal: Deal) -> None:
        # How the secrets that it asks for are dealt, and so how likely a guess is to be right.
        self.deal = deal

    @abstractmethod
    def cues(self) -> Iterator[Cue]:
        """Yield each cue when it is due. The caller shows it, and listens to its end before the next.

        Cues come in rounds, and a round's last has `number` equal to `count`. The EEG is judged there, and
        can pass by itself only in round 1.
        """

    @abstractmethod
    def guess(self) -> Guess | None:
        """Return the one guess that the answers make, or None if they are unclear or were cut short."""

    def likely_guess(self) -> Guess | None:
        """Near the end of a round, return what `guess` will probably be, so that it can be hashed early."""
        return None

    def least_quiet_seconds(self) -> float:
        """Return how much signal of the first round is sure to be clear of answers, wherever those fall.

        Where the EEG is needed too, the first cue waits for whatever is still missing.
        """
        return 0.0
