"""One vector per capture."""

import numpy as np

from models.engine import CROSS_BAND_EDGES_HZ, channel_pairs
from models.errors import PoorSignalError
from models.windows import Array, Windows

CHANNELS = {"mindwave": ("Fp1",), "muse": ("TP9", "AF7", "AF8", "TP10")}
_EDGES_HZ = np.array([1, 2, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 15, 18, 21, 25, 30, 35, 40, 46])


def describe(windows: Windows) -> Array:
    usable = windows.usable
    if not usable.any():
        raise PoorSignalError("No usable signal. Reseat the headset and try again.")
    power = windows.power[usable].astype(float) + 1e-6
    broad = np.add.reduceat(power, CROSS_BAND_EDGES_HZ[:-1] - 1, axis=-1)
    parts = [np.log(np.add.reduceat(power, _EDGES_HZ[:-1] - 1, axis=-1)).mean(0), np.log(broad).std(0)]
    for index, (a, b) in enumerate(channel_pairs(power.shape[1])):
        coherency = (windows.cross[usable, index] / np.sqrt(broad[:, a] * broad[:, b])).mean(0)
        parts += [coherency.real, coherency.imag]
    return np.concatenate([part.ravel() for part in parts])
