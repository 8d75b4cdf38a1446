"""The table of practices: whether what they tell the wearer is true."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np

from authd.challenges.feedback import Finding, Practice
from authd.pictures import DECK
from benchmarks.corpus import print_table
from benchmarks.pictures.assembly import Gestures, background, one_of
from benchmarks.pictures.kiosk import kiosk_with
from benchmarks.pictures.material import HEADSETS, Material
from benchmarks.pictures.reading import Job, in_parallel
from benchmarks.pictures.wearer import QUICK, Condition, Wearer, longest_seconds

_OWN = DECK[:5]
_TRUE_NAMES = {"long-blink": "slow_blink", "clench": "clench", "brow": "brow"}  # any other is a blink
_BLINKING = replace(QUICK, pace=1.5)  # the default pace, which a lesson starts from


def _practise(job: Job, answered: Sequence[str], seed: int) -> list[Practice | None]:
    chance, pace, results = np.random.default_rng(seed), job.condition.pace, []
    with kiosk_with() as kiosk:
        for _ in range(job.count):
            # A practice may add two more decks to a challenge's rounds.
            eeg = background(one_of(job.people, chance), 2 * longest_seconds(pace), chance)
            results.append(
                kiosk.practise(Wearer(eeg, job.gestures, answered, chance, job.condition), _OWN, pace)
            )
    return results


def practices(material: Material, count: int) -> None:
    """Print what a practice finds for each kind of wearer, over busy EEG."""
    blinks = [each for headset in HEADSETS for each in material.scored_blinks(headset)]
    long = [each for headset in HEADSETS for each in material.scored_long_gestures(headset)]

    def row(
        label: str, everyone: Sequence[Gestures], condition: Condition, answered: Sequence[str]
    ) -> list[str]:
        jobs = [
            Job(each, material.busy_eeg(each.headset), condition, 2 * count // len(everyone))
            for each in everyone
        ]
        results = in_parallel([partial(_practise, job, answered, seed) for seed, job in enumerate(jobs)])
        findings: Counter[str] = Counter()
        named_right = []
        for gestures, own in zip(everyone, results, strict=True):
            for practice in filter(None, own):
                findings[practice.finding] += 1
                if practice.gesture and answered:
                    named_right.append(practice.gesture == _TRUE_NAMES.get(gestures.name, "blink"))
        cells = [f"{findings[finding] / findings.total():.0%}" for finding in get_args(Finding)]
        return [label, *cells, f"{np.mean(named_right):.0%}" if named_right else ""]

    wearers = [
        ("Blinks in time", blinks, _BLINKING, _OWN),
        ("Long gestures in time", long, Condition(), _OWN),
        ("Blinks 2 s late", blinks, replace(_BLINKING, late_seconds=2), _OWN),
        ("Blinks at one wrong picture", blinks, _BLINKING, DECK[1:6]),
        ("Only natural blinks", blinks, _BLINKING, ()),
    ]
    columns = [f"`{finding}`" for finding in get_args(Finding)]
    print_table(["The wearer gives", *columns, "Gesture named rightly"], (row(*each) for each in wearers))
