"""Fit a prior from recordings of many people, and measure it on people whom it has not seen."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from models.engine import FREQUENCIES_HZ
from models.errors import TooFewPeopleError
from models.kinds import KINDS
from models.population.curves import LOOKS_S, RATES, lowest_supported, tabulate
from models.population.faults import known_faults, suffer
from models.population.features import EPOCH_SECONDS, describe, epochs
from models.population.prior import Prior
from models.population.space import Space, fit_space
from models.population.template import build_template, compare
from models.quality import Verdict
from models.windows import Array, Windows, chain

# Each recording's day and windows, in time order.
Person = Sequence[tuple[int, Windows]]
# The causes and the pairs of features that `Space.with_faults` takes.
_Faults = tuple[Array, Array]

# These public sets join many rooms. They show how one person varies, and their people are never compared.
POOLED_SETS = ("muse-solo", "muse-strangers")
FEWEST_PEOPLE = 8
_FOLDS = 4
_ENROLMENT_EPOCHS = 6
_MOST_ATTEMPTS_EACH = 12
_CHANGES_EACH = 5
_EXAMPLES_OF_A_FAULT = 8
# Trials between the same two people are alike, and count as no more than this many.
_MOST_TRIALS_PER_PAIR = 10
# A room's level is this quantile of its strangers' scores. So many people show it well enough.
_LEVEL_QUANTILE, _ENOUGH_FOR_A_LEVEL = 0.75, 10
_SHORT_LOOKS_S = LOOKS_S[LOOKS_S < EPOCH_SECONDS]


@dataclass(frozen=True, eq=False)
class _Described:
    """One person. Every array has rows of features."""

    epochs: Array
    changes: Array
    # From the first epoch of each trial attempt to its short looks.
    openings: dict[int, Array]
    cleanest: Windows


def fit_prior(headset: str, sets: Mapping[str, Sequence[Person]]) -> Prior:
    """Recordings from other kinds of headset, and people with under two epochs of signal, are left out."""
    chance = np.random.default_rng(0)
    described = {
        name: people
        for name, members in sets.items()
        if (people := [one for person in members if (one := _describe(headset, person, chance))])
    }
    everyone = [
        compared
        for name, people in described.items()
        for compared in ([[one] for one in people] if name in POOLED_SETS else [people])
    ]
    if (count := sum(map(len, everyone))) < FEWEST_PEOPLE or max(map(len, everyone)) < 2:
        raise TooFewPeopleError(
            f"A {headset} prior needs {FEWEST_PEOPLE} people with 15 s of usable signal, some of them in "
            f"one set, and there are {count}. Add recordings."
        )
    faults = _describe_faults([person.cleanest for people in everyone for person in people], chance)
    space = _fit(headset, everyone, faults)
    return Prior(headset, space, tuple(described), *_measure(headset, everyone, faults))


def _describe(headset: str, person: Person, chance: np.random.Generator) -> _Described | None:
    parts = []
    for (_, spec), recordings in groupby(person, key=lambda taken: (taken[0], taken[1].spec)):
        sitting = chain([windows for _, windows in recordings])
        if spec.headset == headset and sitting.has(EPOCH_SECONDS / 2):
            parts += epochs(sitting)
    if len(parts) < 2:
        return None
    rows = np.array([describe(part) for part in parts])
    changed = chance.integers(len(parts), size=_CHANGES_EACH)
    starts = range(0, len(parts), math.ceil(len(parts) / _MOST_ATTEMPTS_EACH))
    return _Described(
        rows,
        np.array([describe(_reseated(parts[index], chance)) for index in changed]) - rows[changed],
        {at: np.array([describe(parts[at].first(seconds)) for seconds in _SHORT_LOOKS_S]) for at in starts},
        max(parts, key=lambda part: (part.verdicts == Verdict.GOOD).mean()),
    )


def _describe_faults(examples: Sequence[Windows], chance: np.random.Generator) -> _Faults:
    electrodes = max(len(example.spec.channels) for example in examples)
    sound = [(one, describe(one)) for one in examples if len(one.spec.channels) == electrodes]
    faults = known_faults(electrodes)
    pairs = [
        [(sound[index][1], describe(suffer(sound[index][0], fault, chance))) for index in chosen]
        for fault in faults
        for chosen in [chance.permutation(len(sound))[:_EXAMPLES_OF_A_FAULT]]
    ]
    return np.array([fault.cause for fault in faults], np.uint8), np.array(pairs)


def _reseated(epoch: Windows, chance: np.random.Generator) -> Windows:
    """As if each electrode touched the skin differently, changing its spectrum's level and tilt."""
    recipe = KINDS[epoch.spec.headset].recipe
    level, tilt = chance.normal(size=(2, epoch.power.shape[1], 1))
    gain = np.exp(recipe.level_spread * level)
    power = epoch.power * gain * (FREQUENCIES_HZ / 12) ** (recipe.tilt_spread * tilt)
    return replace(epoch, power=power, muscle=epoch.muscle * gain[:, 0])


def _fit(headset: str, sets: Sequence[Sequence[_Described]], faults: _Faults) -> Space:
    changes = np.concatenate([person.changes for people in sets for person in people])
    space = fit_space(
        KINDS[headset].recipe, [[person.epochs for person in people] for people in sets], changes
    )
    everyone = np.concatenate([person.epochs for people in sets for person in people])
    return space.with_faults(everyone, *faults)


def _measure(
    headset: str, sets: Sequence[Sequence[_Described]], faults: _Faults
) -> tuple[Array, Array, float]:
    """The impostor and genuine tables, and the lowest false accept rate that they bear out."""
    impostor: list[list[Array]] = [[] for _ in sets]
    genuine, trials = [], 0
    most_held = max(2, sum(map(len, sets)) // _FOLDS)
    for index, people in enumerate(sets):
        folds = math.ceil(len(people) / most_held) if len(people) > 1 else 0
        for held in (people[fold::folds] for fold in range(folds)):
            space = _fit(headset, [[one for one in members if one not in held] for members in sets], faults)
            for own, others in _try_each_other(space, held):
                genuine.append(own)
                impostor[index] += others
                trials += sum(min(len(pair), _MOST_TRIALS_PER_PAIR) for pair in others)
    rooms = [
        (np.concatenate(pairs), len(people)) for pairs, people in zip(impostor, sets, strict=True) if pairs
    ]
    table = _in_a_typical_room(*zip(*rooms, strict=True))
    margin = KINDS[headset].recipe.site_margin
    return table + margin, tabulate(np.concatenate(genuine)), max(lowest_supported(trials), RATES[0])


def _in_a_typical_room(scores: Sequence[Array], people: Sequence[int]) -> Array:
    """What a room's people share lifts all their scores alike.

    So every trial shows how far scores spread, but each room counts once for where they lie.
    """
    levels = [np.quantile(room, _LEVEL_QUANTILE) for room in scores]
    spread = tabulate(np.concatenate([room - level for room, level in zip(scores, levels, strict=True)]))
    return spread + np.float32(np.average(levels, weights=np.minimum(people, _ENOUGH_FOR_A_LEVEL)))


def _try_each_other(space: Space, people: Sequence[_Described]) -> Iterator[tuple[Array, list[Array]]]:
    """Each person's later attempts on their own template, and all their attempts on each other one."""
    located = [space.locate(person.epochs) for person in people]
    templates = [
        build_template(space, [points[: len(points) // 2][:_ENROLMENT_EPOCHS]]) for points in located
    ]
    for index, (person, points) in enumerate(zip(people, located, strict=True)):
        starts = np.array(list(person.openings))
        short = space.locate(np.concatenate(list(person.openings.values())))
        lengths = LOOKS_S[len(_SHORT_LOOKS_S) :] // EPOCH_SECONDS
        long = np.array(
            [[points[start : start + length].mean(axis=0) for length in lengths] for start in starts]
        )
        looks = np.concatenate([short.reshape(len(starts), -1, points.shape[1]), long], axis=1)
        seconds = np.minimum(LOOKS_S, (len(points) - starts[:, None]) * EPOCH_SECONDS)
        scores = compare(space, templates, looks.reshape(-1, points.shape[1]), seconds.ravel())
        scores = scores.reshape(len(people), len(starts), len(LOOKS_S))
        yield scores[index, starts >= len(points) // 2], list(np.delete(scores, index, axis=0))
