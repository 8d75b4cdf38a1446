"""The table of cued runs exactly as they were recorded, with nothing added, moved or left out."""

import numpy as np

from authd.capture.features import engine_for
from benchmarks.corpus import print_table
from benchmarks.pictures.cued import Run
from benchmarks.pictures.material import SCORED_CUED_SETS, Material
from models.answers.cues import LEAD_SECONDS, late_seconds
from models.answers.reader import AnswerReader
from models.windows import Array

_SHAM_SECONDS = 1.0  # between sham cues, and from one to any real cue


def found_answered(run: Run, cues: Array) -> Array:
    """Say for each cue whether it seems answered. The reader is not told the labels.

    As in a challenge, it hears the signal from just before the first cue until just after the last.
    """
    pace, rate_hz = float(np.median(np.diff(cues))), run.recording.profile.rate_hz
    start, end = max(0, cues[0] - LEAD_SECONDS), cues[-1] + pace + late_seconds(pace)
    block = run.recording.block[round(start * rate_hz) : round(end * rate_hz)]
    reader = AnswerReader(engine_for(run.recording.profile).spec)
    reader.push(block.samples, block.poor_signal, block.gaps)
    return reader.weigh(cues - start, longest_lag=pace).seem_answered()


def _with_sham_cues(run: Run) -> tuple[Array, Array]:
    """Return the cues and their labels. A run with only targets gets sham cues in the pauses between them."""
    labelled = list(zip(run.cue_times, run.labels, strict=True))
    if "nontarget" not in run.labels:
        for start, end in zip(run.cue_times[:-1], run.cue_times[1:], strict=True):
            shams = np.arange(start + _SHAM_SECONDS, end - 0.9 * _SHAM_SECONDS, _SHAM_SECONDS)
            labelled += [(time, "nontarget") for time in shams]
    times, labels = zip(*sorted(labelled), strict=True)
    return np.array(times), np.array(labels)


def as_recorded(material: Material, _count: int) -> None:
    """Print how many targets were found, and how many other cues were taken for answered."""

    def row(set_name: str) -> list[str]:
        targets, others = [], []
        for run in (each for each in material.runs if each.set_name == set_name):
            targets += found_answered(run, run.cue_times)[np.array(run.labels) == "target"].tolist()
            cues, labels = _with_sham_cues(run)
            others += found_answered(run, cues)[labels == "nontarget"].tolist()
        return [f"`{set_name}`", f"{sum(targets)} of {len(targets)}", f"{sum(others)} of {len(others)}"]

    print_table(["As recorded", "Targets found", "Other cues taken for answered"], map(row, SCORED_CUED_SETS))
