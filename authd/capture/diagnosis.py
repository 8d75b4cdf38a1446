"""Says how usable a stretch of signal is, and what is wrong with it. `inspect` and `doctor` both ask here."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from authd.capture.features import spectra_of
from drivers.signal import Recording
from models.errors import UnsuitableMethodError
from models.methods import create_method
from models.methods.base import Method, unfamiliar
from models.quality import ElectrodeQuality, advice, summarise
from models.windows import Windows

# Of usable signal, for a fault of the stream. Less is too little to tell, and more shows fainter faults.
FEWEST_JUDGED_SECONDS, MOST_JUDGED_SECONDS = 10, 60


@dataclass(frozen=True)
class Diagnosis:
    """What was found in a signal.

    Attributes:
        verdict: `good`, `too_short`, `distorted` for a fault of the stream, or else the label of the worst
            electrode's fault, which is `poor` if no one electrode is bad for most of the time.
        usable_seconds: How much of the signal could be enrolled or scored.
        advice: The fault and its remedy in whole sentences, or nothing if the signal is good.
        electrodes: The quality of each.
    """

    verdict: str
    usable_seconds: float
    advice: str
    electrodes: list[ElectrodeQuality]


def judge_of_streams(priors: Path | None) -> Method[Any]:
    """Return the method that knows the faults of a stream, with the site's own priors if it has any.

    It is the same whichever method verifies, since the published ones know no faults. Presence uses it too.
    """
    return create_method("population", priors)


def diagnose(recording: Recording, judge: Method[Any]) -> Diagnosis:
    """Judge the electrodes' contact and then, if most of the signal is usable, the stream as a whole."""
    windows, channels = spectra_of(recording), recording.profile.channels
    if not len(windows):
        return Diagnosis("too_short", 0, "Record for longer.", [])
    electrodes = summarise(windows.verdicts, channels)
    worst = min(electrodes, key=lambda each: each.good_share)
    if windows.usable.mean() > 0.5:
        remedy = _fault_of_stream(windows, judge)
        verdict = "distorted" if remedy else "good"
    else:
        remedy = f"{advice(windows.verdicts, channels)}."
        verdict = worst.verdict.label if worst.verdict else "poor"
    return Diagnosis(verdict, round(windows.usable_seconds, 2), remedy, electrodes)


def _fault_of_stream(windows: Windows, judge: Method[Any]) -> str:
    """Return what an enrolment would be refused for, if anything."""
    if windows.has(FEWEST_JUDGED_SECONDS):
        with suppress(UnsuitableMethodError):  # a kind of headset that has no prior has no known faults
            return unfamiliar(judge, windows.first(MOST_JUDGED_SECONDS)) or ""
    return ""
