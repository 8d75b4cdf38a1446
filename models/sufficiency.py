"""Whether a capture holds enough usable signal. Attempts and evaluation share these rules."""

from models.errors import PoorSignalError
from models.quality import advice
from models.windows import Windows

PROBE_USABLE_SHARE = 0.5
ENROLMENT_USABLE_SHARE = 0.25


def longest_wait(usable_seconds: float) -> float:
    """The most signal to sit through for so much that is usable."""
    return 2 * usable_seconds + 20


def require_usable(windows: Windows, seconds: float) -> None:
    if not windows.has(seconds):
        faults = advice(windows.verdicts, windows.spec.channels) or "Record for longer"
        raise PoorSignalError(
            f"Only {windows.usable_seconds:g} s of usable signal, and {seconds:g} s are needed. {faults}."
        )


def require_probe(windows: Windows, probe_seconds: float) -> None:
    require_usable(windows, probe_seconds * PROBE_USABLE_SHARE)


def require_enrolment(windows: Windows, enroll_seconds: float) -> None:
    require_usable(windows, enroll_seconds * ENROLMENT_USABLE_SHARE)
