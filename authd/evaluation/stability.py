"""Which features, and which pairs of electrodes, stay the same for a person from one day to another."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from authd.evaluation.dataset import Dataset, Take
from authd.evaluation.protocol import cut_pieces
from models.engine import channel_pairs
from models.features.spectral import TINY
from models.methods import fladby, han
from models.methods.extras import usable_part, waveform_of
from models.windows import Array, Windows

SIGNIFICANCE = 0.05
# By the name of the feature and of its electrode or pair.
Features = dict[tuple[str, str], float]


@dataclass(frozen=True)
class Stability:
    feature: str
    electrodes: str
    # The intraclass correlation of day means: 1 if only people differ, 0 or less if days differ as much.
    repeatability: float
    # The share of people in whom an analysis of variance finds no difference between days.
    unchanged_share: float


def stability_over_days(dataset: Dataset, seconds: float) -> list[Stability]:
    """Fladby's features and Han's coherences, best first. Empty unless two people have two days each."""
    people = [days for takes in dataset.people.values() if len(days := _days(takes, seconds)) > 1]
    if len(people) < 2:
        return []
    results = []
    for key in people[0][0][0]:
        # Ranks, because powers have long tails and one movement would otherwise decide the result.
        pooled = np.sort([piece[key] for days in people for day in days for piece in day])
        ranks = [[np.searchsorted(pooled, [piece[key] for piece in day]) for day in days] for days in people]
        unchanged = float(np.mean([_p_value(days) >= SIGNIFICANCE for days in ranks]))
        day_means = [np.array([day.mean() for day in days]) for days in ranks]
        results.append(Stability(*key, intraclass_correlation(day_means), unchanged))
    return sorted(results, key=lambda result: -result.repeatability)


def intraclass_correlation(groups: Sequence[Array]) -> float:
    """The one-way random-effects form, for groups of unequal size."""
    between, within = _mean_squares(groups)
    sizes = np.array([len(group) for group in groups])
    size = (sizes.sum() - np.sum(sizes**2) / sizes.sum()) / (len(groups) - 1)
    return float((between - within) / (between + (size - 1) * within + TINY))


def _p_value(groups: Sequence[Array]) -> float:
    between, within = _mean_squares(groups)
    return float(stats.f.sf(between / (within + TINY), len(groups) - 1, sum(map(len, groups)) - len(groups)))


def _mean_squares(groups: Sequence[Array]) -> tuple[float, float]:
    pooled = np.concatenate(groups)
    between = sum(len(group) * (group.mean() - pooled.mean()) ** 2 for group in groups)
    within = sum(len(group) * group.var() for group in groups)
    return between / (len(groups) - 1), within / (len(pooled) - len(groups))


def _days(takes: Sequence[Take], seconds: float) -> list[list[Features]]:
    """The features of each piece, for the days that have at least two pieces."""
    days: dict[int, list[Features]] = defaultdict(list)
    for take in takes:
        pieces = cut_pieces(take.recording, seconds)
        days[take.entry.day] += [_features(windows) for _, windows in pieces if windows is not None]
    return [pieces for pieces in days.values() if len(pieces) > 1]


def _features(windows: Windows) -> Features:
    channels = windows.spec.channels
    features = {
        (name, channel): float(value)
        for name, values in fladby.describe(windows).items()
        for channel, value in zip(channels, values, strict=True)
    }
    if pairs := channel_pairs(len(channels)):
        coherences = han.fisher_coherence(waveform_of(usable_part(windows))).mean(axis=-1)
        for (first, second), value in zip(pairs, coherences, strict=True):
            features["coherence", f"{channels[first]}-{channels[second]}"] = float(value)
    return features
