"""The default method: compare a probe with a person in the light of how people in general differ."""

from collections.abc import Mapping, Sequence

import numpy as np

from models.methods.base import Method, Visits
from models.population.familiarity import require_familiar
from models.population.features import describe, epochs
from models.population.prior import Prior, shipped_prior
from models.population.template import Template, build_template, compare
from models.windows import Array, Windows


class Population(Method[Template]):
    """Places each capture in a prior's space, and scores how near a probe lies to a person's visits."""

    name = "population"
    uses_prior = True
    is_quick = True
    hopeless_margin = 2.4

    def __init__(self, priors: Mapping[str, Prior] | None = None, *, from_site: bool = False) -> None:
        """Use these priors, by headset, and the shipped one for any other headset."""
        self._priors = priors or {}
        self._site_prior_headsets = frozenset(self._priors if from_site else ())

    def prior(self, headset: str) -> Prior:
        return self._priors.get(headset) or shipped_prior(headset)

    def with_priors(self, priors: Mapping[str, Prior]) -> "Population":
        return Population(priors)

    def require_familiar(self, capture: Windows) -> None:
        require_familiar(self.prior(capture.spec.headset).space, capture, self._locate(capture))

    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> Template:
        space = self.prior(visits[0].spec.headset).space
        return build_template(space, [self._locate(visit) for visit in visits])

    def score(self, template: Template, probe: Windows) -> float:
        return float(self.score_all([template], probe)[0])

    def score_all(self, templates: Sequence[Template], probe: Windows) -> Array:
        point = self._locate(probe).mean(axis=0, keepdims=True)
        space = self.prior(probe.spec.headset).space
        return compare(space, templates, point, np.array([probe.usable_seconds]))[:, 0]

    def _locate(self, windows: Windows) -> Array:
        """Return a point in the prior's space for each epoch of the windows, as one row each."""
        features = np.array([describe(epoch) for epoch in epochs(windows)])
        return self.prior(windows.spec.headset).space.locate(features)
