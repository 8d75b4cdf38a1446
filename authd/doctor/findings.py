"""What a check finds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from authd.service.error_codes import EXPECTED


@dataclass(frozen=True)
class Finding:
    check: str
    status: Literal["ok", "warning", "failed"]
    detail: str


def guarded(check: str, findings: Iterator[Finding]) -> Iterator[Finding]:
    """Pass the findings on, and turn an error that ends them into one more, so that the other checks run."""
    try:
        yield from findings
    except EXPECTED as error:
        yield Finding(check, "failed", str(error))
    except OSError as error:
        yield Finding(check, "failed", f"{error.filename}: {error.strerror}. Run doctor with sudo.")
