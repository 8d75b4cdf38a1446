"""The space in which captures are compared: linear discriminant axes, learned from other people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.population.recipes import Recipe
from models.windows import Array

_EVENING_SHRINKAGE = 0.05
# The average of fewer people says more about them than about their room.
_FEWEST_IN_ROOM = 4


@dataclass(frozen=True, eq=False)
class FaultMap:
    """Where the known faults of streams lead."""

    evening: Array  # turns points so that everyone's vary alike in all directions, and faults stand out
    directions: Array  # a row for each fault: the way in which it moves an evened point
    causes: Array  # each fault's place in `CAUSES`


@dataclass(frozen=True, eq=False)
class Space:
    recipe: Recipe
    median: Array
    limit: Array
    mean: Array
    axes: Array  # a column each; one person's epochs vary by 1 along every one
    between: Array  # the variance between people along each axis
    faults: FaultMap | None = None

    @cached_property
    def noise(self) -> float:
        """The expected squared distance of an epoch from its person's centre."""
        return float(np.sum(self.between / (1 + self.between)) / self.between.sum())

    def locate(self, features: Array) -> Array:
        """Rows from `describe` as points, about 1 long. Blandness is carried along in the last column."""
        centred = _saturate(features[:, :-1], self.median, self.limit) - self.mean
        return np.hstack([_complete(centred, self._precision) @ self._weighted_axes, features[:, -1:]])

    def with_faults(self, epochs: Array, causes: Array, pairs: Array) -> "Space":
        """`epochs` are everyone's. `pairs` is fault by example by (without it, with it) by feature."""
        spread = _shrink(_scatter(self.locate(epochs)[:, :-1]), _EVENING_SHRINKAGE)
        evening = np.linalg.inv(np.linalg.cholesky(spread)).T
        points = self.locate(pairs.reshape(-1, pairs.shape[-1])).reshape(pairs.shape)[..., :-1]
        moves = np.diff(points, axis=2).mean(axis=(1, 2)) @ evening
        moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-9
        return replace(self, faults=FaultMap(evening.astype(np.float32), moves.astype(np.float32), causes))

    @cached_property
    def _weighted_axes(self) -> Array:
        """An axis counts for the share of its variance that lies between people."""
        return np.asarray(self.axes * np.sqrt(self.between / (1 + self.between) / self.between.sum()))

    @cached_property
    def _precision(self) -> Array:
        return np.asarray(self.axes / (1 + self.between) @ self.axes.T)


def fit_space(recipe: Recipe, sets: Sequence[Sequence[Array]], changes: Array) -> Space:
    """Each set lists its people, and each person has a row of features per epoch.

    The rows of `changes` are differences in features that another day might bring.
    """
    people = [person[:, :-1] for members in sets for person in members]
    rows = np.concatenate(people)
    median = _median(rows)
    limit = recipe.outlier_limit * (1.48 * _median(np.abs(rows - median)) + 1e-3)
    rows = _saturate(rows, median, limit)
    rows = _complete(rows, np.linalg.inv(_shrink(_scatter(np.nan_to_num(rows)), 0.1)))
    people = np.split(rows, np.cumsum([len(person) for person in people])[:-1])
    means = np.array([person.mean(axis=0) for person in people])

    deviations = np.concatenate([(x - x.mean(axis=0)) / np.sqrt(len(x) - 1) for x in people])
    within = _shrink(deviations.T @ deviations / len(people), recipe.within_shrinkage)
    # Sets differ in room and hardware, which says nothing about people.
    by_set = np.split(means, np.cumsum([len(members) for members in sets])[:-1])
    between = _scatter(np.concatenate([one - one.mean(axis=0) for one in by_set if len(one)]))
    between += recipe.between_floor * within
    within += recipe.wearing_share * between + _scatter(np.nan_to_num(changes[:, :-1]))
    if rooms := [one.mean(axis=0) for one in by_set if len(one) >= _FEWEST_IN_ROOM]:
        within += recipe.room_weight * _scatter(np.array(rooms) - means.mean(axis=0))

    whiten = np.linalg.inv(np.linalg.cholesky(within)).T
    variances, rotation = np.linalg.eigh(whiten.T @ between @ whiten)
    return Space(recipe, median, limit, means.mean(axis=0), (whiten @ rotation).astype(np.float32), variances)


def _scatter(rows: Array) -> Array:
    return np.asarray(rows.T @ rows / max(len(rows), 1))


def _median(rows: Array) -> Array:
    """Of each column's known values, and 0 where there are none."""
    middle = np.isfinite(rows).sum(axis=0) // 2
    return np.asarray(np.nan_to_num(np.sort(rows, axis=0)[middle, np.arange(rows.shape[1])]))


def _saturate(features: Array, median: Array, limit: Array) -> Array:
    return np.asarray(limit * np.tanh((features - median) / limit))


def _shrink(covariance: Array, share: float) -> Array:
    return np.asarray((1 - share) * covariance + share * np.diag(np.diag(covariance) + 1e-6))


def _complete(centred: Array, precision: Array) -> Array:
    """Replace each NaN by its expected value given the rest of its row."""
    missing = np.isnan(centred)
    completed = np.where(missing, 0.0, centred)
    alike: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(missing.any(axis=1)).tolist():
        alike.setdefault(missing[row].tobytes(), []).append(row)
    for rows in alike.values():
        columns = np.flatnonzero(missing[rows[0]])
        pull = precision[columns] @ completed[rows].T
        completed[np.ix_(np.array(rows), columns)] = -np.linalg.solve(
            precision[np.ix_(columns, columns)], pull
        ).T
    return completed
