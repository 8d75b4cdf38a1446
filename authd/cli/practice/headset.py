"""What a practice needs of a headset, whether this process reads it or the daemon does."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Protocol

from authd.capture.contact import Contact
from authd.challenges.feedback import Practice
from authd.client import Cue


@dataclass(frozen=True)
class Status:
    """A headset at one moment."""

    device: str
    source: str  # "headset", "replay" or "simulated"
    state: str
    detail: str
    signal_seconds: float  # how much it has sent so far
    contact: Sequence[Contact]  # empty while it is not known

    @property
    def poor_contact(self) -> list[Contact]:
        return [each for each in self.contact if each.verdict != "good"]

    @property
    def contact_advice(self) -> str:
        """A sentence for each fault, which names its electrodes and its remedy."""
        by_hint: dict[str, list[str]] = {}
        for each in self.poor_contact:
            by_hint.setdefault(each.hint, []).append(each.electrode)
        return " ".join(f"{', '.join(electrodes)}: {hint}." for hint, electrodes in by_hint.items())


class PracticeHeadset(Protocol):
    introduction: str  # tells the wearer which headset this is, and who reads it
    is_through_daemon: bool

    def statuses(self) -> Generator[Status]:
        """Yield the headset's status about five times a second, without end."""

    def throwaway_pictures(self) -> list[str]:
        """Draw as many pictures as a secret has. They are nobody's, and are not stored."""

    def practise(self, pictures: list[str], pace: float | None, show: Callable[[Cue], None]) -> Practice:
        """Run a practice with the whole deck. A simulated wearer answers `pictures` by themselves."""
