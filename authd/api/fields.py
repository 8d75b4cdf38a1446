"""Field types that several routes share."""

import unicodedata
from datetime import UTC, datetime
from typing import Annotated, Generic, TypeVar
from urllib.parse import unquote

from fastapi import Path, Query
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from authd.api import limits

Item = TypeVar("Item")


def _printable(text: str) -> str:
    if not text.isprintable() or text != text.strip():
        raise ValueError("must be printable text, with no space at either end")
    # One name typed on two keyboards must be one user.
    return unicodedata.normalize("NFC", text)


def _addressable(user_id: str) -> str:
    if user_id in (".", ".."):
        raise ValueError("cannot be . or .., which no URL can hold")
    return user_id


Name = Annotated[str, Field(min_length=1, max_length=limits.ID_CHARACTERS), AfterValidator(_printable)]
UserId = Annotated[Name, AfterValidator(_addressable)]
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
