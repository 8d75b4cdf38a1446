"""Fit a prior from recordings of many people."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from models.errors import TooFewPeopleError
from models.population.features import describe
from models.population.prior import RATES, Prior
from models.windows import Array, Windows

# Each recording's day and windows, in time order.
Person = Sequence[tuple[int, Windows]]


def fit_prior(headset: str, sets: Mapping[str, Sequence[Person]]) -> Prior:
    people, sources = [], {}
    for name, members in sets.items():
        for person in members:
            pieces = [
                windows[start : start + 19]
                for _, windows in person
                if windows.spec.headset == headset
                for start in range(0, len(windows), 20)
            ]
            vectors = [describe(piece) for piece in pieces if piece.has(5)]
            if len(vectors) > 1:
                people.append(np.array(vectors))
                sources[name] = True
    if len(people) < 8:
        raise TooFewPeopleError(f"A {headset} prior needs at least 8 people; add recordings.")
    impostor, genuine = [], []
    for fold in range(2):
        prior = _fit(headset, tuple(sources), people[fold::2])
        held = people[1 - fold :: 2]
        templates = prior.embed(np.array([x[: len(x) // 2].mean(0) for x in held]))
        for index, x in enumerate(held):
            scores = prior.embed(x[len(x) // 2 :]) @ templates.T
            genuine.append(scores[:, index])
            impostor.append(np.delete(scores, index, axis=1).ravel())
    return replace(
        _fit(headset, tuple(sources), people),
        impostor=np.quantile(np.concatenate(impostor), 1 - RATES),
        genuine=np.quantile(np.concatenate(genuine), RATES),
    )


def _fit(headset: str, sources: tuple[str, ...], people: Sequence[Array]) -> Prior:
    means = np.array([x.mean(0) for x in people])
    within = np.mean([np.cov(x.T) for x in people], axis=0)
    whiten = np.linalg.inv(np.linalg.cholesky(0.9 * within + 0.1 * np.diag(np.diag(within)))).T
    between, axes = np.linalg.eigh(np.cov((means @ whiten).T))
    weights = np.sqrt(between.clip(0) / (1 + between))
    return Prior(headset, sources, means.mean(0), (whiten @ axes * weights)[:, -64:], RATES, RATES)
