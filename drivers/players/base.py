"""Pacing, and the life of a player's thread."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Self

from drivers.errors import DeviceError
from drivers.signal import Block, Recording

PIECE_SECONDS = 0.02
_LONGEST_CATCH_UP_SECONDS = 0.25
_LINGER_SECONDS = 0.4  # closing a pty or an outlet discards what its reader has not yet taken
_STOP_SECONDS = 0.2


def recording_blocks(recording: Recording, loop: bool) -> Iterator[Block]:
    yield recording.block
    again = recording.block.after_gap()
    while loop and len(again):
        yield again


class Player(ABC):
    """Plays only while a reader is attached, and stays open but silent when the blocks run out."""

    def __init__(self, blocks: Iterable[Block], rate_hz: float, speed: float) -> None:
        if not 0 < speed < float("inf"):
            raise DeviceError(f"A replay cannot run at speed {speed}; give a number above 0.")
        self._blocks = blocks
        self._rows_per_second = rate_hz * speed
        self._stopping = threading.Event()
        self._finished = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="player", daemon=True)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        if self._thread.ident is None:
            self._open()
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_SECONDS)  # it may be held in the caller's iterable
        self._close()
        self._finished.set()

    def wait(self, timeout: float | None = None) -> bool:
        """Whether playing has ended. Raises whatever ended it early."""
        finished = self._finished.wait(timeout)
        if self._failure is not None:
            raise self._failure
        return finished

    def _run(self) -> None:
        try:
            self._play()
            self._stopping.wait(_LINGER_SECONDS)
        except Exception as error:
            self._failure = error
        finally:
            self._finished.set()

    def _play(self) -> None:
        rows = max(1, round(self._rows_per_second * PIECE_SECONDS))
        if not self._await_reader():
            return
        due = time.monotonic()
        for block in self._blocks:
            for start in range(0, len(block), rows):
                if not self._await_reader():
                    return
                piece = block[start : start + rows]
                self._send(piece)
                now = time.monotonic()
                due = max(due, now - _LONGEST_CATCH_UP_SECONDS) + len(piece) / self._rows_per_second
                if due > now:
                    self._stopping.wait(due - now)
            if self._stopping.is_set():
                return

    def _await_reader(self) -> bool:
        while not self._stopping.is_set():
            if self._has_reader():
                return True
            self._stopping.wait(PIECE_SECONDS)
        return False

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _has_reader(self) -> bool: ...

    @abstractmethod
    def _send(self, block: Block) -> None: ...

    @abstractmethod
    def _close(self) -> None:
        """May be called while the playing thread still runs, and more than once."""
