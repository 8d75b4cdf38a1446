"""Failures that reach a user. Each message is one line naming the cause and the remedy."""

import math

# What each error code tells a caller, as docs/reference.md prints it. The classes below carry most codes,
# and `authd.service.error_codes` gives the others to the errors of `drivers` and `models`.
MEANINGS = {
    "unauthorized": "The token is missing, unknown, revoked or expired.",
    "forbidden": "The token has the wrong role or headset, the request came from another site, "
    "or uploads are off.",
    "not_found": "There is no such item or route.",
    "method_not_allowed": "The route takes another method.",
    "request_timeout": "The body came too slowly.",
    "already_enrolled": "The id is taken.",
    "device_busy": "The device is taking another capture.",
    "no_template": "The user's visits lack what the method needs.",
    "too_few_people": "The method needs more enrolled people.",
    "unsuitable_method": "The method cannot judge this headset.",
    "unsupported_target": "The data cannot support so low a false accept rate.",
    "feed_gap": "The feed no longer has every decision after your position.",
    "too_large": "The request is over a limit.",
    "poor_signal": "The EEG could not be measured. This is not a rejection, so let the person try again.",
    "bad_recording": "A file cannot be read as raw EEG.",
    "invalid_request": "A field is wrong.",
    "locked_out": "The name or its PIN has failed too often. Wait for `Retry-After` seconds.",
    "rate_limited": "The device has had too many failures, or too many event streams are open. "
    "Wait for `Retry-After` seconds.",
    "internal_error": "This is a bug, and the log has its cause.",
    "device_unavailable": "The headset cannot be read. Try again.",
    "store_unavailable": "The database cannot be reached. Try again.",
    "not_ready": "The daemon is still preparing. Try again.",
    "cancelled": "The client left, or the daemon is stopping. Try again.",
    "record_damaged": "A stored row was altered, and an administrator must act.",
    "unavailable": "The `detail` names a fault that has no code of its own.",
}


class AuthdError(Exception):
    """A failure with the HTTP `status` and the `code` that the REST API reports. Later releases keep both."""

    status = 503
    code = "unavailable"

    def __init__(self, message: str, *, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = None if retry_after is None else max(1, math.ceil(retry_after))


class SettingsError(AuthdError):
    pass


class UnauthorizedError(AuthdError):
    status, code = 401, "unauthorized"


class ForbiddenError(AuthdError):
    status, code = 403, "forbidden"


class NotFoundError(AuthdError):
    status, code = 404, "not_found"


class RequestTimeoutError(AuthdError):
    status, code = 408, "request_timeout"


class AlreadyEnrolledError(AuthdError):
    status, code = 409, "already_enrolled"


class DeviceBusyError(AuthdError):
    status, code = 409, "device_busy"


class FeedGapError(AuthdError):
    status, code = 410, "feed_gap"


class TooLargeError(AuthdError):
    status, code = 413, "too_large"


class InvalidRequestError(AuthdError):
    status, code = 422, "invalid_request"


class LockedOutError(AuthdError):
    status, code = 429, "locked_out"


class RateLimitedError(AuthdError):
    status, code = 429, "rate_limited"


class DeviceUnavailableError(AuthdError):
    code = "device_unavailable"


class CancelledError(AuthdError):
    code = "cancelled"


class NotReadyError(AuthdError):
    code = "not_ready"


class StoreError(AuthdError):
    code = "store_unavailable"


class DamagedRecordError(AuthdError):
    code = "record_damaged"
