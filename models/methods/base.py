"""The interface that every matching method has.

A method builds a template from a person's visits, and scores a probe against it. A visit is the windows of
one stored capture, and a probe is those of the capture to be judged. Higher scores mean more alike.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from models.errors import PoorSignalError, UnsuitableMethodError
from models.windows import Array, Windows

if TYPE_CHECKING:
    from models.population.prior import Prior

Template = TypeVar("Template")
Visits = Sequence[Windows]
# From a prepared probe to the position of the person it is taken for.
Identifier = Callable[[Windows], int]


class Method(ABC, Generic[Template]):
    """A way to tell people apart by their EEG.

    A subclass must write `enrol` and `score`. The attributes say what else it needs or can do, and callers
    go by those, never by its class.
    """

    name: ClassVar[str]
    # How many other enrolled people `enrol` needs to learn from.
    others_needed: ClassVar[int] = 0
    # Whether `published_decision` gives an answer.
    has_published_rule: ClassVar[bool] = False
    # Whether a single window is a whole sample to the method, as it is to a classifier.
    classifies_windows: ClassVar[bool] = False
    # The name under which `prepare` adds to `extras`; empty if the stored spectra are enough.
    extra: ClassVar[str] = ""
    # Whether it has `prior` and `with_priors`. A prior says how strangers score, and so gives a threshold
    # before anyone has enrolled. Without one, the threshold comes from the site's people alone.
    uses_prior: ClassVar[bool] = False
    # Whether it enrols and scores so fast that `evaluate` may run its slower studies unasked.
    is_quick: ClassVar[bool] = False
    # How far a rightful user's score may still rise while the signal triples in length. An attempt that is
    # further below the threshold is rejected without listening on.
    hopeless_margin: float = math.inf
    _site_prior_headsets: frozenset[str] = frozenset()

    def can_use(self, visit: Windows) -> bool:
        """Say whether a stored visit holds what this method needs. One stored under another may not."""
        return not self.extra or self.extra in visit.extras

    def prepare(self, windows: Windows) -> Windows:
        """Add to `extras` whatever the method needs from the waveform, which is then dropped."""
        return windows

    def require_familiar(self, capture: Windows) -> None:
        """Raise `PoorSignalError` for a fresh capture that is unlike the EEG that the method knows."""

    @abstractmethod
    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> Template:
        """Build a person's template from their prepared visits, and other people's if it needs them."""

    @abstractmethod
    def score(self, template: Template, probe: Windows) -> float:
        """Compare a prepared probe with a template."""

    def score_all(self, templates: Sequence[Template], probe: Windows) -> Array:
        """Return the probe's score against each template. Override it if that can be done faster at once."""
        return np.array([self.score(template, probe) for template in templates])

    def published_decision(self, template: Template, probe: Windows) -> bool | None:
        """Return whether the method's paper would accept the probe, or None if it gives no rule."""
        return None

    def train_identifier(self, people: Sequence[Visits]) -> Identifier | None:
        """Return the paper's own way to choose among these people, or None if the best score decides."""
        return None

    def prior(self, headset: str) -> "Prior":
        """Return what is known of people in general on this kind of headset. It needs `uses_prior`."""
        raise UnsuitableMethodError(f"{self.name} uses no prior.")

    def with_priors(self, priors: Mapping[str, "Prior"]) -> "Method[Template]":
        """Return the same method with other priors, by headset. It needs `uses_prior`."""
        raise UnsuitableMethodError(f"{self.name} uses no prior.")

    def with_site_priors(self, priors: Mapping[str, "Prior"]) -> "Method[Template]":
        """Return the same method with a site's own priors, for which `has_site_prior` is then true."""
        method = self.with_priors(priors)
        method._site_prior_headsets = frozenset(priors)
        return method

    def has_site_prior(self, headset: str) -> bool:
        """Say whether the site fitted this headset's prior itself.

        Such a prior may have seen the people enrolled, who then look less alike than strangers do.
        """
        return headset in self._site_prior_headsets


def prepared(method: Method[Any], capture: Windows) -> Windows:
    """Return what may be scored and stored of a capture. That leaves out the waveform, which is raw EEG."""
    return replace(method.prepare(capture), waveform=None)


def unfamiliar(method: Method[Any], capture: Windows) -> str | None:
    """Return why the method refuses this capture, if it does, for callers that report that and go on."""
    try:
        method.require_familiar(capture)
    except PoorSignalError as error:
        return str(error)
    return None
