"""Failures that reach a user. Each message is one line naming the cause and the remedy."""

import math


class AuthdError(Exception):
    """`status` and `code` are what the REST API reports; codes are stable."""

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
