"""Sjamsudin 2017, "EEG-based Authentication with Machine Learning": 49 features for each channel."""

import numpy as np

from models.features.spectral import amplitude_spectrum, band_limited
from models.features.temporal import hjorth, zero_crossing_rate
from models.methods.classifier import Classifier, WindowClassifier
from models.methods.learners import Network, SupportVectors
from models.windows import Array

LOW_HZ, HIGH_HZ = 1, 45
# Crossings and Hjorth's parameters are per sample, so every capture is brought to one rate.
RATE_HZ = 256
BATCH = 50  # windows in one step of training the network


class SpectrumClassifier(WindowClassifier):
    """The features that the thesis's two classifiers share."""

    extra = "dft-features"
    winning_share = 0.5

    def describe(self, waveform: Array) -> Array:
        """Return the magnitudes from 1 to 45 Hz, the zero-crossing rate and Hjorth's three parameters."""
        signal = band_limited(waveform, LOW_HZ, HIGH_HZ + 1, RATE_HZ)
        magnitudes = amplitude_spectrum(signal)[..., LOW_HZ : HIGH_HZ + 1]
        return np.concatenate([magnitudes, zero_crossing_rate(signal)[..., None], hjorth(signal)], axis=-1)


class SpectrumSupportVectors(SpectrumClassifier):
    """Classifies each window's features with support vector machines."""

    name = "dft-svm"

    def train(self, rows: Array, classes: Array) -> Classifier:
        return SupportVectors(rows, classes)


class DeepNetwork(SpectrumClassifier):
    """Classifies each window's features with a neural network that has three hidden layers."""

    name = "dft-dnn"

    def train(self, rows: Array, classes: Array) -> Classifier:
        return Network(
            rows,
            classes,
            hidden_layer_sizes=(250, 300, 100),
            solver="sgd",
            learning_rate_init=0.01,
            momentum=0,
            nesterovs_momentum=False,
            batch_size=min(BATCH, len(rows)),
            max_iter=100,
        )
