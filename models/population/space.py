"""The space in which captures are compared: linear discriminant axes, learned from other people."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.windows import Array


@dataclass(frozen=True)
class Recipe:
    """Chosen by experiment for each kind of headset."""

    within_shrinkage: float  # towards independent features
    between_floor: float  # people are taken to differ by this much on every axis, seen or not
    outlier_limit: float  # in standard deviations; features saturate towards it
    # From 0, where a vector's length counts in full, to 1, where only its direction does.
    length_removed: float
    by_distance: bool  # or by inner product


RECIPES = {
    "mindwave": Recipe(0.1, 0.3, 20.0, 0.35, by_distance=True),
    "muse": Recipe(0.05, 1.0, 4.0, 1.0, by_distance=False),
}


@dataclass(frozen=True, eq=False)
class Space:
    headset: str
    median: Array
    limit: Array
    mean: Array
    axes: Array  # a column each; one person's captures vary by 1 along every one
    between: Array  # the variance between people along each axis

    def locate(self, features: Array) -> Array:
        """Rows of features as points, each axis weighted by its share of variance between people."""
        centred = _complete(_saturate(features, self.median, self.limit) - self.mean, self._precision)
        return np.asarray(centred @ self._weighted_axes)

    def normalise(self, points: Array) -> Array:
        """Shrink far-out points, which would otherwise score high or low against everyone."""
        recipe = RECIPES[self.headset]
        weights = np.ones_like(self.between) if recipe.by_distance else self.between
        length = np.sqrt(points**2 @ weights / (self.between @ weights)) + 1e-9
        return np.asarray(points / length[..., None] ** recipe.length_removed / np.sqrt(self.between.sum()))

    def compare(self, templates: Array, probes: Array) -> Array:
        """A row per template and a column per probe, both normalised."""
        products = templates @ probes.T
        if not RECIPES[self.headset].by_distance:
            return np.asarray(10 * products)
        squares = (templates**2).sum(axis=1)[:, None] + (probes**2).sum(axis=1)
        return np.asarray(-2 * np.log((squares - 2 * products).clip(1e-4)))

    @cached_property
    def _weighted_axes(self) -> Array:
        return np.asarray(self.axes * np.sqrt(self.between / (1 + self.between)), float)

    @cached_property
    def _precision(self) -> Array:
        axes = self.axes.astype(float)
        return np.asarray(axes / (1 + self.between) @ axes.T)


def fit_space(headset: str, sets: Sequence[Sequence[Array]]) -> Space:
    """Each set lists its people, and each person has a row of features per stretch of signal."""
    recipe = RECIPES[headset]
    people = [person for members in sets for person in members]
    rows = np.concatenate(people)
    median = _median(rows)
    limit = recipe.outlier_limit * (1.48 * _median(np.abs(rows - median)) + 1e-3)
    rows = _saturate(rows, median, limit)
    seen = np.nan_to_num(rows)
    rows = _complete(rows, np.linalg.inv(_shrink(seen.T @ seen / len(seen), 0.1)))
    people = np.split(rows, np.cumsum([len(person) for person in people])[:-1])
    means = np.array([person.mean(axis=0) for person in people])
    deviations = np.concatenate([(x - x.mean(axis=0)) / np.sqrt(len(x) - 1) for x in people])
    within = _shrink(deviations.T @ deviations / len(people), recipe.within_shrinkage)
    whiten = np.linalg.inv(np.linalg.cholesky(within)).T
    # Sets differ in room and hardware, which says nothing about people.
    by_set = np.split(means, np.cumsum([len(members) for members in sets])[:-1])
    apart = np.concatenate([members - members.mean(axis=0) for members in by_set if len(members)]) @ whiten
    between, rotation = np.linalg.eigh(apart.T @ apart / len(apart))
    axes = (whiten @ rotation).astype(np.float32)
    return Space(headset, median, limit, means.mean(axis=0), axes, between.clip(0) + recipe.between_floor)


def _median(rows: Array) -> Array:
    """Of each column's known values, and 0 where there are none."""
    middle = np.isfinite(rows).sum(axis=0) // 2
    return np.nan_to_num(np.sort(rows, axis=0)[middle, np.arange(rows.shape[1])])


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
        completed[np.ix_(rows, columns)] = -np.linalg.solve(precision[np.ix_(columns, columns)], pull).T
    return completed
