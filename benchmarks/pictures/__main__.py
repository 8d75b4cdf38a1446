"""Measure the picture challenge on assembled signals. It takes about half an hour on two cores."""

import argparse
import logging
import multiprocessing
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from statistics import fmean, median

import numpy as np
from threadpoolctl import threadpool_limits

from authd.evaluation.dataset import Dataset
from authd.settings import PolicySettings
from benchmarks.corpus import load_corpus, print_table
from benchmarks.pictures import latency, returning
from benchmarks.pictures.assembly import SETS, Gestures, read_gestures
from benchmarks.pictures.reading import ANSWERS, RIGHT, Trial, try_answers
from benchmarks.pictures.wearer import CONDITIONS, MUSE_CONDITIONS, Condition
from drivers.signal import Recording

HEADSETS = {"muse": "Muse", "mindwave": "One forehead electrode"}
ANSWER_NAMES = {"long-blink": "slow blink", "clench": "clench", "brow": "brow"}
# The reader's figures were chosen on these people's gestures, over the EEG of every other person of a set.
TUNED_ON = {"b1", "k1", "n01", "n03", "n04", "n05"}
_CONDITIONS = {"": Condition()} | CONDITIONS | MUSE_CONDITIONS


@dataclass(frozen=True)
class Material:
    datasets: Sequence[Dataset]
    gestures: Sequence[Gestures]
    trials: int

    def answers_on(self, headset: str, *, held_out: bool = False) -> list[Gestures]:
        found = [each for each in self.gestures if each.headset == headset and each.name in ANSWER_NAMES]
        return [each for each in found if not (held_out and each.person in TUNED_ON)]

    def people_on(self, headset: str) -> list[list[Recording]]:
        sets = [dataset for dataset in self.datasets if dataset.headset == headset]
        return [
            [take.recording for take in each.people[name]]
            for each in sets
            for name in sorted(each.people)[1::2]
        ]


_material: Material  # set before the workers are forked, which spares copying it to them
_seeds = count()


def _try(job: tuple[int, str, str, int, int]) -> list[Trial]:
    index, answers, condition, trials, seed = job
    gestures = _material.gestures[index]
    return try_answers(
        gestures, _material.people_on(gestures.headset), answers, _CONDITIONS[condition], trials, seed
    )


def _trials(
    pool: ProcessPoolExecutor, gestures: Sequence[Gestures], answers: str, trials: int, condition: str = ""
) -> list[list[Trial]]:
    jobs = [(_material.gestures.index(each), answers, condition, trials, next(_seeds)) for each in gestures]
    return list(pool.map(_try, jobs))


def _passed(trials: Sequence[Trial]) -> float:
    return fmean(trial.passed for trial in trials)


def _summary(people: Sequence[Mapping[str, Sequence[Trial]]]) -> list[str]:
    shares = [[_passed(trials) for trials in own.values()] for own in people]
    pooled = [trial for own in people for trials in own.values() for trial in trials]
    return [
        *(f"{fmean(map(pick, shares)):.1%}" for pick in (max, fmean)),
        f"{fmean(not trial.repeats for trial in pooled):.0%}",
        f"{median(trial.seconds for trial in pooled if trial.seconds):.1f} s",
    ]


def _right_answers(pool: ProcessPoolExecutor) -> None:
    rows, summary, everything = [], [], []
    for headset, label in HEADSETS.items():
        people: dict[str, dict[str, list[Trial]]] = {}
        gestures = _material.answers_on(headset)
        for each, trials in zip(gestures, _trials(pool, gestures, RIGHT, _material.trials), strict=True):
            people.setdefault(each.person, {})[ANSWER_NAMES[each.name]] = trials
            everything += trials
        held_out = [own for name, own in people.items() if name not in TUNED_ON]
        summary.append([label, f"The {len(held_out)} not tuned on", *_summary(held_out)])
        summary.append([label, f"All {len(people)}", *_summary(list(people.values()))])
        for name, own in people.items():
            shares = (f"{_passed(own[each]):.0%}" if each in own else "" for each in ANSWER_NAMES.values())
            rows.append([name + " (tuned on)" * (name in TUNED_ON), *shares])
    print_table(
        ["Headset", "People", "Best gesture", "Any one gesture", "No repeats", "Median time"], summary
    )
    print()
    print_table(["Person", "Slow blink", "Clench", "Brow"], rows)
    own_share = sum(trial.own_repeats for trial in everything) / sum(trial.repeats for trial in everything)
    print(f"\nOf the repeated pictures, {own_share:.0%} were the wearer's own.")


def _conditions(pool: ProcessPoolExecutor) -> None:
    def cell(headset: str, condition: str) -> str:
        if headset != "muse" and condition in MUSE_CONDITIONS:
            return ""
        trials = _trials(pool, _material.answers_on(headset), RIGHT, _material.trials // 5, condition)
        return f"{fmean(map(_passed, trials)):.0%}"

    rows = ([name, *(cell(headset, name) for headset in HEADSETS)] for name in _CONDITIONS if name)
    print_table(["Right answers accepted, with", *HEADSETS.values()], rows)


def _wrong_answers(pool: ProcessPoolExecutor) -> None:
    def row(answers: str) -> list[str]:
        gestures = [each for headset in HEADSETS for each in _material.answers_on(headset)]
        trials = [trial for each in _trials(pool, gestures, answers, _material.trials // 5) for trial in each]
        passed, guesses = sum(trial.passed for trial in trials), sum(trial.is_guess for trial in trials)
        return [answers, f"{len(trials):,}", f"{guesses:,}", str(passed)]

    print_table(
        ["Answered", "Attempts", "Read as a guess", "Passed"],
        (row(each) for each in ANSWERS if each != RIGHT),
    )


def _try_set(name: str) -> returning.Outcomes:
    dataset = next(each for each in _material.datasets if each.name == name)
    gestures = [
        each for each in _material.answers_on(dataset.headset, held_out=True) if each.name != "clench"
    ]
    return returning.try_set(dataset, _material.datasets, gestures, _material.trials // 10)


def _returning(pool: ProcessPoolExecutor) -> None:
    results = dict(zip(returning.SETS, pool.map(_try_set, returning.SETS), strict=True))
    chance = PolicySettings().deal.chance

    def rows() -> Iterator[list[str]]:
        for target in returning.TARGETS:
            for prefix in ("muse", "forehead"):
                sets = [outcomes for name, outcomes in results.items() if name.startswith(prefix)]
                rightful, lucky, ignorant, replayed = (
                    [tries for outcomes in sets for tries in outcomes.get((kind, target), {}).values()]
                    for kind in ("rightful", "lucky", "ignorant", "replayed")
                )
                by_luck, by_eeg = fmean(map(fmean, lucky)), fmean(map(fmean, ignorant))
                yield [
                    f"{target:g}",
                    f"{prefix} ({len(rightful)})",
                    f"{fmean(map(fmean, rightful)):.1%}",
                    f"{sum(map(sum, ignorant))} of {sum(map(len, ignorant))}",
                    f"{by_luck:.0%}",
                    f"{by_eeg + by_luck * chance:.3%}",
                    f"{sum(map(sum, replayed))} of {sum(map(len, replayed))}",
                ]

    strangers = ["Strangers in by EEG", "Strangers in, given the pictures", "So false accepts"]
    print_table(["`target_far`", "Sets (people)", "Rightful accepted", *strangers, "Replays in"], rows())


def _latency(_pool: ProcessPoolExecutor) -> None:
    def row(headset: str) -> list[str]:
        gestures = _material.answers_on(headset, held_out=True)[0]
        times = latency.milliseconds(gestures, _material.people_on(headset), _material.trials // 5)
        quantiles = [np.quantile(each, [0.5, 0.95]) for each in (times.to_first_cue, times.to_response)]
        return [HEADSETS[headset], *(f"{median:.0f} / {high:.0f} ms" for median, high in quantiles)]

    columns = ["Median / 95th percentile", "Request to first cue", "Last sample to response"]
    print_table(columns, map(row, HEADSETS))


_PARTS: dict[str, Callable[[ProcessPoolExecutor], None]] = {
    "right": _right_answers,
    "conditions": _conditions,
    "wrong": _wrong_answers,
    "returning": _returning,
    "latency": _latency,
}


def main() -> None:
    global _material
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pictures", description=__doc__)
    parser.add_argument("corpus", type=Path, help="a folder of sets, each with a manifest.csv")
    parser.add_argument("gestures", type=Path, help=f"the folder that holds {', '.join(SETS)}")
    parser.add_argument("--only", choices=_PARTS, action="append", help="run just this part; may repeat")
    parser.add_argument("--trials", type=int, default=200, help="for each person and gesture; at least 10")
    asked = parser.parse_args()
    if asked.trials < 10:
        parser.error("--trials must be at least 10")
    for name in SETS:
        if not (asked.gestures / name / "events.csv").is_file():
            parser.error(f"there is no file {asked.gestures / name / 'events.csv'}")
    logging.disable(logging.WARNING)
    _material = Material(load_corpus(parser, asked.corpus), read_gestures(asked.gestures), asked.trials)
    with threadpool_limits(1), ProcessPoolExecutor(mp_context=multiprocessing.get_context("fork")) as pool:
        for part in asked.only or _PARTS:
            _PARTS[part](pool)
            print()


if __name__ == "__main__":
    main()
