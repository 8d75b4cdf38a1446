"""The interface that every matching method has. Higher scores mean more alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from models.errors import PoorSignalError
from models.windows import Array, Windows

Template = TypeVar("Template")
Visits = Sequence[Windows]
# From a prepared probe to the position of the person it is taken for.
Identifier = Callable[[Windows], int]


class Method(ABC, Generic[Template]):
    name: ClassVar[str]
    # How many other enrolled people `enrol` needs to learn from.
    others_needed: ClassVar[int] = 0
    has_published_rule: ClassVar[bool] = False
    # Whether a single window is a whole sample to the method, as it is to a classifier.
    classifies_windows: ClassVar[bool] = False
    # The name under which `prepare` adds to `extras`; empty if the stored spectra are enough.
    extra: ClassVar[str] = ""

    def can_use(self, visit: Windows) -> bool:
        """False for a visit that was stored under another method, without what this one needs."""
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
        return np.array([self.score(template, probe) for template in templates])

    def published_decision(self, template: Template, probe: Windows) -> bool | None:
        """What the method's paper would decide; None if it gives no rule."""
        return None

    def train_identifier(self, people: Sequence[Visits]) -> Identifier | None:
        """The paper's own way to choose among these people; None if the best score decides."""
        return None


def prepared(method: Method[Any], capture: Windows) -> Windows:
    """What may be scored and stored of a capture. The waveform ends here."""
    return replace(method.prepare(capture), waveform=None)


def unfamiliar(method: Method[Any], capture: Windows) -> str | None:
    """Why the method refuses this capture, for callers that report a refusal and go on."""
    try:
        method.require_familiar(capture)
    except PoorSignalError as error:
        return str(error)
    return None
