"""Reads the answers in a data set's runs, with one run's samples in memory at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from authd.bids.data_set import Run, Sitting
from authd.evaluation.alignment import Alignment
from authd.evaluation.challenges import Challenges, Taken
from authd.evaluation.cues import CuedRun, Cues, read_cues
from authd.evaluation.rereading import reread
from drivers.signal import Recording
from models.answers.model import AnswerModel


class Answers:
    """Gathers what is read from each run.

    Attributes:
        challenges: Each challenge, as it was read again.
        cued_runs: The reading of each run's cues, without the signal around them.
        alignments: That signal's averages, by the gesture, or else the task, and the kind of headset.
    """

    def __init__(self, model: AnswerModel, new_days: Collection[Sitting]) -> None:
        self.challenges: list[Taken] = []
        self.cued_runs: list[CuedRun] = []
        self.alignments: dict[tuple[str, str], Alignment] = defaultdict(Alignment)
        self._model = model
        self._new_days = new_days

    def read(self, run: Run, recording: Recording) -> None:
        headset = recording.profile.headset
        if run.challenge:
            reading = reread(run, recording, self._model)
            self.challenges.append(Taken(run, reading, headset, run.sitting in self._new_days))
        cued = read_cues(run, recording, self._model)
        self.alignments[run.gesture or run.task, headset].add(cued)
        self.cued_runs.append(replace(cued, trace=np.empty(0), muscle=np.empty(0)))


def warnings_about(cues: Cues, challenges: Challenges | None, site_model: str | None) -> Iterator[str]:
    """Yield the caveats of these figures. `site_model` is the folder of the model, if it is not shipped."""
    model = f"answer model in {site_model}" if site_model else "shipped answer model"
    if cues.people_fitted_on:
        who = "the one person" if cues.people == 1 else f"{cues.people_fitted_on} of the {cues.people} people"
        yield (
            f"The {model} was fitted on recordings of {who} "
            "whose answers were read, so this is no independent test of it."
        )
    if cues.unmeasured:
        total = cues.targets + cues.nontargets + cues.unlabelled + cues.unmeasured
        yield (
            f"{cues.unmeasured:,} of {total:,} cues could not be measured, because the signal was lost or "
            "flat when their answer was due. They count towards neither the hit rate nor the false rate."
        )
    if challenges and challenges.differing_from_live:
        yield (
            f"Read again by the {model}, {challenges.differing_from_live} of {challenges.overall.taken} "
            "challenges gave another guess than they gave live, and the figures use the new one. Another "
            "answer model, as from --priors, or another version of the program would explain it."
        )
    if challenges and challenges.out_of_rounds:
        yield (
            f"In {challenges.out_of_rounds} of {challenges.overall.taken} challenges, the {model} would have "
            "asked for more repeats than were recorded. They were judged on what there is."
        )
