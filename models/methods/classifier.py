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

# Windows overlap by half or not at all, give or take a sample, so a step longer than this means no overlap.
_LEAST_STEP_SECONDS = 0.9 * WINDOW_SECONDS


class Classifier(Protocol):
    """A trained model that assigns rows of features, one per window, to classes numbered from 0.

    Each class is a person. When a classifier serves as a template, class 0 is its user.
    """

    def predict(self, rows: Array) -> Array:
        """Return the most likely class of each row."""

    def support(self, rows: Array) -> Array:
        """Return how much more strongly each row points to class 0 than to the average other class.

        Measured against the best other class, scores would fall as more people enrol, and no calibrated
        threshold would hold.
        """


def without_overlap(windows: Windows) -> Windows:
    """Return the usable windows, thinned out so that no sample is in two of them."""
    windows = usable_part(windows)
    kept = [0]
    for index, start in enumerate(windows.start_s):
        if start - windows.start_s[kept[-1]] > _LEAST_STEP_SECONDS:
            kept.append(index)
    return windows[np.array(kept)]


class WindowClassifier(Method[Any]):
    """A method whose template is a classifier, trained to tell its user's windows from other people's.

    A probe's score is the mean `Classifier.support` of its windows. A subclass sets `name`, `extra` and
    `winning_share`, and writes `describe` and `train`.
    """

    others_needed = 2
    has_published_rule = True
    classifies_windows = True
    # The published rule: more than this share of the windows must go to the person claimed.
    winning_share: ClassVar[float]

    @abstractmethod
    def describe(self, waveform: Array) -> Array:
        """Turn samples of shape (windows, channels, samples) into (windows, channels, features)."""

    @abstractmethod
    def train(self, rows: Array, classes: Array) -> Classifier:
        """Train a classifier on features of shape (windows, features), given each window's class."""

    def prepare(self, windows: Windows) -> Windows:
        features = self.describe(waveform_of(windows))
        return with_extra(windows, self.extra, features.reshape(len(windows), np.prod(features.shape[1:])))

    def enrol(self, visits: Visits, others: Sequence[Visits] = ()) -> Classifier:
        """Train a classifier on this person and on the first `MOST_OTHERS` others who have its features.

        Raises:
            MissingTemplateError: This person's visits were all stored under another method.
            TooFewPeopleError: Fewer than `others_needed` of the others have this method's features.
        """
        own_rows = self._training_rows(visits)
        rivals: list[Array] = []
        for other in others:
            if len(rivals) >= MOST_OTHERS:
                break
            with suppress(MissingTemplateError):
                rivals.append(self._training_rows(other))
        if len(rivals) < self.others_needed:
            raise TooFewPeopleError(
                f"{self.name} learns from other people: it needs {self.others_needed} others enrolled under "
                f"it, and has {len(rivals)}. Enrol more people, or use the population method."
            )
        return self._train_on([own_rows, *rivals])

    def score(self, template: Classifier, probe: Windows) -> float:
        return float(self.score_all([template], probe)[0])

    def score_all(self, templates: Sequence[Classifier], probe: Windows) -> Array:
        rows = rows_of(probe, self.extra)
        return np.array([template.support(rows).mean() for template in templates])

    def published_decision(self, template: Classifier, probe: Windows) -> bool:
        """Accept if more than `winning_share` of the probe's windows are assigned to the template's user."""
        classes = template.predict(rows_of(probe, self.extra))
        return bool(np.mean(classes == 0) > self.winning_share)

    def train_identifier(self, people: Sequence[Visits]) -> Identifier:
        """Train one classifier on everyone. A probe is taken for the person who gets most of its windows."""
        classifier = self._train_on([self._training_rows(visits) for visits in people])

        def identifier(probe: Windows) -> int:
            classes = classifier.predict(rows_of(probe, self.extra))
            return int(np.bincount(classes).argmax())

        return identifier

    def _training_rows(self, visits: Visits) -> Array:
        """Return the features of one person's usable windows, leaving out those that overlap."""
        return np.concatenate(
            [rows_of(without_overlap(visit), self.extra) for visit in holding(visits, self.extra)]
        )

    def _train_on(self, people: Sequence[Array]) -> Classifier:
        """Train on each person's rows, with their position in `people` as their class."""
        classes = np.repeat(np.arange(len(people)), [len(rows) for rows in people])
        return self.train(np.concatenate(people), classes)
