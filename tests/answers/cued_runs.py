"""Cued runs of simulated signal, in memory and as BIDS."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from authd.bids.data_set import RecordedCue, Run, Sitting
from benchmarks.pictures.wearer import Wearer
from drivers.simulator import simulate
from models.answers.model import shipped_model
from tests.bids.folders import add_run, beside, write_table
from tests.challenges import BLINK

_TRIAL_TYPES = {True: "target", False: "nontarget", None: "n/a"}


def run_of(cues, person="a", task="blink", **fields):
    return Run("run.edf", Path("run.edf"), Sitting(person, "", 0), task, "extra", cues=tuple(cues), **fields)


def cues_at(onsets, labels):
    return [RecordedCue(float(onset), label) for onset, label in zip(onsets, labels, strict=True)]


def answering(cues, gesture=BLINK, condition=None, seed=0):
    """Return simulated EEG with a gesture after each target."""
    eeg = simulate("mindwave", "sim-2", math.ceil(cues[-1].onset) + 4, seed=seed)
    wearer = Wearer(eeg, gesture, [True], np.random.default_rng(seed), condition)
    for cue in cues:
        wearer.take(round(cue.onset * eeg.profile.rate_hz) - wearer.position)
        wearer.see(cue.is_target)
    return wearer.recording


def add_cued_run(folder, name, cues, recording, channel="Fp1"):
    file = add_run(folder, name, (channel,), samples=recording.block.samples)
    rows = (f"{cue.onset}|n/a|{_TRIAL_TYPES[cue.is_target]}" for cue in cues)
    write_table(beside(file, "events.tsv"), "onset|duration|trial_type", *rows)
    return file


def with_every_sign(**figures):
    """Return the shipped model, with these figures for each sign."""
    shipped = shipped_model()
    return replace(shipped, signs={sign: replace(each, **figures) for sign, each in shipped.signs.items()})
