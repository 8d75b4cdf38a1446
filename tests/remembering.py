"""Remembers what the feature engine and `describe` made of an input, so that a process works each out once.

Both depend on nothing but their input, and the tests give them the same recordings again and again. An answer
is always the real code's own, found by a hash of everything that went in. The tests of these two, and any
that change one of their constants, must do without this.
"""

import hashlib
import pickle
import threading
from collections import OrderedDict
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from unittest.mock import patch

from authd.capture.features import windows_of
from models.engine import FeatureEngine
from models.population.features import describe

_push = FeatureEngine.push


class _Memory:
    """Holds the answers that were asked for most lately, up to so many megabytes of their inputs."""

    def __init__(self, megabytes):
        self._most_input_bytes = megabytes * 1_000_000
        self._answers, self._input_bytes, self._lock = OrderedDict(), 0, threading.Lock()

    def recall(self, given, work_out):
        """Return a copy of the answer to `given`, and call `work_out` for it if it is new."""
        pickled = pickle.dumps(given)
        key = hashlib.sha256(pickled).digest(), len(pickled)
        with self._lock:
            if key in self._answers:
                self._answers.move_to_end(key)
                return deepcopy(self._answers[key])
        answer = work_out()
        self._keep(key, deepcopy(answer))
        return answer

    def _keep(self, key, answer):
        with self._lock:
            if key not in self._answers:
                self._answers[key] = answer
                self._input_bytes += key[1]
            while self._input_bytes > self._most_input_bytes:
                (_, size), _ = self._answers.popitem(last=False)
                self._input_bytes -= size


# Windows are larger than their signal. Without the waveform, those of the whole corpus fit.
_windows, _spectra, _features = _Memory(100), _Memory(600), _Memory(600)


def _remembered_push(engine, *block):
    """An engine's state is part of what goes in, and of what comes out."""
    windows, state = _windows.recall((vars(engine), block), lambda: (_push(engine, *block), vars(engine)))
    vars(engine).update(state)
    return windows


def _remembered_spectra(recording):
    """A data set keeps the windows of each recording without their waveform."""
    return _spectra.recall(recording, lambda: replace(windows_of(recording), waveform=None))


def _remembered_describe(epoch):
    return _features.recall((epoch.spec, epoch.to_arrays()), lambda: describe(epoch))


@contextmanager
def remembering():
    with (
        patch.object(FeatureEngine, "push", _remembered_push),
        patch("authd.evaluation.dataset.windows_of", _remembered_spectra),
        patch("models.methods.population.describe", _remembered_describe),
        patch("models.population.fit.describe", _remembered_describe),
    ):
        yield
