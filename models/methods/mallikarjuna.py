"""Mallikarjuna, "Application of EEG in User Verification": eight band magnitudes and three classifiers."""

import numpy as np

from models.engine import band_means
from models.features.spectral import TINY, amplitude_spectrum
from models.methods.classifier import Classifier, WindowClassifier
from models.methods.learners import NearestByMahalanobis, Network, SupportVectors
from models.windows import Array

# The thesis starts at 0.1 Hz, and the first bin above that is 1 Hz.
EDGES_HZ = (1, 4, 8, 10, 12, 18, 30, 40, 48)


class BandClassifier(WindowClassifier):
    """The features that the thesis's three classifiers share: the relative magnitudes of eight bands."""

    extra = "band-magnitudes"
    winning_share = 0.6

    def describe(self, waveform: Array) -> Array:
        """Return each band's magnitude, scaled so that a channel's eight make a vector of length 1."""
        power = amplitude_spectrum(waveform) ** 2
        magnitudes = np.sqrt(band_means(power[..., 1:], EDGES_HZ))
        return np.asarray(magnitudes / (np.linalg.norm(magnitudes, axis=-1, keepdims=True) + TINY))


class Mahalanobis(BandClassifier):
    """Assigns each window to the person whose band magnitudes are nearest by Mahalanobis distance."""

    name = "mahalanobis"

    def train(self, rows: Array, classes: Array) -> Classifier:
        return NearestByMahalanobis(rows, classes)


class BandNetwork(BandClassifier):
    """Classifies band magnitudes with a neural network that has one small hidden layer."""

    name = "band-mlp"

    def train(self, rows: Array, classes: Array) -> Classifier:
        return Network(
            rows,
            classes,
            hidden_layer_sizes=(8,),
            activation="logistic",
            solver="lbfgs",
            alpha=0.3,
            max_iter=100,
        )


class BandSupportVectors(BandClassifier):
    """Classifies band magnitudes with support vector machines."""

    name = "band-svm"

    def train(self, rows: Array, classes: Array) -> Classifier:
        return SupportVectors(rows, classes)
