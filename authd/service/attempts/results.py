"""What an attempt answers. The REST API sends these as they are."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from authd.decision import Factor

Source = Annotated[str | None, Field(description="headset, replay, simulated or upload.")]


@dataclass(frozen=True)
class ElectrodeResult:
    electrode: str
    verdict: str
    good_share: float


@dataclass(frozen=True)
class EnrollResponse:
    user_id: str
    headset: str
    task: str
    visits: int
    seconds_used: float
    source: Source
    quality: list[ElectrodeResult]
    warnings: Annotated[list[str], Field(description="Reasons to doubt the visit, which was stored even so.")]
    created: Annotated[bool, Field(description="Whether the user is new.")]


@dataclass(frozen=True)
class Forecast:
    creates: Annotated[bool, Field(description="Whether the user would be new.")]
    has_pictures: bool
    warnings: list[str]


class VerifyResponse(BaseModel):
    decision: Literal["accept", "reject"]
    factors: list[Factor]
    reason: str
    attempt_id: str
    seconds_used: float
    source: Source
    display_name: str | None = Field(default=None, description="Only after an accept, if the user has one.")
    score: float | None = Field(default=None, description="For admin tokens only.")
    threshold: float | None = Field(default=None, description="For admin tokens only.")


@dataclass(frozen=True)
class Practice:
    passed: bool
    missed: list[str]
    extra: list[str]
    repeats: int


@dataclass(frozen=True)
class Identification:
    user_id: str | None
    reason: str
    attempt_id: str
    seconds_used: float
    source: str | None
    score: float | None
    threshold: float | None
