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
from unittest.mock import patch

from models.engine import FeatureEngine
from models.population.features import describe

_MOST_INPUT_BYTES = 120_000_000  # the answers take up to three times as much
_push = FeatureEngine.push


class _Memory:
    """Holds the answers that were asked for most lately."""

    def __init__(self):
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
            while self._input_bytes > _MOST_INPUT_BYTES:
                (_, size), _ = self._answers.popitem(last=False)
                self._input_bytes -= size


_windows, _features = _Memory(), _Memory()


def _remembered_push(engine, *block):
    """An engine's state is part of what goes in, and of what comes out."""
    windows, state = _windows.recall((vars(engine), block), lambda: (_push(engine, *block), vars(engine)))
    vars(engine).update(state)
    return windows


def _remembered_describe(epoch):
    return _features.recall((epoch.spec, epoch.to_arrays()), lambda: describe(epoch))


@contextmanager
def remembering():
    with (
        patch.object(FeatureEngine, "push", _remembered_push),
        patch("models.methods.population.describe", _remembered_describe),
        patch("models.population.fit.describe", _remembered_describe),
    ):
        yield
