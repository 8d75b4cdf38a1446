"""Hands a headset's cues to whoever shows them, and keeps its signal off screens while they are answered."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers.device import Device
from models.answers.challenge import Cue

# A screen shows the last two seconds of signal, and the last answer may be late.
_HIDDEN_AFTER_SECONDS = 4


class Cues:
    def __init__(self, reader: Device) -> None:
        self.counts = Counter({"deck": 0, "repeat": 0})
        self.reader = reader
        self._listeners: list[Callable[[Cue], None]] = []
        self._lock = threading.Lock()
        self._hidden_until_sample = 0.0

    @property
    def hides_signal(self) -> bool:
        return self.reader.status().samples < self._hidden_until_sample

    @contextmanager
    def hiding_signal(self, rate_hz: float) -> Iterator[None]:
        self._hidden_until_sample = math.inf
        try:
            yield
        finally:
            self._hidden_until_sample = self.reader.status().samples + _HIDDEN_AFTER_SECONDS * rate_hz

    @contextmanager
    def listening(self, listener: Callable[[Cue], None]) -> Iterator[None]:
        """The listener is called on the challenge's thread, so it must not wait."""
        with self._lock:
            self._listeners.append(listener)
        try:
            yield
        finally:
            with self._lock:
                self._listeners.remove(listener)

    def show(self, cue: Cue, position: int) -> None:
        self.counts["deck" if cue.round == 1 else "repeat"] += 1
        self.reader.see(cue.picture, position)
        with self._lock:
            for listener in self._listeners:
                listener(cue)
