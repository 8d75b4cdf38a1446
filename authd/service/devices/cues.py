"""Hands a headset's cues to whoever displays them."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from models.answers.cues import Cue


class Cues:
    """The listeners to one device's cues, and a count of the cues for the metrics."""

    def __init__(self) -> None:
        self.counts = Counter({"deck": 0, "repeat": 0})
        self._listeners: list[Callable[[Cue], None]] = []
        self._lock = threading.Lock()

    @contextmanager
    def listening(self, listener: Callable[[Cue], None]) -> Iterator[None]:
        """Call `listener` with each cue during the block, on the challenge's thread. It must not wait."""
        with self._lock:
            self._listeners.append(listener)
        try:
            yield
        finally:
            with self._lock:
                self._listeners.remove(listener)

    def announce(self, cue: Cue) -> None:
        self.counts["deck" if cue.round == 1 else "repeat"] += 1
        with self._lock:
            for listener in self._listeners:
                listener(cue)
