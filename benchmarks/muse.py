"""What one Muse costs the machine: read directly, and through muselsl and LSL. The headset is a stand-in."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from benchmarks.rig import Process, daemon_with, wait_for
from benchmarks.standins.bluez import BlueZ
from benchmarks.standins.muse import ADDRESS, StandInMuse
from drivers.lsl.library import config_text
from drivers.simulator import simulate

_MEASURED_SECONDS, _SPARE_SECONDS = 30, 20


@dataclass(frozen=True)
class Cost:
    core_share: float
    megabytes: float
    samples_sent: int
    samples_lost: int


def streaming(muselsl: Path | None) -> Cost:
    """With that command as the bridge, or directly."""
    device = (
        {"driver": "lsl", "source_id": f"Muse{ADDRESS}"}
        if muselsl
        else {"driver": "muse", "address": ADDRESS}
    )
    signal = simulate("muse", 1, _MEASURED_SECONDS + _SPARE_SECONDS).block
    with ExitStack() as stack:
        bluez = stack.enter_context(BlueZ())
        stack.enter_context(patch.dict(os.environ, DBUS_SYSTEM_BUS_ADDRESS=bluez.address))
        muse = stack.enter_context(StandInMuse(bluez, [signal]))
        daemon = stack.enter_context(daemon_with({"band": device}))
        daemon.start()
        daemon.await_idle()
        processes = [daemon, stack.enter_context(_bridge(muselsl))] if muselsl else [daemon]
        wait_for(lambda: daemon.client.devices()[0]["state"] == "streaming", 60)
        time.sleep(2)
        core_share, megabytes = _use_of(processes)
        wait_for(lambda: len(signal) - muse.samples_sent < 12)
        time.sleep(2)
        seen = daemon.client.devices()[0]
        return Cost(
            core_share,
            megabytes,
            muse.samples_sent,
            muse.samples_sent - seen["samples"] + seen["samples_lost"],
        )


def _use_of(processes: Sequence[Process]) -> tuple[float, float]:
    with ThreadPoolExecutor(len(processes)) as pool:
        shares = list(pool.map(lambda process: process.core_share(_MEASURED_SECONDS), processes))
    return sum(shares), sum(process.megabytes() for process in processes)


@contextmanager
def _bridge(muselsl: Path) -> Iterator[Process]:
    with tempfile.TemporaryDirectory() as home:
        settings = Path(home, "lsl.cfg")
        settings.write_text(config_text())
        command = [str(muselsl), "stream", "--backend", "bleak", "--address", ADDRESS]
        environment = os.environ | {"LSLAPICFG": str(settings), "HOME": home}
        bridge = Process(subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL))
        try:
            yield bridge
        finally:
            bridge.stop()
