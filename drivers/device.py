"""A headset read in the background, and reconnected whenever it goes away."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np

from drivers.errors import DeviceError
from drivers.ring import Ring, Subscription
from drivers.shortfall import MarkedLossMeter, ShortfallMeter
from drivers.signal import Block, Profile
from drivers.source import Battery, Connection, Lost, Searching, StillSearchingError

__all__ = ["Device", "DeviceStatus", "State", "Subscription", "Synthetic"]

State = Literal["connecting", "searching", "streaming", "failed", "stopped"]
Synthetic = Literal["replay", "simulated"]

# Waking costs more than decoding, so reads are as far apart as the subscribers allow.
_DUE_REST_SECONDS, _URGENT_REST_SECONDS, _IDLE_REST_SECONDS = 0.007, 0.02, 0.1
_PACKET_SECONDS = 0.05  # rows come in packets, so they may be this much nearer than their count suggests
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.25, 2.0
_SHORTEST_PAUSE_SECONDS = 0.1
_FLOOD_ROWS, _FLOOD_REST_SECONDS = 400, 0.005  # a pty holds too little for a fast replay to wait longer
_STEADY_SECONDS = 5.0
_SUSPEND_SECONDS = 0.5
FROZEN_SECONDS = 10.0  # a paused process or virtual machine, which neither clock shows as a suspend
_STOP_SECONDS = 0.3
_CATCH_UP_SECONDS = 1.0
_STOPPED = "The device is stopped; start the daemon again."
STREAMING = "Streaming."
_HOPELESS_SHARE = 0.6  # of the samples, missing
_AGAINST_LOSS = "charge the headset, bring it closer, and stop any other program that reads it"

log = logging.getLogger(__name__)
log.addHandler(logging.NullHandler())


@dataclass(frozen=True)
class DeviceStatus:
    state: State
    detail: str
    profile: Profile | None
    reconnects: int
    samples: int
    samples_lost: int
    battery_percent: int | None = None


def seconds_suspended() -> float:
    """The boot clock runs on through a suspend, and the monotonic clock does not."""
    before = time.monotonic()
    boot = time.clock_gettime(time.CLOCK_BOOTTIME)
    # Losing the processor between the two readings must not look like a suspend.
    return boot - before if time.monotonic() - before < _SUSPEND_SECONDS / 4 else seconds_suspended()


class Device:
    def __init__(
        self,
        name: str,
        driver: str,
        connect: Callable[[], Connection],
        *,
        synthetic: Synthetic | None = None,
        suspended: Callable[[], float] = seconds_suspended,
        counts_loss: bool = False,
    ) -> None:
        """`counts_loss` is for a connection that knows of every sample it loses."""
        self.name = name
        self.driver = driver
        self.synthetic = synthetic
        self.source: Synthetic | Literal["headset"] = synthetic or "headset"
        self.suspended = suspended
        self.counts_loss = counts_loss
        self.on_change: Callable[[], None] = lambda: None  # of its state or detail
        self._connect = connect
        self._lock = threading.Lock()
        self._reader: _Reader | None = None
        self._hidden_until_sample = 0.0

    def start(self) -> None:
        with self._lock:
            if self._reader is None or self._reader.stopping.is_set():
                self._reader = _Reader(self, self._connect)
                self._reader.start()

    def stop(self) -> None:
        """Returns at once even if the reader is held in a connect; it then cleans up when that returns."""
        if self._reader is not None:
            self._reader.stop()

    def status(self) -> DeviceStatus:
        return self._reader.status() if self._reader else DeviceStatus("stopped", _STOPPED, None, 0, 0, 0)

    def subscribe(self) -> Subscription:
        if self._reader is None:
            raise DeviceError(_STOPPED)
        return self._reader.subscribe()

    def see(self, picture: str, position: int) -> None:
        """A cue is shown at this position of a subscription. Only a simulated wearer needs to be told."""

    @property
    def ring(self) -> Ring | None:
        return self._reader.ring if self._reader else None

    def latest(self, seconds: float) -> Block | None:
        """Return the newest signal, for a screen, or None while there is none or it is hidden."""
        ring = self.ring
        if ring is None:
            return None
        block = ring.newest(round(seconds * ring.profile.rate_hz))
        return None if self.status().samples < self._hidden_until_sample else block

    def has_hidden_since(self, samples: int) -> bool:
        """Say whether any signal that came, or is to come, after so many samples is hidden."""
        return self._hidden_until_sample > samples

    @contextmanager
    def hiding_signal(self, rows_after: Callable[[], int]) -> Iterator[None]:
        """Make `latest` return nothing during the block, and for `rows_after()` more rows from its end."""
        earlier, self._hidden_until_sample = self._hidden_until_sample, math.inf
        try:
            yield
        finally:
            self._hidden_until_sample = max(earlier, self.status().samples + rows_after())

    def _new_ring(self, profile: Profile) -> Ring:
        """Return the buffer for a connection that begins to stream."""
        return Ring(profile)


class _Reader(threading.Thread):
    def __init__(self, device: Device, connect: Callable[[], Connection]) -> None:
        super().__init__(name=f"device-{device.name}", daemon=True)
        self.stopping = threading.Event()
        self.ring: Ring | None = None  # set only while streaming
        self._device = device
        self._connect = connect
        self._changed = threading.Condition(threading.Lock())
        self._wake = threading.Event()
        self._state: State = "connecting"
        self._detail = "Connecting to the headset; wait a moment."
        self._profile: Profile | None = None
        self._connections = self._samples = self._reads_begun = self._reads_done = 0
        self._lost = 0.0
        self._battery: int | None = None
        self._shortfall: ShortfallMeter | None = None
        self._marked = MarkedLossMeter()
        self._streaming_since: float | None = None

    def stop(self) -> None:
        self._report("stopped", _STOPPED)
        self.stopping.set()
        self._wake.set()
        self.join(_STOP_SECONDS)

    def status(self) -> DeviceStatus:
        with self._changed:
            reconnects = max(0, self._connections - 1)
            return DeviceStatus(
                self._state,
                self._detail,
                self._profile,
                reconnects,
                self._samples,
                round(self._lost),
                self._battery,
            )

    def subscribe(self) -> Subscription:
        """First has the reader empty the transport's buffer, for what waits there is older than this call."""
        with self._changed:
            begun = self._reads_begun
            self._wake.set()
            if not self._changed.wait_for(
                lambda: self._reads_done > begun or not self.ring, _CATCH_UP_SECONDS
            ):
                raise DeviceError("The headset's reader is not keeping up; reduce the load on this machine.")
            if self.ring is None:
                raise DeviceError(self._detail)
            return self.ring.subscribe()

    def run(self) -> None:
        retry = FIRST_RETRY_SECONDS
        while not self.stopping.is_set():
            began, self._streaming_since = time.monotonic(), None
            self._shortfall = self._battery = None
            self._marked = MarkedLossMeter()
            try:
                with closing(self._connect()) as connection:
                    self._follow(connection)
            except DeviceError as error:
                self._report("searching" if isinstance(error, StillSearchingError) else "failed", str(error))
            except Exception as error:
                log.exception("The reader of %s crashed", self._device.name)
                self._report("failed", f"The reader crashed ({type(error).__name__}); see the log.")
            now = time.monotonic()
            if self._streaming_since is not None and now - self._streaming_since > _STEADY_SECONDS:
                retry = FIRST_RETRY_SECONDS
            self.stopping.wait(max(retry - (now - began), _SHORTEST_PAUSE_SECONDS))
            retry = min(2 * retry, LONGEST_RETRY_SECONDS)

    def _follow(self, connection: Connection) -> None:
        suspended = self._device.suspended()
        last_read = last_block = time.monotonic()
        while not self.stopping.is_set():
            self._reads_begun += 1
            event = next(connection)
            before, last_read = last_read, time.monotonic()
            frozen = self.ring is not None and last_read - before > FROZEN_SECONDS
            if frozen or self._device.suspended() - suspended > _SUSPEND_SECONDS:
                raise DeviceError("This machine was suspended; wait for the headset to reconnect.")
            if isinstance(event, Block):
                self._take(event)
                self._await_subscribers()
                self._rest(self._until_next_read(len(event), last_read - last_block))
                last_block = last_read
            elif isinstance(event, Lost):
                self._lost += event.samples
            elif isinstance(event, Battery):
                self._battery = event.percent
            elif isinstance(event, Searching):
                self._shortfall = None
                # A fault stays on show, and out of the log, while the connection is merely tried again.
                if (self._state, event.state) != ("failed", "connecting"):
                    self._report(event.state, event.detail)
                self._rest(_URGENT_REST_SECONDS if event.state == "connecting" else _IDLE_REST_SECONDS)
            else:
                self._profile = event

    def _until_next_read(self, rows: int, seconds_taken: float) -> float:
        ring = self.ring
        if ring is None:
            return _URGENT_REST_SECONDS
        pace = max(ring.profile.rate_hz, rows / max(seconds_taken, _FLOOD_REST_SECONDS))
        awaited = ring.rows_awaited()
        shortest = _DUE_REST_SECONDS if awaited > 0 else _URGENT_REST_SECONDS
        due = max(awaited / pace - _PACKET_SECONDS, shortest)
        return max(min(due, _FLOOD_ROWS / pace, _IDLE_REST_SECONDS), _FLOOD_REST_SECONDS)

    def _await_subscribers(self) -> None:
        """A player can be held back, where a headset cannot."""
        ring = self.ring
        while self._device.synthetic and ring is not None and ring.is_crowded():
            if self._wake.wait(_FLOOD_REST_SECONDS):
                return

    def _rest(self, seconds: float) -> None:
        if self._wake.wait(seconds):
            self._wake.clear()

    def _take(self, block: Block) -> None:
        if rows := len(block):
            assert self._profile is not None
            share = 0.0 if self._device.synthetic else self._missing_share(rows, self._profile.rate_hz)
            if share and not self._device.counts_loss:
                # Samples are missing and nothing says where, so any block may hide a gap.
                self._lost += rows * share / max(1 - share, 0.01)
                block = block.after_gap()
            if np.isnan(block.samples.sum()):
                self._lost += np.count_nonzero(np.isnan(block.samples).any(axis=1))
            self._samples += rows
            self._marked.count(block, self._profile.rate_hz)
            if share > _HOPELESS_SHARE:
                self._report("failed", f"Most of the samples are being lost; {_AGAINST_LOSS}.")
            else:
                self._stream(block, self._profile, max(share, self._marked.share))
        with self._changed:
            self._reads_done = self._reads_begun
            self._changed.notify_all()

    def _missing_share(self, rows: int, rate_hz: float) -> float:
        now = time.monotonic()
        self._shortfall = self._shortfall or ShortfallMeter(rate_hz, now)
        self._shortfall.count(rows, now)
        return self._shortfall.share

    def _stream(self, block: Block, profile: Profile, missing_share: float) -> None:
        ring = self.ring or self._device._new_ring(profile)
        ring.write(block)
        if self.ring is None:
            self._streaming_since = time.monotonic()
        if self.ring is None or bool(missing_share) == (self._detail == STREAMING):
            losing = f"About {missing_share:.0%} of the samples are being lost; {_AGAINST_LOSS}."
            self._report("streaming", losing if missing_share else STREAMING, ring)

    def _report(self, state: State, detail: str, ring: Ring | None = None) -> None:
        with self._changed:
            if self._state == "stopped" or (state, detail) == (self._state, self._detail):
                return
            if ring is not self.ring:
                if self.ring is not None:
                    self.ring.end(detail)
                self._connections += ring is not None
            self._state, self._detail, self.ring = state, detail, ring
            self._changed.notify_all()
        log.log(
            logging.WARNING if state == "failed" else logging.INFO, "Device %s: %s", self._device.name, detail
        )
        self._device.on_change()
