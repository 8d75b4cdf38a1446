"""The scores file: CSV with a row per trial."""

import csv
from collections.abc import Iterable
from pathlib import Path

from authd.evaluation.trials import Trial
from drivers.files.cells import as_text


def write_scores(path: Path, trials: Iterable[Trial]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["claimed", "person", "path", "start_s", "score", "decision"])
        for trial in trials:
            names = map(as_text, (trial.claimed, trial.person, trial.probe.entry.path))
            # With no threshold the daemon would let nobody in, so such a trial is a rejection.
            decision = "refused" if trial.score is None else "accept" if trial.accepted else "reject"
            writer.writerow([*names, f"{trial.probe.start_s:.10g}", trial.score, decision])
