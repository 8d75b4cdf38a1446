"""One vocabulary for failures, shared by responses and the audit trail."""

from authd.errors import AuthdError
from drivers.errors import DeviceError, RecordingError, RecordingTooLargeError
from models.errors import (
    MissingTemplateError,
    ModelError,
    PoorSignalError,
    TooFewPeopleError,
    UnsupportedTargetError,
)

EXPECTED = (AuthdError, DeviceError, RecordingError, ModelError)

_CODES: dict[type[Exception], tuple[int, str]] = {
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
    """The HTTP status and the stable code."""
    if isinstance(error, AuthdError):
        return error.status, error.code
    return next((_CODES[kind] for kind in type(error).__mro__ if kind in _CODES), (500, "internal_error"))
