"""The scores file: CSV with a row per trial."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

from authd.evaluation.trials import ProbeTrials
from drivers.files.cells import as_text


def write_scores(path: Path, trials: Iterable[ProbeTrials]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["claimed", "person", "path", "start_s", "score", "decision"])
        for each in trials:
            writer.writerows(_rows(each))


def _rows(trials: ProbeTrials) -> Iterator[list[object]]:
    probe = [as_text(trials.person), as_text(trials.probe.entry.path), f"{trials.probe.start_s:.10g}"]
    for index, claimed in enumerate(trials.claims):
        if trials.scores is None:
            yield [as_text(claimed), *probe, None, "refused"]
        else:
            # With no threshold the daemon would let nobody in, so such a trial is a rejection.
            accepted = trials.accepted is not None and trials.accepted[index]
            yield [as_text(claimed), *probe, float(trials.scores[index]), "accept" if accepted else "reject"]
