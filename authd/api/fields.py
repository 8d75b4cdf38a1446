"""Field types that several routes share."""

import unicodedata
from datetime import UTC, datetime
from typing import Annotated, Generic, TypeVar
from urllib.parse import unquote

from fastapi import Path, Query
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from authd.api import limits
from authd.service.ids import is_invisible

Item = TypeVar("Item")
_JOINERS = "\u200c\u200d"  # invisible, but part of Persian and Indic spelling


def _printable(text: str) -> str:
    # One name typed on two keyboards must be one user.
    text = unicodedata.normalize("NFC", text)
    if text != text.strip().strip(_JOINERS) or not all(map(_belongs_in_a_name, text)):
        raise ValueError("must be printable text, with no space at either end")
    if len(text) > limits.ID_CHARACTERS:
        raise ValueError(f"must have at most {limits.ID_CHARACTERS} characters")
    return text


def _belongs_in_a_name(character: str) -> bool:
    return character.isprintable() or character in _JOINERS or unicodedata.category(character) == "Zs"


def _addressable(user_id: str) -> str:
    if user_id in (".", ".."):
        raise ValueError("cannot be . or .., which no URL can hold")
    return user_id


def _visible(name: str) -> str:
    if is_invisible(name):
        raise ValueError("needs a character that can be seen")
    return name


Name = Annotated[str, Field(min_length=1, max_length=limits.ID_CHARACTERS), AfterValidator(_printable)]
UserId = Annotated[
    Name,
    AfterValidator(_addressable),
    Field(
        description="Any printable text; a new id needs a character that can be seen. "
        "Ids are compared exactly, after Unicode NFC normalisation."
    ),
]
DisplayName = Annotated[Name, AfterValidator(_visible)]
NameInPath = Annotated[Name, BeforeValidator(unquote), Path()]
NewPin = Annotated[str, Field(min_length=limits.PIN_CHARACTERS[0], max_length=limits.PIN_CHARACTERS[1])]
OfferedPin = Annotated[str, Field(min_length=1, max_length=limits.PIN_CHARACTERS[1])]
Limit = Annotated[int, Query(ge=1, le=limits.PAGE_ITEMS)]
Offset = Annotated[int, Query(ge=0, le=10**9)]


def as_time(unix_seconds: float) -> datetime:
    return datetime.fromtimestamp(unix_seconds, UTC)


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    total: int
    limit: int
    offset: int
