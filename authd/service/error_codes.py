"""Gives every exception an HTTP status and a stable code, so that responses and the audit trail agree.

The errors of `authd` carry their own. Those of `drivers` and `models`, which know nothing of HTTP, get theirs
here.
"""

from authd.errors import AuthdError
from drivers.errors import DeviceError, RecordingError, RecordingTooLargeError
from models.errors import (
    MissingTemplateError,
    ModelError,
    PoorSignalError,
    TooFewPeopleError,
    UnsupportedTargetError,
)

# Failures whose messages are written for the user. Anything else is a fault, which responses do not describe.
EXPECTED = (AuthdError, DeviceError, RecordingError, ModelError)

_STATUS_AND_CODE: dict[type[Exception], tuple[int, str]] = {
    DeviceError: (503, "device_unavailable"),
    RecordingTooLargeError: (413, "too_large"),
    RecordingError: (422, "bad_recording"),
    PoorSignalError: (422, "poor_signal"),
    MissingTemplateError: (409, "no_template"),
    TooFewPeopleError: (409, "too_few_people"),
    UnsupportedTargetError: (409, "unsupported_target"),
    ModelError: (409, "unsuitable_method"),
}


def classify(error: BaseException) -> tuple[int, str]:
    """Return an error's HTTP status and stable code, by the most specific of its classes that has them."""
    if isinstance(error, AuthdError):
        return error.status, error.code
    for kind in type(error).__mro__:
        if kind in _STATUS_AND_CODE:
            return _STATUS_AND_CODE[kind]
    return 500, "internal_error"
