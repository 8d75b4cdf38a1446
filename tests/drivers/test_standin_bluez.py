"""The stand-in must outlast a busy machine, or every Bluetooth test can fail by chance."""

import signal
from concurrent.futures import ThreadPoolExecutor, wait

from benchmarks.standins.bluez import Peripheral


def test_a_stalled_bus_holds_a_fast_headset_back(bluez):
    band = Peripheral("00:00:00:00:00:02", "band", characteristics={"eeg": 1})
    band.listeners.add((band.path_of("eeg"), "listener"))
    bluez.bus_process.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(bluez.notify, band, [("eeg", bytes(20))] * 5000)
        ended_while_stalled = wait([sending], 0.5).done
        bluez.bus_process.send_signal(signal.SIGCONT)
    sending.result()
    assert not ended_while_stalled
