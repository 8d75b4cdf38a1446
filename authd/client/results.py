"""What the client's calls return."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal, TypeVar

Result = TypeVar("Result", "Cue", "Decision", "Enrolment", "Verdict", "Identification")
Json = dict[str, Any]


@dataclass(frozen=True)
class Enrolment:
    """What `enroll` stored. The `warnings` are for an administrator, and did not stop it."""

    user_id: str
    headset: str
    task: str
    visits: int
    seconds_used: float
    source: str | None
    quality: list[Json]
    warnings: Sequence[str] = ()
    created: bool | None = None


class _AcceptOrReject:
    """A result that is true only after an accept."""

    decision: Literal["accept", "reject"]

    @property
    def accepted(self) -> bool:
        return self.decision == "accept"

    def __bool__(self) -> bool:
        """Return whether it is an accept, so that `if client.verify(...)` cannot let everyone in."""
        return self.accepted


@dataclass(frozen=True)
class Verdict(_AcceptOrReject):
    """The answer to `verify`. It is true only after an accept."""

    decision: Literal["accept", "reject"]
    factors: list[str]
    reason: str
    attempt_id: str
    seconds_used: float
    source: str | None
    score: float | None = None
    threshold: float | None = None
    display_name: str | None = None


@dataclass(frozen=True)
class Decision(_AcceptOrReject):
    """One decision from the feed. Keep its `id` to go on from there later."""

    id: str
    attempt_id: str
    user_id: str
    decision: Literal["accept", "reject"]
    factors: list[str]
    device: str | None
    source: str | None
    kiosk: str
    time: datetime


@dataclass(frozen=True)
class Identification:
    """The answer to `identify`. Its `user_id` is None if nobody matches."""

    user_id: str | None
    reason: str
    attempt_id: str
    seconds_used: float
    source: str | None
    score: float | None
    threshold: float | None


@dataclass(frozen=True)
class Cue:
    """Show `picture` at once, for `seconds`. It is `number` of `count` in its round; later rounds repeat.

    Never show a cue with `practice` as a sign-in's, since whoever began the practice learns the answers.
    """

    picture: str
    number: int
    count: int
    round: int
    seconds: float
    practice: bool = False


@dataclass(frozen=True)
class Event:
    """One server-sent event, with its JSON data decoded."""

    name: str
    data: Json
    id: str | None = None


def known_fields(kind: type[Result], answer: Json) -> Result:
    """Build a result from the fields that it knows, since a newer daemon may add others."""
    return kind(**{field.name: answer[field.name] for field in fields(kind) if field.name in answer})
