"""The parts of which the report's plain sentences are made."""

from dataclasses import dataclass, field

from authd.evaluation.presentation.tables import counted, percent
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


def bare_percent(rate: Estimate) -> str:
    return f"{percent(rate.value)}%"


def tries_not_counted(poor_signal: int, repeated: int) -> str:
    """Say how many tries of challenges were neither passed nor failed."""
    if not poor_signal and not repeated:
        return "No try was lost to poor signal, cancelled or cut off."
    lost = counted(poor_signal, "try", "tries")
    text = f"Not counted: {lost} lost to poor signal, and {repeated:,} cancelled or cut off."
    if repeated:
        text += " People may cancel a challenge that is going badly, so the pass rate may be too high."
    return text


def likely_seconds(seconds: Estimate) -> str:
    spread = _UNSURE
    if seconds.interval:
        low, high = (f"{end:.1f}" for end in seconds.interval)
        spread = "the time that most took" if low == high else f"likely {low} to {high} s"
    return f"{seconds.value:.1f} s ({spread})"
