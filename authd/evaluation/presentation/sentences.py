"""The parts of which the report's plain sentences are made."""

from dataclasses import dataclass, field

from authd.evaluation.presentation.tables import percent
from models.metrics import Estimate

_UNSURE = "too little data to say how sure"


@dataclass(frozen=True)
class Outcome:
    """One part of what a kiosk would get."""

    title: str
    figures: list[str]  # a sentence each
    basis: str
    details: list[str] = field(default_factory=list)  # the figures for some of the trials


def likely_percent(rate: Estimate) -> str:
    """Return a rate as in "12.0% (likely 8.0% to 17.0%)"."""
    spread = _UNSURE
    if rate.interval:
        spread = f"likely {percent(rate.interval[0])}% to {percent(rate.interval[1])}%"
    return f"{percent(rate.value)}% ({spread})"


def likely_seconds(seconds: Estimate) -> str:
    spread = _UNSURE
    if seconds.interval:
        low, high = (f"{end:.1f}" for end in seconds.interval)
        spread = "the same for everyone" if low == high else f"likely {low} to {high} s"
    return f"{seconds.value:.1f} s ({spread})"


def counted(number: float, one: str, several: str = "") -> str:
    """Return a number with its noun, whose plural is `several` if it does not just gain an s."""
    return f"{number:,g} {one if number == 1 else several or one + 's'}"
