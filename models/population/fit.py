"""Fit a prior from recordings of many people."""

from collections.abc import Mapping, Sequence

import numpy as np

from models.errors import TooFewPeopleError
from models.population.features import describe
from models.population.prior import RATES, Prior
from models.population.space import fit_space
from models.windows import Windows

# Each recording's day and windows, in time order.
Person = Sequence[tuple[int, Windows]]


def fit_prior(headset: str, sets: Mapping[str, Sequence[Person]]) -> Prior:
    described = {}
    for name, members in sets.items():
        people = []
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
        if people:
            described[name] = people
    if sum(map(len, described.values())) < 8:
        raise TooFewPeopleError(f"A {headset} prior needs at least 8 people; add recordings.")
    impostor, genuine = [], []
    for fold in range(2):
        space = fit_space(headset, [people[fold::2] for people in described.values()])
        for people in described.values():
            held = [space.locate(x) for x in people[1 - fold :: 2]]
            for index, x in enumerate(held):
                templates = space.normalise(np.array([x[: len(x) // 2].mean(0) for x in held]))
                scores = space.compare(templates, space.normalise(x[len(x) // 2 :]))
                genuine.append(scores[index])
                impostor.append(np.delete(scores, index, axis=0).ravel())
    return Prior(
        fit_space(headset, list(described.values())),
        tuple(described),
        impostor=np.quantile(np.concatenate(impostor), 1 - RATES),
        genuine=np.quantile(np.concatenate(genuine), RATES),
    )
