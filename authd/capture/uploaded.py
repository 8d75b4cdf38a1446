"""The signal of one attempt, from uploaded files."""

import math
from collections.abc import Sequence

from authd.capture.features import opening_windows
from authd.errors import InvalidRequestError
from drivers.signal import Recording
from models.errors import PoorSignalError
from models.sufficiency import longest_wait, require_enrolment, require_probe
from models.windows import Windows

# Files are often cut a few samples short of a round length.
_LENGTH_TOLERANCE = 0.95


class UploadedCapture:
    """Held to the rules of `evaluate`, so that a file scores the same in both."""

    subscription = None

    def __init__(self, recordings: Sequence[Recording], longest_look: float) -> None:
        if len({recording.profile.headset for recording in recordings}) > 1:
            raise InvalidRequestError("The recordings come from different kinds of headset; send one kind.")
        self.profile = recordings[0].profile
        self._recordings = recordings
        self._longest_look = longest_look
        self._windows: Windows | None = None

    def prompt(self, task: str, goal_seconds: float = 0.0) -> None:
        """A file has no wearer to prompt."""

    def enrolment(self, seconds: float) -> Windows:
        windows = opening_windows(self._recordings, seconds)
        try:
            require_enrolment(windows, seconds)
        except PoorSignalError:
            # A headset is often noisy while it settles, so look further in before refusing.
            windows = opening_windows(self._recordings, 2 * longest_wait(seconds)).first(seconds)
            require_enrolment(windows, seconds)
        return windows

    def probe(self, seconds: float) -> Windows:
        self._windows = opening_windows(self._recordings, longest_wait(self._longest_look))
        length = sum(recording.seconds for recording in self._recordings)
        if length < seconds * _LENGTH_TOLERANCE:
            raise PoorSignalError(
                f"The recording lasts {math.floor(length)} s; record at least {seconds:g} s."
            )
        require_probe(self._windows, seconds)
        return self._windows.first(seconds)

    def longer_probe(self, seconds: float) -> Windows | None:
        """A later look, from the same start; None if the files end before it."""
        return self._windows.first(seconds) if self._windows and self._windows.has(seconds) else None
