"""Methods that train a classifier on several people's windows, and count whom a probe's windows go to."""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, ClassVar, Protocol

import numpy as np

from models.errors import MissingTemplateError, TooFewPeopleError
from models.methods import MOST_OTHERS
from models.methods.base import Identifier, Method, Visits
from models.methods.extras import holding, rows_of, usable_part, waveform_of, with_extra
from models.windows import WINDOW_SECONDS, Array, Windows

_LEAST_STEP_SECONDS = 0.9 * WINDOW_SECONDS


class Classifier(Protocol):
    """Trained on numbered classes. In a template, class 0 is the user."""

    def predict(self, rows: Array) -> Array:
        """Each row's class."""

    def support(self, rows: Array) -> Array:
        """How strongly each row points to class 0, against the average rival.

        Against the best rival, scores would fall as people enrol, and no calibrated threshold would hold.
        """


def without_overlap(windows: Windows) -> Windows:
    """The usable windows, thinned so that no sample is in two of them."""
    windows = usable_part(windows)
    kept = [0]
    for index, start in enumerate(windows.start_s):
        if start - windows.start_s[kept[-1]] > _LEAST_STEP_SECONDS:
            kept.append(index)
    return windows[np.array(kept)]


class WindowClassifier(Method[Any]):
    others_needed = 2
    has_published_rule = True
    classifies_windows = True
    # The published rule: more than this share of the windows must go to the person claimed.
    winning_share: ClassVar[float]

    @abstractmethod
    def describe(self, waveform: Array) -> Array:
        """Features indexed by window, channel and kind."""

    @abstractmethod
    def train(self, rows: Array, classes: Array) -> Classifier: ...

    def prepare(self, windows: Windows) -> Windows:
        features = self.describe(waveform_of(windows))
        return with_extra(windows, self.extra, features.reshape(len(windows), np.prod(features.shape[1:])))

    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> Classifier:
        people = [self._training_rows(visits)]
        for other in others:
            if len(people) > MOST_OTHERS:
                break
            with suppress(MissingTemplateError):
                people.append(self._training_rows(other))
        if len(people) <= self.others_needed:
            raise TooFewPeopleError(
                f"{self.name} learns from other people: it needs {self.others_needed} others enrolled under "
                f"it, and has {len(people) - 1}. Enrol more people, or use the population method."
            )
        return self._train_on(people)

    def score(self, template: Classifier, probe: Windows) -> float:
        return float(self.score_all([template], probe)[0])

    def score_all(self, templates: Sequence[Classifier], probe: Windows) -> Array:
        rows = rows_of(probe, self.extra)
        return np.array([template.support(rows).mean() for template in templates])

    def published_decision(self, template: Classifier, probe: Windows) -> bool:
        return bool(np.mean(template.predict(rows_of(probe, self.extra)) == 0) > self.winning_share)

    def train_identifier(self, people: Sequence[Visits]) -> Identifier:
        classifier = self._train_on([self._training_rows(visits) for visits in people])
        return lambda probe: int(np.bincount(classifier.predict(rows_of(probe, self.extra))).argmax())

    def _training_rows(self, visits: Visits) -> Array:
        return np.concatenate(
            [rows_of(without_overlap(visit), self.extra) for visit in holding(visits, self.extra)]
        )

    def _train_on(self, people: Sequence[Array]) -> Classifier:
        classes = np.repeat(np.arange(len(people)), [len(rows) for rows in people])
        return self.train(np.concatenate(people), classes)
