"""Each person's average signal around their cues, for the report's plots."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from authd.evaluation.cues import AROUND_CUE_SECONDS, CuedRun
from models.windows import Array

Label = bool | None  # a cue's `is_target`


class Average:
    """A running mean at each of `AROUND_CUE_SECONDS`, so that no single cue's signal has to be kept."""

    def __init__(self) -> None:
        self._sum = np.zeros(len(AROUND_CUE_SECONDS))
        self._count = np.zeros(len(AROUND_CUE_SECONDS))

    def add(self, rows: Array) -> None:
        self._sum += np.nansum(rows, axis=0)
        self._count += np.isfinite(rows).sum(axis=0)

    @property
    def mean(self) -> Array:
        """NaN where nothing was heard."""
        return self._sum / np.where(self._count, self._count, np.nan)


@dataclass(frozen=True, eq=False)
class Alignment:
    """The answers made with one gesture on one kind of headset. Averages are by person and by label."""

    eyelids: dict[tuple[str, Label], Average] = field(default_factory=lambda: defaultdict(Average))
    muscle: dict[tuple[str, Label], Average] = field(default_factory=lambda: defaultdict(Average))
    lags: dict[Label, list[float]] = field(default_factory=lambda: defaultdict(list))

    def add(self, read: CuedRun) -> None:
        labels = [cue.is_target for cue in read.run.cues]
        for label in set(labels):
            rows = read.measured & np.array([each is label for each in labels])
            if not rows.any():
                continue
            self.eyelids[read.run.person, label].add(read.trace[rows])
            self.muscle[read.run.person, label].add(read.muscle[rows])
            self.lags[label] += read.lags[rows & read.answered].tolist()
