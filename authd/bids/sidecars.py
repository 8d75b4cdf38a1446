"""The keys of a run's `_eeg.json`, with those that it inherits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from authd.bids.data_set import ChallengeRecord, DataSetError, StatedRate
from authd.bids.tables import MISSING
from authd.bids.text import quoted
from models.answers.gestures import GESTURES

_SOURCES = ("headset", "replay", "simulated")
_LARGEST_NUMBER = 10**12


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < _LARGEST_NUMBER


def _is_rate(value: Any) -> bool:
    """Some converters write the number in quotes."""
    try:
        return not isinstance(value, bool) and 0 < float(value) < _LARGEST_NUMBER
    except (TypeError, ValueError, OverflowError):
        return False


def _is_guess(value: Any) -> bool:
    return value is None or (isinstance(value, list) and all(isinstance(each, str) for each in value))


# Each key that is read, with its test and what it must be. Any other key may hold anything.
_KEYS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "SamplingFrequency": (_is_rate, "a number of samples a second"),
    "SignalSource": (lambda value: value in _SOURCES, f"one of {', '.join(_SOURCES)}"),
    "PoorSignalTries": (_is_count, "a whole number"),
    "RepeatedTries": (_is_count, "a whole number"),
    "Gesture": (lambda value: value is None or value in tuple(GESTURES), f"one of {', '.join(GESTURES)}"),
    "ListenedSamples": (_is_count, "a whole number"),
    "Guess": (_is_guess, "a list of pictures, or null"),
    "AfterReminder": (lambda value: isinstance(value, bool), "true or false"),
}


@dataclass(frozen=True)
class Sidecar:
    """The keys that are read, each with its value and the file that gave it."""

    values: dict[str, Any]
    files: dict[str, Path]

    @classmethod
    def merged(cls, contents: Mapping[Path, Mapping[str, Any]]) -> "Sidecar":
        """Check the keys of some files, and let each file override those before it."""
        sidecar = cls({}, {})
        for file, fields in contents.items():
            for key, (is_right, expected) in _KEYS.items():
                if key not in fields or fields[key] == MISSING:
                    continue
                if not is_right(fields[key]):
                    raise DataSetError(
                        f"{file}: {key} is {quoted(fields[key])}, but must be {expected}. Correct it."
                    )
                sidecar.values[key], sidecar.files[key] = fields[key], file
        return sidecar

    @property
    def rate(self) -> StatedRate | None:
        if "SamplingFrequency" not in self.values:
            return None
        return StatedRate(float(self.values["SamplingFrequency"]), self.files["SamplingFrequency"])

    @property
    def challenge(self) -> ChallengeRecord | None:
        if "Guess" not in self.values:
            return None
        for key in ("ListenedSamples", "AfterReminder"):
            if key not in self.values:
                raise DataSetError(
                    f"{self.files['Guess']} has a challenge's Guess, but no {key}. Restore it."
                )
        guess = self.values["Guess"]
        return ChallengeRecord(
            None if guess is None else frozenset(guess),
            self.values["ListenedSamples"],
            self.values["AfterReminder"],
        )
