"""Rules for how much usable signal a capture must hold. Attempts and evaluation share them."""

from models.errors import PoorSignalError
from models.quality import advice
from models.windows import Windows

# A recording is enough if it has usable signal for these shares of the seconds that are asked for.
PROBE_USABLE_SHARE = 0.5
ENROLMENT_USABLE_SHARE = 0.25

_WAIT_PER_USABLE_SECOND = 2
_EXTRA_WAIT_SECONDS = 20


def longest_wait(usable_seconds: float) -> float:
    """Return how many seconds of signal to listen to, at most, in order to gather so many usable ones."""
    return _WAIT_PER_USABLE_SECOND * usable_seconds + _EXTRA_WAIT_SECONDS


def require_usable(windows: Windows, seconds: float) -> None:
    """Raise `PoorSignalError` if there are fewer usable seconds than this, naming the electrodes at fault."""
    if not windows.has(seconds):
        remedy = advice(windows.verdicts, windows.spec.channels) or "Record for longer"
        raise PoorSignalError(
            f"Only {windows.usable_seconds:g} s of usable signal, and {seconds:g} s are needed. {remedy}."
        )


def require_probe(windows: Windows, probe_seconds: float) -> None:
    """Raise `PoorSignalError` if too little is usable for a recorded probe of this length."""
    require_usable(windows, probe_seconds * PROBE_USABLE_SHARE)


def require_enrolment(windows: Windows, enroll_seconds: float) -> None:
    """Raise `PoorSignalError` if too little is usable for a recorded enrolment of this length."""
    require_usable(windows, enroll_seconds * ENROLMENT_USABLE_SHARE)
