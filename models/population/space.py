"""The space in which captures are compared. Its axes are linear discriminants, learned from other people.

A row of features, and a point that `Space.locate` makes of it, both end with the epoch's blandness. That is
only carried along, and is no coordinate, so it is cut off with `[..., :-1]` before any geometry.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.population.recipes import Recipe
from models.windows import Array

# The standard deviation of a normal distribution, in median absolute deviations.
_DEVIATIONS_PER_MAD = 1.48
_LEAST_DEVIATION = 1e-3
# The shares by which covariances are shrunk, when filling in missing features and when evening the space.
_FILLING_SHRINKAGE = 0.1
_EVENING_SHRINKAGE = 0.05
# The average of fewer people says more about them than about their room.
_FEWEST_IN_ROOM = 4


@dataclass(frozen=True, eq=False)
class FaultMap:
    """The direction in which each known fault of a stream moves a point.

    Attributes:
        evening: A whitening matrix. In `points @ evening`, people's points vary alike in all directions, so a
            fault that leads where people seldom go stands out. Such points are called evened.
        directions: For each fault, the unit vector along which it moves an evened point.
        causes: For each fault, its index in `faults.CAUSES`.
    """

    evening: Array
    directions: Array
    causes: Array


@dataclass(frozen=True, eq=False)
class Space:
    """Turns features into points whose distances tell people apart.

    Attributes:
        recipe: The settings with which it was fitted, and with which its points are compared.
        median: The median of each feature.
        limit: How far each feature may lie from its median. Outliers are squeezed to within this.
        mean: The mean over people of each feature, after that squeezing.
        axes: A column for each axis, scaled so that one person's epochs have a variance of 1 along it.
        between: The variance between people along each axis.
        faults: The known faults of streams, once `with_faults` has added them.
    """

    recipe: Recipe
    median: Array
    limit: Array
    mean: Array
    axes: Array
    between: Array
    faults: FaultMap | None = None

    @cached_property
    def noise(self) -> float:
        """The expected squared distance of an epoch's point from its person's centre."""
        return float(np.sum(self.between / (1 + self.between)) / self.between.sum())

    def locate(self, features: Array) -> Array:
        """Turn rows from `features.describe` into points, in an array of the same shape.

        A typical point is about 1 from the origin, which is the average person. A missing feature is given
        the value that the others make likely. The last column, the blandness, is copied unchanged.
        """
        values, blandness = features[:, :-1], features[:, -1:]
        centred = _saturate(values, self.median, self.limit) - self.mean
        points = _fill_missing(centred, self._precision) @ self._weighted_axes
        return np.hstack([points, blandness])

    def with_faults(self, epochs: Array, causes: Array, pairs: Array) -> "Space":
        """Return a copy of this space that knows which way each fault moves a point.

        Args:
            epochs: The features of everyone's epochs, a row each.
            causes: For each fault, its index in `faults.CAUSES`.
            pairs: Features of shape (faults, examples, 2, features). Each example is one epoch, first without
                the fault and then with it.
        """
        spread = _shrink(_scatter(self.locate(epochs)[:, :-1]), _EVENING_SHRINKAGE)
        evening = _whitening(spread)
        points = self.locate(pairs.reshape(-1, pairs.shape[-1])).reshape(pairs.shape)[..., :-1]
        moves = np.diff(points, axis=2).mean(axis=(1, 2)) @ evening
        moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-9
        return replace(self, faults=FaultMap(evening.astype(np.float32), moves.astype(np.float32), causes))

    @cached_property
    def _weighted_axes(self) -> Array:
        """The axes, each weighted by the share of its variance that lies between people."""
        return np.asarray(self.axes * np.sqrt(self.between / (1 + self.between) / self.between.sum()))

    @cached_property
    def _precision(self) -> Array:
        """The inverse of the features' covariance, within and between people together."""
        return np.asarray(self.axes / (1 + self.between) @ self.axes.T)


def fit_space(recipe: Recipe, sets: Sequence[Sequence[Array]], changes: Array) -> Space:
    """Find the axes along which people differ most, compared with how much one person varies.

    Args:
        recipe: The settings for this kind of headset.
        sets: The people of each data set. Each person is an array with a row of features for each of two or
            more epochs.
        changes: Rows of differences in features that putting the headset on anew might bring. They count as
            variation within a person.
    """
    people = [person[:, :-1] for members in sets for person in members]
    rows = np.concatenate(people)
    median = _median(rows)
    deviation = _DEVIATIONS_PER_MAD * _median(np.abs(rows - median)) + _LEAST_DEVIATION
    limit = recipe.outlier_limit * deviation
    rows = _saturate(rows, median, limit)
    rough_covariance = _shrink(_scatter(np.nan_to_num(rows)), _FILLING_SHRINKAGE)
    rows = _fill_missing(rows, np.linalg.inv(rough_covariance))
    people = _split(rows, [len(person) for person in people])
    means = np.array([person.mean(axis=0) for person in people])

    # Each person counts once towards the variance within people, however many epochs they have.
    deviations = np.concatenate([(one - one.mean(axis=0)) / np.sqrt(len(one) - 1) for one in people])
    within = _shrink(deviations.T @ deviations / len(people), recipe.within_shrinkage)

    # People are compared only within their set, since sets differ in room and hardware.
    by_set = _split(means, [len(members) for members in sets])
    between = _scatter(np.concatenate([one - one.mean(axis=0) for one in by_set if len(one)]))
    between += recipe.between_floor * within

    # How the headset sits, and in which room, says nothing about the person, so it counts as their variation.
    within += recipe.wearing_share * between + _scatter(np.nan_to_num(changes[:, :-1]))
    room_means = [one.mean(axis=0) for one in by_set if len(one) >= _FEWEST_IN_ROOM]
    if room_means:
        within += recipe.room_weight * _scatter(np.array(room_means) - means.mean(axis=0))

    whitening = _whitening(within)
    variances, rotation = np.linalg.eigh(whitening.T @ between @ whitening)
    axes = (whitening @ rotation).astype(np.float32)
    return Space(recipe, median, limit, mean=means.mean(axis=0), axes=axes, between=variances)


def _split(rows: Array, sizes: Sequence[int]) -> list[Array]:
    """Cut rows into consecutive groups of these sizes."""
    return np.split(rows, np.cumsum(sizes)[:-1])


def _scatter(rows: Array) -> Array:
    """Return the covariance of rows about zero."""
    return np.asarray(rows.T @ rows / max(len(rows), 1))


def _whitening(covariance: Array) -> Array:
    """Return the matrix that turns rows with this covariance into uncorrelated ones of variance 1."""
    return np.linalg.inv(np.linalg.cholesky(covariance)).T


def _median(rows: Array) -> Array:
    """Return the upper median of each column, ignoring NaN. A column that is all NaN gets 0."""
    middle = np.isfinite(rows).sum(axis=0) // 2
    return np.asarray(np.nan_to_num(np.sort(rows, axis=0)[middle, np.arange(rows.shape[1])]))


def _saturate(features: Array, median: Array, limit: Array) -> Array:
    """Centre features on their medians, and squeeze outliers smoothly to within the limit."""
    return np.asarray(limit * np.tanh((features - median) / limit))


def _shrink(covariance: Array, share: float) -> Array:
    """Move a covariance this share of the way to that of independent features, so that it can be inverted."""
    return np.asarray((1 - share) * covariance + share * np.diag(np.diag(covariance) + 1e-6))


def _fill_missing(centred: Array, precision: Array) -> Array:
    """Replace each NaN by its expected value given the rest of its row.

    The rows are taken to be normal, with a mean of zero and `precision` as the inverse of their covariance.
    """
    missing = np.isnan(centred)
    filled = np.where(missing, 0.0, centred)
    # Rows that lack the same features are solved together.
    rows_by_pattern: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(missing.any(axis=1)).tolist():
        rows_by_pattern.setdefault(missing[row].tobytes(), []).append(row)
    for rows in rows_by_pattern.values():
        columns = np.flatnonzero(missing[rows[0]])
        pull_of_known = precision[columns] @ filled[rows].T
        expected = -np.linalg.solve(precision[np.ix_(columns, columns)], pull_of_known)
        filled[np.ix_(np.array(rows), columns)] = expected.T
    return filled
