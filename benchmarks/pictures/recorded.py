"""The table of cued runs exactly as they were recorded, read as `evaluate --study cues` reads them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from authd.bids.data_set import RecordedCue, Run
from authd.bids.reading import read_data_set, read_for_answers
from authd.evaluation.cues import read_cues, score_cues
from benchmarks.corpus import print_table
from benchmarks.pictures.cued import SETS
from benchmarks.pictures.material import Material
from models.answers.model import shipped_model
from models.answers.shams import sham_cues

_HEADER = ["As recorded", "People", "Of them fitted on", "Targets found", "Other cues taken for answered"]
_ONE_BLINK = "blink"  # the only task whose pauses are free of answers


def with_sham_cues(run: Run) -> Run:
    """Give a run that has only targets some sham cues in the pauses between them."""
    if run.task != _ONE_BLINK or not all(cue.is_target for cue in run.cues):
        return run
    shams = [RecordedCue(time, False) for time in sham_cues(np.array([cue.onset for cue in run.cues]))]
    return replace(run, cues=tuple(sorted([*run.cues, *shams], key=lambda cue: cue.onset)))


def as_recorded(material: Material, _count: int) -> None:
    """Print how many targets were found, and how many other cues were taken for answered."""
    labelled = defaultdict(list)
    for set_name in SETS:
        for run in read_data_set(material.cued_folder / set_name).runs:
            if any(cue.is_target for cue in run.cues):
                name = f"`{set_name}`" if run.task == _ONE_BLINK else f"`{set_name}`, `{run.task}`"
                labelled[name].append(run)
    print_table(_HEADER, ([name, *_figures(runs)] for name, runs in labelled.items()))


def _figures(runs: list[Run]) -> list[str]:
    heard = [(run, read_for_answers(run)) for run in runs]
    real = score_cues([read_cues(run, recording, shipped_model()) for run, recording in heard])
    sham = score_cues(
        [read_cues(with_sham_cues(run), recording, shipped_model()) for run, recording in heard]
    )
    return [
        str(real.people),
        str(real.people_fitted_on),
        f"{real.targets_answered} of {real.targets}",
        f"{sham.nontargets_answered} of {sham.nontargets}" if sham.nontargets else "",
    ]
