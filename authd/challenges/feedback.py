"""What a practice tells its wearer: what was seen, what to make of it, and the pace that would suit them."""

from collections.abc import Collection, Sequence
from typing import Literal

from pydantic import BaseModel, Field

from authd.pictures import SLOWEST_PICTURE_SECONDS
from models.answers.cues import late_seconds
from models.answers.manner import Manner
from models.answers.naming import GestureSeen

Finding = Literal["reads_well", "faint", "late", "other_pictures", "no_gesture"]

# Only these are suggested, so that nobody's pace is theirs alone.
PACES = (0.8, 1.0, 1.2, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0, 12.0, SLOWEST_PICTURE_SECONDS)
# A usual rule for switch scanning: the lag should be this share of the pace (Simpson and others, 2006).
_LAG_SHARE = 0.65
_LONG_GESTURE_SECONDS = 1.5  # the time that any gesture but an ordinary blink needs
_CLEAR = 0.9


class Practice(BaseModel):
    passed: bool = Field(description="Whether a sign-in would have read these pictures.")
    missed: list[str] = Field(description="The wearer's pictures that got no answer, not even a late one.")
    extra: list[str] = Field(description="Other pictures that got one.")
    repeats: int = Field(description="How many cues followed the deck.")
    finding: Finding = Field(description="What to tell the wearer.")
    gesture: GestureSeen | None = Field(description="The gesture that was seen, or null if none was.")
    clarity: float = Field(description="From 0 to 1: how surely one answer can be told from a stray.")
    lag_seconds: float | None = Field(description="The usual time from a cue to its answer.")
    picture_seconds: float = Field(description="The pace of this practice.")
    suggested_picture_seconds: float | None = Field(description="The pace that would suit the wearer.")


def report(
    manner: Manner | None,
    deck: Sequence[str],
    own: Collection[str],
    *,
    pace: float,
    is_read_right: bool,
    repeats: int,
) -> Practice:
    """Put a practice's result together. Without a `manner` no gesture was seen, and nothing is credited."""
    # Without answers in time, the right guess was luck, which a short practice has now and then.
    passed = is_read_right and manner is not None and manner.lag_seconds < pace + late_seconds(pace) / 2
    answered = {deck[place] for place in manner.answered} if manner else set()
    if passed:
        answered = set(own)
    return Practice(
        passed=passed,
        missed=sorted(set(own) - answered),
        extra=sorted(answered - set(own)),
        repeats=repeats,
        finding=_finding(manner, pace, passed=passed, is_own_set=answered == set(own)),
        gesture=manner.gesture if manner else None,
        clarity=round(manner.clarity, 2) if manner else 0,
        lag_seconds=round(manner.lag_seconds, 2) if manner else None,
        picture_seconds=pace,
        suggested_picture_seconds=suggested_pace(manner) if manner else None,
    )


def suggested_pace(manner: Manner) -> float:
    """Return the fastest pace at which this wearer's answers fall well within their own cues."""
    needed = max(manner.lag_seconds / _LAG_SHARE, manner.longest_lag_seconds)
    if manner.gesture != "blink":
        needed = max(needed, _LONG_GESTURE_SECONDS)
    return next((pace for pace in PACES if pace >= needed), SLOWEST_PICTURE_SECONDS)


def _finding(manner: Manner | None, pace: float, *, passed: bool, is_own_set: bool) -> Finding:
    """Name the one thing that matters most. The pictures are blamed only for clear answers in time."""
    if manner is None:
        return "no_gesture"
    if manner.lag_seconds > pace or (not passed and manner.longest_lag_seconds > pace):
        return "late"
    if manner.clarity < _CLEAR:
        return "faint"
    if passed:
        return "reads_well"
    return "faint" if is_own_set else "other_pictures"
