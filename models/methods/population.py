"""The default method: compare a probe with a person in the light of how people in general differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.methods.base import Method, Visits
from models.population.features import describe
from models.population.prior import Prior, shipped_prior
from models.windows import Array, Windows


@dataclass(frozen=True)
class Template:
    vector: Array


class Population(Method[Template]):
    name = "population"

    def __init__(self, priors: Mapping[str, Prior] | None = None) -> None:
        self._priors = priors

    def prior(self, headset: str) -> Prior:
        return shipped_prior(headset) if self._priors is None else self._priors[headset]

    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> Template:
        return Template(self._embed(visits))

    def score(self, template: Template, probe: Windows) -> float:
        return float(self.score_all([template], probe)[0])

    def score_all(self, templates: Sequence[Template], probe: Windows) -> Array:
        vector = self._embed([probe])
        vectors = np.array([template.vector for template in templates]).reshape(-1, len(vector))
        return self.prior(probe.spec.headset).space.compare(vectors, vector[None])[:, 0]

    def _embed(self, visits: Visits) -> Array:
        space = self.prior(visits[0].spec.headset).space
        return space.normalise(space.locate(np.array([describe(visit) for visit in visits])).mean(axis=0))
