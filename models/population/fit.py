"""Fits a prior from recordings of many people, and measures it on people whom it has not seen."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from models.engine import FREQUENCIES_HZ
from models.errors import TooFewPeopleError
from models.kinds import KINDS
from models.population.curves import LOOKS_S, RATES, lowest_supported, tabulate
from models.population.faults import apply_fault, known_faults
from models.population.features import EPOCH_SECONDS, describe, epochs
from models.population.prior import Prior
from models.population.space import Space, fit_space
from models.population.template import build_template, compare
from models.quality import Verdict
from models.windows import Array, Windows, chain

# One person's recordings in time order, each with the number of its day.
Person = Sequence[tuple[int, Windows]]
# The causes and the pairs of features that `Space.with_faults` takes.
_FaultExamples = tuple[Array, Array]

# These public sets join recordings from many rooms. They show how one person varies, but their people are
# never compared, since the rooms would pass for differences between them.
POOLED_SETS = ("muse-solo", "muse-strangers")
FEWEST_PEOPLE = 8
# Measuring holds out at most one in so many of all the people at a time.
_FOLDS = 4
_MOST_ENROLMENT_EPOCHS = 6
_MOST_ATTEMPTS_EACH = 12
_RESEATINGS_EACH = 5
_TILT_PIVOT_HZ = 12
_EXAMPLES_OF_A_FAULT = 8
# Trials between the same two people are alike, and count as no more than this many.
_MOST_TRIALS_PER_PAIR = 10
# A room's level is this quantile of its strangers' scores.
_LEVEL_QUANTILE = 0.75
# So many people show a room's level well enough, and a room with more counts for no more.
_ENOUGH_FOR_A_LEVEL = 10
# A short look is the beginning of one epoch, and a long look is the mean of whole epochs.
_SHORT_LOOKS_S = LOOKS_S[LOOKS_S < EPOCH_SECONDS]
_EPOCHS_IN_LONG_LOOKS = LOOKS_S[LOOKS_S >= EPOCH_SECONDS] // EPOCH_SECONDS


@dataclass(frozen=True, eq=False)
class _DescribedPerson:
    """What fitting needs of one person.

    Attributes:
        epochs: A row of features for each of their epochs, in time order.
        changes: Rows of the differences in features that simulated reseatings of the headset made.
        short_looks: For each epoch at which a trial attempt starts, a row of features per short look.
        cleanest: The epoch with the largest share of good verdicts, on which faults are simulated.
    """

    epochs: Array
    changes: Array
    short_looks: dict[int, Array]
    cleanest: Windows


# Groups of people who were recorded in one room, and so may be compared with one another.
_Rooms = Sequence[Sequence[_DescribedPerson]]


def fit_prior(headset: str, sets: Mapping[str, Iterable[Person]]) -> Prior:
    """Fit the prior for one kind of headset. The fit is seeded, so the same input gives the same prior.

    Args:
        headset: A key of `KINDS`.
        sets: The people of each data set, by its name. A set should come from one room or study. Recordings
            from other kinds of headset, and people with under two epochs of signal, are left out.

    Raises:
        TooFewPeopleError: Fewer than `FEWEST_PEOPLE` are left, or no two of them can be compared.
    """
    chance = np.random.default_rng(0)
    sources = []
    rooms: list[list[_DescribedPerson]] = []
    for name, members in sets.items():
        described = [_describe_person(headset, person, chance) for person in members]
        people = [person for person in described if person is not None]
        if not people:
            continue
        sources.append(name)
        if name in POOLED_SETS:
            rooms += [[person] for person in people]
        else:
            rooms.append(people)

    everyone = [person for people in rooms for person in people]
    if len(everyone) < FEWEST_PEOPLE or max(map(len, rooms)) < 2:
        raise TooFewPeopleError(
            f"A {headset} prior needs {FEWEST_PEOPLE} people with 15 s of usable signal, some of them in "
            f"one set, and there are {len(everyone)}. Add recordings."
        )
    faults = _describe_faults([person.cleanest for person in everyone], chance)
    space = _fit(headset, rooms, faults)
    impostor, genuine, lowest_far = _measure(headset, rooms, faults)
    return Prior(headset, space, tuple(sources), impostor, genuine, lowest_far)


def _describe_person(headset: str, person: Person, chance: np.random.Generator) -> _DescribedPerson | None:
    """Compute a person's features, or return None if they have under two epochs from this kind of headset."""
    parts = []
    # Recordings of one day and source are joined, so that short ones can make up an epoch together.
    for (_day, spec), recordings in groupby(person, key=lambda taken: (taken[0], taken[1].spec)):
        sitting = chain([windows for _, windows in recordings])
        if spec.headset == headset and sitting.has(EPOCH_SECONDS / 2):
            parts += epochs(sitting)
    if len(parts) < 2:
        return None
    rows = np.array([describe(part) for part in parts])

    chosen = chance.integers(len(parts), size=_RESEATINGS_EACH)
    reseated_rows = np.array([describe(_reseated(parts[index], chance)) for index in chosen])

    short_looks = {}
    for start in range(0, len(parts), math.ceil(len(parts) / _MOST_ATTEMPTS_EACH)):
        short_looks[start] = np.array([describe(parts[start].first(seconds)) for seconds in _SHORT_LOOKS_S])

    cleanest = max(parts, key=lambda part: (part.verdicts == Verdict.GOOD).mean())
    return _DescribedPerson(rows, reseated_rows - rows[chosen], short_looks, cleanest)


def _describe_faults(sound: Sequence[Windows], chance: np.random.Generator) -> _FaultExamples:
    """Apply each known fault to a few of these epochs, and return their features without it and with it."""
    electrodes = max(len(epoch.spec.channels) for epoch in sound)
    complete = [epoch for epoch in sound if len(epoch.spec.channels) == electrodes]
    sound_features = [describe(epoch) for epoch in complete]
    faults = known_faults(electrodes)
    pairs = []
    for fault in faults:
        examples = []
        for index in chance.permutation(len(complete))[:_EXAMPLES_OF_A_FAULT]:
            faulty_features = describe(apply_fault(complete[index], fault, chance))
            examples.append((sound_features[index], faulty_features))
        pairs.append(examples)
    return np.array([fault.cause for fault in faults], np.uint8), np.array(pairs)


def _reseated(epoch: Windows, chance: np.random.Generator) -> Windows:
    """Simulate putting the headset on anew, by changing each electrode's level and tilt at random."""
    recipe = KINDS[epoch.spec.headset].recipe
    level, tilt = chance.normal(size=(2, epoch.power.shape[1], 1))
    gain = np.exp(recipe.level_spread * level)
    power = epoch.power * gain * (FREQUENCIES_HZ / _TILT_PIVOT_HZ) ** (recipe.tilt_spread * tilt)
    return replace(epoch, power=power, muscle=epoch.muscle * gain[:, 0])


def _fit(headset: str, rooms: _Rooms, faults: _FaultExamples) -> Space:
    """Fit a space to these people, and add the directions of the faults to it."""
    everyone = [person for people in rooms for person in people]
    epochs_by_room = [[person.epochs for person in people] for people in rooms]
    changes = np.concatenate([person.changes for person in everyone])
    space = fit_space(KINDS[headset].recipe, epochs_by_room, changes)
    return space.with_faults(np.concatenate([person.epochs for person in everyone]), *faults)


def _measure(headset: str, rooms: _Rooms, faults: _FaultExamples) -> tuple[Array, Array, float]:
    """Return the impostor table, the genuine table, and the lowest false accept rate that they bear out.

    A few people of one room at a time are tried against each other, in a space that was fitted without them.
    People whom a space has seen look less alike in it than strangers will.
    """
    genuine, impostor_by_room, room_sizes = [], [], []
    trials = 0
    most_held_out = max(2, sum(map(len, rooms)) // _FOLDS)
    for people in rooms:
        if len(people) < 2:
            continue
        impostor = []
        folds = math.ceil(len(people) / most_held_out)
        for fold in range(folds):
            held_out = people[fold::folds]
            the_rest = [[person for person in room if person not in held_out] for room in rooms]
            space = _fit(headset, the_rest, faults)
            for on_own_template, on_other_templates in _try_each_other(space, held_out):
                genuine.append(on_own_template)
                impostor += on_other_templates
                trials += sum(min(len(attempts), _MOST_TRIALS_PER_PAIR) for attempts in on_other_templates)
        if impostor:
            impostor_by_room.append(np.concatenate(impostor))
            room_sizes.append(len(people))
    impostor_table = _tabulate_typical_room(impostor_by_room, room_sizes) + KINDS[headset].recipe.site_margin
    return impostor_table, tabulate(np.concatenate(genuine)), max(lowest_supported(trials), RATES[0])


def _tabulate_typical_room(scores: Sequence[Array], room_sizes: Sequence[int]) -> Array:
    """Build the table of impostors' scores for a typical room, from each room's (trials, looks) scores.

    What a room's people share lifts all their scores alike. So every trial helps to show how far scores
    spread, but each room counts about once for where they lie.
    """
    levels = [np.quantile(room, _LEVEL_QUANTILE) for room in scores]
    spread = tabulate(np.concatenate([room - level for room, level in zip(scores, levels, strict=True)]))
    typical_level = np.average(levels, weights=np.minimum(room_sizes, _ENOUGH_FOR_A_LEVEL))
    return spread + np.float32(typical_level)


def _try_each_other(space: Space, people: Sequence[_DescribedPerson]) -> Iterator[tuple[Array, list[Array]]]:
    """Yield each person's scores against their own template, and a list of those against each other one.

    Every array has the shape (attempts, looks). Templates are built from the first half of a person's epochs,
    so only the attempts from the second half count against their own.
    """
    located = [space.locate(person.epochs) for person in people]
    first_halves = [points[: len(points) // 2] for points in located]
    templates = [build_template(space, [half[:_MOST_ENROLMENT_EPOCHS]]) for half in first_halves]
    for index, (person, points) in enumerate(zip(people, located, strict=True)):
        starts = np.array(list(person.short_looks))
        probes = _probes(space, person, points)
        # An attempt that starts near the end of the recordings has less signal than its longer looks ask for.
        seconds = np.minimum(LOOKS_S, (len(points) - starts[:, None]) * EPOCH_SECONDS)
        scores = compare(space, templates, probes.reshape(-1, points.shape[1]), seconds.ravel())
        scores = scores.reshape(len(people), len(starts), len(LOOKS_S))
        is_after_enrolment = starts >= len(first_halves[index])
        yield scores[index, is_after_enrolment], list(np.delete(scores, index, axis=0))


def _probes(space: Space, person: _DescribedPerson, points: Array) -> Array:
    """Return the point at each look of each of a person's attempts, given the points of their epochs.

    The result has the shape (attempts, looks, columns of a point).
    """
    short = space.locate(np.concatenate(list(person.short_looks.values())))
    short = short.reshape(len(person.short_looks), len(_SHORT_LOOKS_S), points.shape[1])
    long = [
        [points[start : start + length].mean(axis=0) for length in _EPOCHS_IN_LONG_LOOKS]
        for start in person.short_looks
    ]
    return np.concatenate([short, np.array(long)], axis=1)
