"""The deck of the picture challenge, and what a secret dealt from it is worth."""

import math
import secrets
from dataclasses import dataclass

# Stored secrets depend on these names and their order. `authd/pages/pictures` has each drawn and spoken.
DECK = (
    *("anchor", "bell", "cat", "drum", "fish", "flower", "glasses", "house"),
    *("key", "moon", "pencil", "rocket", "snowman", "star", "train", "umbrella"),
)


@dataclass(frozen=True)
class Deal:
    """How secrets are dealt: so many pictures, drawn at random from a deck."""

    secret_size: int
    deck: tuple[str, ...]

    def __str__(self) -> str:
        """Name the deal. That is stored beside a secret, which counts only while the site deals so."""
        return f"{self.secret_size} of {len(self.deck)}"

    @property
    def chance(self) -> float:
        """The chance that one guess at a secret is right."""
        return 1 / math.comb(len(self.deck), self.secret_size)

    def new_secret(self) -> list[str]:
        return sorted(secrets.SystemRandom().sample(self.deck, self.secret_size))
