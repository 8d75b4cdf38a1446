"""The errors that drivers and file readers raise.

Each message is one line that names the cause and the remedy, so that it can be shown to the user as it is.
"""


class DeviceError(Exception):
    """A headset cannot be read."""


class RecordingError(Exception):
    """A file cannot be read as raw EEG, or a recording cannot be saved."""

    @property
    def advises_option(self) -> bool:
        """Whether the message tells the user to give, change or leave out `--headset` or `--rate`.

        Messages spell these as the commands do. A caller that takes them another way, such as in a form or
        in a device's settings, can then add how they are spelled there.
        """
        return " --" in str(self)


class RecordingTooLargeError(RecordingError):
    """A file is, or unpacks to, more than the reader was allowed to take."""
