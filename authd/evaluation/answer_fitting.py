"""Refits the answer model to the labelled cues of BIDS data sets, and says what came of it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from random import Random

import numpy as np

from authd.bids.data_set import DataSet, RecordedCue, Run
from authd.bids.reading import read_for_answers
from authd.evaluation.cues import checksum_of, hear
from authd.pictures import DECK
from drivers.signal import Headset, Recording
from models.answers.fitting import Example, fitted_figures
from models.answers.model import AnswerModel, shipped_model
from models.answers.refitting import FEWEST_PEOPLE_TO_COMPARE, Comparison, refit
from models.answers.shams import sham_cues
from models.answers.stretches import even_groups

_MOST_DECKS = 360  # which are plenty for so few figures, and limit the time and the memory
_SHAMS_PER_PAUSE = 3


@dataclass(frozen=True)
class Deck:
    """Cues that follow each other in one run, of which some were to be answered and some were not."""

    source: str  # the data set's name
    run: Run
    cues: Sequence[RecordedCue]

    @property
    def person(self) -> str:
        """Two data sets may well give different people the same label."""
        return f"{self.source}/{self.run.person}"


@dataclass(frozen=True)
class Change:
    figure: str  # such as "muscle.credit"
    shipped: float
    refitted: float


@dataclass(frozen=True)
class AnswerSummary:
    """What an answer model was refitted on, and what that changed."""

    path: Path
    sources: tuple[str, ...]
    people: int
    people_in_shipped_fit: int
    decks: int
    targets: int
    changes: list[Change]
    on_people_left_out: Comparison | None  # None if there are too few


def has_labelled_cues(data_set: DataSet) -> bool:
    return any(cue.is_target is not None for run in data_set.runs for cue in run.cues)


def choose_decks(data_sets: Sequence[DataSet]) -> list[Deck]:
    """Return the decks to fit on. If there are too many, each person gives about as many, drawn at random."""
    by_person = defaultdict(list)
    for data_set in sorted(data_sets, key=lambda each: each.name):
        for run in data_set.runs:
            for deck in _decks_of(data_set.name, run):
                by_person[deck.person].append(deck)
    chance = Random(0)
    shuffled = [chance.sample(decks, len(decks)) for decks in by_person.values()]
    return [deck for turn in zip_longest(*shuffled) for deck in turn if deck][:_MOST_DECKS]


def _decks_of(source: str, run: Run) -> Iterator[Deck]:
    """Cut a run into decks of a kiosk's size. A challenge's repeats are left out, being its doubtful cues."""
    cues = [cue for cue in run.cues if not run.challenge or cue.round == 1]
    if all(cue.is_target is not False for cue in cues):
        shams = sham_cues(np.array([cue.onset for cue in cues]), most_per_pause=_SHAMS_PER_PAUSE)
        cues = sorted([*cues, *(RecordedCue(time, False) for time in shams)], key=lambda cue: cue.onset)
    for places in even_groups(len(cues), len(DECK)):
        deck = Deck(source, run, [cues[place] for place in places])
        if _has_both_labels(deck.cues):
            yield deck


def _has_both_labels(cues: Sequence[RecordedCue]) -> bool:
    return {True, False} <= {cue.is_target for cue in cues}


def fit_answers(
    decks: Sequence[Deck],
    path: Path,
    warn: Callable[[str, tuple[str, ...]], None],
    headset: Headset | None = None,
) -> tuple[AnswerModel, AnswerSummary] | None:
    """Return the refitted model and its summary, or None if no deck has any signal.

    Runs are read one at a time. `warn` is given a data set's name, and what had to be assumed of its files.
    """
    shipped = shipped_model()
    by_run = defaultdict(list)
    for deck in decks:
        by_run[deck.run.file].append(deck)

    used: list[Deck] = []
    examples, checksums, seen_before = [], set(), set()
    warnings: dict[str, list[str]] = defaultdict(list)
    for of_run in by_run.values():
        recording = read_for_answers(of_run[0].run, headset)
        checksum = checksum_of(recording)
        warnings[of_run[0].source] += recording.warnings
        if checksum in checksums:
            continue  # a copy would count twice, and might be both fitted on and left out
        for deck in of_run:
            if example := _example(deck, recording):
                used.append(deck)
                examples.append(example)
                checksums.add(checksum)
                if checksum in shipped.checksums:
                    seen_before.add(deck.person)
    for source, notes in warnings.items():
        warn(source, tuple(dict.fromkeys(notes)))
    if not examples:
        return None

    people = [deck.person for deck in used]
    model, comparison = refit(shipped, examples, people)
    sources = tuple(sorted({deck.source for deck in used}))
    summary = AnswerSummary(
        path,
        sources,
        people=len(set(people)),
        people_in_shipped_fit=len(seen_before),
        decks=len(examples),
        targets=sum(len(example.own) for example in examples),
        changes=list(_changes(shipped, model)),
        on_people_left_out=comparison,
    )
    # It began as the shipped model, so it has seen that one's runs too. Sorting unties them from people.
    return replace(model, sources=sources, checksums=tuple(sorted({*checksums, *shipped.checksums}))), summary


def _example(deck: Deck, recording: Recording) -> Example | None:
    """Return what the reader finds around a deck, or None if the deck has no signal or lies outside it."""
    cues = [cue for cue in deck.cues if 0 <= cue.onset < recording.seconds]
    if not _has_both_labels(cues):
        return None
    reader, stretch = hear(cues, recording, shipped_model())
    if np.isnan(reader.frames.muscle).all():
        return None
    is_labelled = np.array([cue.is_target is not None for cue in cues])
    own = np.flatnonzero(np.array([bool(cue.is_target) for cue in cues])[is_labelled]).tolist()
    return Example(reader.frames, reader.sightings(), stretch.cues[is_labelled], own, stretch.longest_lag)


def _changes(shipped: AnswerModel, refitted: AnswerModel) -> Iterator[Change]:
    for sign, name in fitted_figures(shipped.signs):
        before, after = (getattr(model.signs[sign] if sign else model, name) for model in (shipped, refitted))
        if before != after:
            yield Change(f"{sign}.{name}" if sign else name, before, after)


def describe_answers(summary: AnswerSummary) -> str:
    people = "1 person" if summary.people == 1 else f"{summary.people} people"
    decks = "1 deck" if summary.decks == 1 else f"{summary.decks} decks"
    lines = [
        f"Wrote {summary.path}, fitted on {decks} of cues from {people} of {', '.join(summary.sources)}."
    ]
    if summary.changes:
        lines.append("It differs from the shipped answer model in these figures:")
        lines += [f"  {each.figure}: {each.refitted:g}, from {each.shipped:g}" for each in summary.changes]
    else:
        lines.append("The recordings support no change, so it has the shipped answer model's figures.")

    comparison = summary.on_people_left_out
    if comparison is None:
        lines.append(f"It takes {FEWEST_PEOPLE_TO_COMPARE} people to compare the two on people left out.")
        return "\n".join(lines)
    lines.append("On people left out of the fit:")
    for name, each in (("shipped", comparison.shipped), ("refitted", comparison.refitted)):
        read = f"{each.read_at_once} of {summary.decks} decks read with no repeats"
        lines.append(f"  {name}: {read}, and a loss of {each.loss:.2f} (lower is better)")
    if summary.people_in_shipped_fit:
        lines.append(
            f"That flatters both: the shipped model was fitted on {summary.people_in_shipped_fit} of them."
        )
    return "\n".join(lines)
