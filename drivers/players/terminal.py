"""A fake MindWave on a pseudo-terminal."""

import fcntl
import os
import select
import struct
import termios
import threading
import time
import tty
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from drivers.errors import DeviceError
from drivers.kinds import KINDS
from drivers.players.base import PIECE_SECONDS, Player
from drivers.players.resample import resampled
from drivers.signal import Block, Profile
from drivers.thinkgear.encoder import ThinkGearEncoder
from drivers.thinkgear.parser import RATE_HZ

_SET_UP_SECONDS = 0.5  # for a reader that does not flush the port when it opens it


class ThinkGearPlayer(Player):
    """`port` is the pty's path. `link`, if given, is kept pointing to it."""

    def __init__(
        self, blocks: Iterable[Block], profile: Profile, speed: float = 1.0, *, link: Path | None = None
    ) -> None:
        if KINDS[profile.headset].uses_lsl:
            raise DeviceError(
                f"A {profile.headset} recording cannot be played as ThinkGear; play it over LSL."
            )
        if profile.rate_hz != RATE_HZ:
            blocks = resampled(blocks, profile.rate_hz, RATE_HZ)
        super().__init__(blocks, RATE_HZ, speed)
        self._link = link
        self._encoder = ThinkGearEncoder()
        self._lock = threading.Lock()  # no thread may use the descriptor's number once it is closed
        self._opened_at: float | None = None
        self._attached = False
        master, slave = os.openpty()
        self._master: int | None = master
        self.port = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)  # the master now shows a hang-up until a reader opens the port
        os.set_blocking(master, False)
        # pyserial discards pending input as it opens a port; packet mode tells us when it has.
        fcntl.ioctl(master, termios.TIOCPKT, struct.pack("i", 1))
        self._poll = select.poll()
        self._poll.register(master, select.POLLIN | select.POLLOUT)

    def _open(self) -> None:
        if self._link is None:
            return
        try:
            if self._link.is_symlink():
                self._link.unlink()
            self._link.symlink_to(self.port)
        except OSError as error:
            self._close()
            raise DeviceError(f"Cannot create {self._link}: {error.strerror}; choose another path.") from None

    def _has_reader(self) -> bool:
        with self._lock:
            events = sum(event for _, event in self._poll.poll(0))
            if self._master is None or events & select.POLLHUP:
                self._opened_at, self._attached = None, False
                return False
            if events & select.POLLIN:
                with suppress(OSError):
                    self._attached |= bool(os.read(self._master, 4096)[0] & termios.TIOCPKT_FLUSHREAD)
        if not self._attached:
            self._opened_at = self._opened_at or time.monotonic()
            self._attached = time.monotonic() - self._opened_at > _SET_UP_SECONDS
        return self._attached

    def _send(self, block: Block) -> None:
        data = memoryview(self._encoder.encode(block))
        while True:
            with self._lock, suppress(BlockingIOError):
                if self._master is not None:
                    data = data[os.write(self._master, data) :]
            if not data or not self._await_reader():
                return
            self._poll.poll(PIECE_SECONDS * 1000)

    def _close(self) -> None:
        with self._lock:
            if self._master is None:
                return
            if self._link is not None:
                with suppress(OSError):
                    if os.readlink(self._link) == self.port:
                        self._link.unlink()
            os.close(self._master)
            self._master = None
