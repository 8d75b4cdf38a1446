"""Failures whose message is one line naming the cause and the remedy."""


class DeviceError(Exception):
    """A headset cannot be read."""


class RecordingError(Exception):
    """A file cannot be read as raw EEG."""


class RecordingTooLargeError(RecordingError):
    """A file is, or unpacks to, more than the reader was allowed to take."""
