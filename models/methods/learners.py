"""The classifiers of the published methods. Each is a `classifier.Classifier`.

Each is trained as it is created, from features of shape (windows, features) and the class of each window.
Training is seeded, so the same visits give the same template.
"""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from models.features.spectral import TINY
from models.windows import Array

# This share of a covariance's mean variance is added to its diagonal, so that it can be inverted even when a
# person has fewer windows than features.
_RIDGE = 1e-3

# The papers fix the number of epochs, so stopping there is no fault.
warnings.filterwarnings("ignore", category=ConvergenceWarning, module="sklearn.neural_network")


class _Standardised:
    """A base for classifiers that scale each feature by its mean and spread in the training rows."""

    def __init__(self, rows: Array) -> None:
        self._mean, self._spread = rows.mean(axis=0), rows.std(axis=0) + TINY

    def _scale(self, rows: Array) -> Array:
        return np.asarray((rows - self._mean) / self._spread)


class NearestByMahalanobis:
    """Assigns a row to the nearest class by Mahalanobis distance. Each class has its own covariance."""

    def __init__(self, rows: Array, classes: Array) -> None:
        groups = [rows[classes == label] for label in np.unique(classes)]
        self._means = np.array([group.mean(axis=0) for group in groups])
        covariances = np.array([np.cov(group.T, bias=True) for group in groups])
        ridges = _RIDGE * covariances.diagonal(axis1=1, axis2=2).mean(axis=-1) + TINY
        self._precisions = np.linalg.inv(covariances + ridges[:, None, None] * np.eye(rows.shape[1]))

    def distances(self, rows: Array) -> Array:
        """Return the distance from each class to each row, of shape (classes, rows)."""
        offsets = rows[None] - self._means[:, None]
        return np.asarray(np.sqrt(np.sum(offsets @ self._precisions * offsets, axis=-1)))

    def predict(self, rows: Array) -> Array:
        return np.asarray(self.distances(rows).argmin(axis=0))

    def support(self, rows: Array) -> Array:
        distances = np.log(self.distances(rows) + TINY)
        return np.asarray(distances[1:].mean(axis=0) - distances[0])


class SupportVectors(_Standardised):
    """A support vector machine for each pair of classes, with a radial basis kernel and C = 1."""

    def __init__(self, rows: Array, classes: Array) -> None:
        super().__init__(rows)
        self._gamma = 1 / rows.shape[1]
        self._model = SVC(C=1, gamma=self._gamma, decision_function_shape="ovo").fit(
            self._scale(rows), classes
        )
        # Scoring needs only class 0's machines. As matrix products they are many times faster than libsvm.
        self._norms = np.sum(self._model.support_vectors_**2, axis=1)
        owners = np.repeat(self._model.classes_, self._model.n_support_)
        rivals = self._model.classes_[1:, None]
        # There is a row of weights for each rival. In libsvm's layout, class 0's vectors have theirs in that
        # rival's row of the coefficients, and the rival's vectors in row 0. Other vectors take no part.
        coefficients = self._model.dual_coef_
        of_rivals = np.where(owners == rivals, coefficients[0], 0.0)
        self._weights = np.where(owners == 0, coefficients, of_rivals)

    def predict(self, rows: Array) -> Array:
        return np.asarray(self._model.predict(self._scale(rows)))

    def margins(self, rows: Array) -> Array:
        """Return the margin of class 0 over each other class, of shape (rows, other classes).

        There must be two or more other classes, since scikit-learn reverses the signs when there is only one.
        """
        rows = self._scale(rows)
        squared = np.sum(rows**2, axis=1)[:, None] + self._norms - 2 * rows @ self._model.support_vectors_.T
        kernel = np.exp(-self._gamma * squared)
        return np.asarray(kernel @ self._weights.T + self._model.intercept_[: len(self._weights)])

    def support(self, rows: Array) -> Array:
        return np.asarray(self.margins(rows).mean(axis=1))


class Network(_Standardised):
    """A multilayer perceptron. `design` holds the arguments of scikit-learn's `MLPClassifier`."""

    def __init__(self, rows: Array, classes: Array, **design: Any) -> None:
        super().__init__(rows)
        self._model = MLPClassifier(random_state=0, **design).fit(self._inputs(rows), classes)

    def predict(self, rows: Array) -> Array:
        return np.asarray(self._model.predict(self._inputs(rows)))

    def support(self, rows: Array) -> Array:
        evidence = np.log(self._model.predict_proba(self._inputs(rows)).astype(float) + TINY)
        return np.asarray(evidence[:, 0] - evidence[:, 1:].mean(axis=1))

    def _inputs(self, rows: Array) -> Array:
        return self._scale(rows).astype(np.float32)
