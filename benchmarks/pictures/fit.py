"""Fit the answer model on assembled signals, and write it into the package. It takes a few minutes."""

import argparse
import math
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from authd.capture.features import engine_for
from authd.evaluation.cues import checksum_of
from authd.pictures import DECK
from benchmarks.pictures.assembly import Gestures, background, one_of
from benchmarks.pictures.material import (
    HEADSETS,
    Material,
    People,
    add_folder_arguments,
    is_fitted_on,
    read_material,
)
from benchmarks.pictures.wearer import QUICK, Condition, Wearer
from models.answers.cues import LEAD_SECONDS, late_seconds
from models.answers.fitting import Example, fit_model, loss
from models.answers.gestures import Sign
from models.answers.model import SHIPPED, AnswerModel
from models.answers.reader import AnswerReader

_SECRET_SIZE = 5
# The people are few, so each deck's gestures are scaled at random. A MindWave, which filters its signal,
# gives much smaller blinks than the other forehead amplifiers do.
_GAINS, _FOREHEAD_BLINK_GAINS = (0.7, 1.4), (0.35, 1.2)
_FEWEST_CLIPS = 10  # of a cued person. Fewer would be repeated too often.

_examples: list[Example]  # set before the workers are forked, which spares copying them


def examples(material: Material) -> Iterator[Example]:
    """Yield decks answered with each gesture of each person whom the model is fitted on."""
    chance = np.random.default_rng(0)
    busy = {headset: material.busy_eeg(headset, for_fitting=True) for headset in HEADSETS}
    unhurried = Condition(left_out=QUICK.left_out)

    def some(count: int, gestures: Gestures, people: People, condition: Condition) -> Iterator[Example]:
        return (example(gestures, people, condition, chance) for _ in range(count))

    cued = _cued_blinks(material)
    for blinks in cued:
        yield from some(15, blinks, material.calm_eeg(blinks), QUICK)
        yield from some(15, blinks, busy["mindwave"], QUICK)
    for timed_like in (each for each in cued if each.person.startswith("ganglion")):
        for headset, count in (("muse", 50), ("mindwave", 8)):
            for blinks in filter(is_fitted_on, material.uncued_blinks(headset, [timed_like])):
                yield from some(count, blinks, busy[headset], QUICK)
    for headset in HEADSETS:
        for gestures in filter(is_fitted_on, material.long_gestures(headset)):
            yield from some(80 if headset == "muse" else 25, gestures, busy[headset], unhurried)
    for gestures in _blinks_and_clenches(material):
        yield from some(5, gestures, busy["mindwave"], unhurried)


def _cued_blinks(material: Material) -> list[Gestures]:
    return [
        each for each in material.cued_blinks() if is_fitted_on(each) and len(each.clips) >= _FEWEST_CLIPS
    ]


def with_its_sources(model: AnswerModel, material: Material) -> AnswerModel:
    """Note in a model the cued runs whose blinks it is fitted on, so that `evaluate` can warn of them."""
    people = {each.person for each in _cued_blinks(material)}
    runs = [run for run in material.runs if run.person in people]
    sources, checksums = {run.set_name for run in runs}, {checksum_of(run.recording) for run in runs}
    return replace(model, sources=tuple(sorted(sources)), checksums=tuple(sorted(checksums)))


def _blinks_and_clenches(material: Material) -> Iterator[Gestures]:
    """Yield the gestures of wearers who blink for some pictures and clench for others."""
    fitted = {(each.person, each.name): each for each in material.gestures if is_fitted_on(each)}
    for (person, name), clenches in fitted.items():
        if name == "clench":
            yield replace(clenches, clips=[*clenches.clips, *fitted[person, "blink"].clips])


def example(gestures: Gestures, people: People, condition: Condition, chance: np.random.Generator) -> Example:
    pace, own = condition.pace, chance.choice(len(DECK), _SECRET_SIZE, replace=False).tolist()
    cues = LEAD_SECONDS + pace * np.arange(len(DECK))
    seconds = cues[-1] + pace + late_seconds(pace)
    eeg = background(one_of(people, chance), seconds, chance)
    is_forehead_blink = gestures.headset == "mindwave" and "blink" in gestures.name
    gain = math.exp(chance.uniform(*np.log(_FOREHEAD_BLINK_GAINS if is_forehead_blink else _GAINS)))
    condition = replace(condition, gain=gain)
    wearer = Wearer(eeg, gestures, [DECK[place] for place in own], chance, condition)
    for picture, time in zip(DECK, cues, strict=True):
        wearer.take(math.ceil(time * eeg.profile.rate_hz) - wearer.position)
        wearer.see(picture)
    reader, block = AnswerReader(engine_for(eeg.profile).spec), wearer.recording.block
    reader.push(block.samples, block.poor_signal, block.gaps)
    return Example(reader.frames, reader.sightings(), cues, own, pace)


def _loss(model: AnswerModel) -> float:
    return loss(model, _examples)


def main() -> None:
    global _examples
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pictures.fit", description=__doc__)
    add_folder_arguments(parser)
    parser.add_argument(
        "--output", type=Path, default=SHIPPED, help="the file to write, in place of the package's"
    )
    asked = parser.parse_args()
    material = read_material(parser, asked)
    with threadpool_limits(1):
        _examples = list(examples(material))
        with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("fork")) as pool:
            model = fit_model(get_args(Sign), lambda models: pool.map(_loss, models))
    asked.output.write_text(with_its_sources(model, material).to_json())
    print(f"Wrote {asked.output}. Its loss on the {len(_examples)} decks is {_loss(model):.3f}.")


if __name__ == "__main__":
    main()
