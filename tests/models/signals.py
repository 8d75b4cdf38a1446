"""Signals for the tests of the engine and the matcher."""

import numpy as np

from authd.capture.features import windows_of
from drivers.signal import CHANNELS, USUAL_RATE_HZ, Block, Profile, Recording
from drivers.simulator import simulate


def worn(headset, seconds=10, person=1, seed=0):
    return simulate(headset, person, seconds, seed=seed).block.samples.copy()


def analysed(samples, rate_hz=None, block=None):
    headset = "mindwave" if samples.shape[1] == 1 else "muse"
    profile = Profile(headset, rate_hz or USUAL_RATE_HZ[headset], CHANNELS[headset], "test")
    return windows_of(Recording(profile, block or Block.of(samples)))


def tone(hz, microvolts, rows, rate_hz):
    return microvolts * np.sin(2 * np.pi * hz * np.arange(rows) / rate_hz)[:, None]
