"""The deck of the picture challenge, the bounds of its pace, and what a secret is worth."""

import math
import secrets
from dataclasses import dataclass

# Stored secrets depend on these names and their order. `authd/pages/pictures` has each drawn and spoken.
DECK = (
    *("anchor", "bell", "cat", "drum", "fish", "flower", "glasses", "house"),
    *("key", "moon", "pencil", "rocket", "snowman", "star", "train", "umbrella"),
)
# The bounds of the pace, which is the time for each picture. The slowest is ten times the default.
FASTEST_PICTURE_SECONDS = 0.6
SLOWEST_PICTURE_SECONDS = 15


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
