"""Ways in which a stream can be changed between the head and the daemon."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import signal

from models.windows import Array

# From microvolts, sample by electrode, and the rate. A row of NaN is a lost sample.
Distortion = Callable[[Array, float], Array]
TP9, AF7, AF8, TP10 = range(4)
_PACKET = 12


def gain(factor: float | Sequence[float]) -> Distortion:
    return lambda samples, _: samples * np.asarray(factor)


def mixed(*rows: Sequence[float]) -> Distortion:
    """Each row makes one electrode out of the four."""
    return lambda samples, _: samples @ np.transpose(rows)


def columns(*order: int) -> Distortion:
    return lambda samples, _: samples[:, order]


def repeated(length: int, every: int = 1) -> Distortion:
    def distort(samples: Array, _: float) -> Array:
        packets = np.arange(len(samples) // length * length).reshape(-1, length)
        return samples[np.repeat(packets, 1 + (np.arange(len(packets)) % every == 0), axis=0).ravel()]

    return distort


def resampled(up: int, down: int) -> Distortion:
    return lambda samples, _: signal.resample_poly(samples, up, down, padtype="mean")


def filtered(kind: str, hz: float | tuple[float, float], order: int = 4) -> Distortion:
    def distort(samples: Array, rate_hz: float) -> Array:
        sections = signal.butter(order, hz, kind, fs=rate_hz, output="sos")
        return np.asarray(signal.sosfilt(sections, samples - samples[0], axis=0))

    return distort


def clipped(microvolts: float) -> Distortion:
    return lambda samples, _: (samples - np.median(samples, axis=0)).clip(-microvolts, microvolts)


def stepped(microvolts: float) -> Distortion:
    return lambda samples, _: np.round(samples / microvolts) * microvolts


def tone(hz: float, microvolts: float | Sequence[float], square: bool = False) -> Distortion:
    def distort(samples: Array, rate_hz: float) -> Array:
        wave = np.sin(2 * np.pi * hz * np.arange(len(samples)) / rate_hz)[:, None]
        return np.asarray(samples + (np.sign(wave) if square else wave) * microvolts)

    return distort


def _chance(samples: Array) -> np.random.Generator:
    """Differs between recordings, and is the same on every run."""
    return np.random.default_rng(int(np.abs(np.nan_to_num(samples)).sum()))


def noisy(
    microvolts: float | Sequence[float], slope: float = 0, kept: float = 1, shared: bool = False
) -> Distortion:
    """Noise whose power falls as the frequency to the `slope`, over so much of the EEG as is `kept`."""

    def distort(samples: Array, _: float) -> Array:
        spectrum = np.fft.rfft(
            _chance(samples).normal(size=samples[:, :1].shape if shared else samples.shape), axis=0
        )
        hz = np.maximum(np.linspace(0, 128, len(spectrum)), 1)[:, None]
        noise = np.fft.irfft(spectrum * hz ** (-slope / 2), len(samples), axis=0)
        return np.asarray(kept * samples + noise / noise.std() * microvolts)

    return distort


def lossy(share: float, electrodes: Sequence[int], evenly: bool = False) -> Distortion:
    def distort(samples: Array, _: float) -> Array:
        packet, chance, left = np.arange(len(samples)) // _PACKET, _chance(samples), samples.astype(float)
        for electrode in electrodes:
            lost = packet % round(1 / share) == 0 if evenly else chance.random(packet[-1] + 1)[packet] < share
            left[lost, electrode] = np.nan
        return left

    return distort


def delayed(electrode: int, by: int) -> Distortion:
    def distort(samples: Array, _: float) -> Array:
        moved = samples.copy()
        moved[:, electrode] = np.roll(samples[:, electrode], by)
        return moved

    return distort


def both(first: Distortion, second: Distortion) -> Distortion:
    return lambda samples, rate_hz: second(first(samples, rate_hz), rate_hz)


ON_ANY_HEADSET: dict[str, Distortion] = {
    "gain 0.25": gain(0.25),
    "gain 3": gain(3),
    "gain 4.55": gain(4.55),
    "gain 1000": gain(1000),
    "volts": gain(1e-6),
    "each sample twice": repeated(1),
    "each packet twice": repeated(_PACKET),
    "one packet in four twice": repeated(_PACKET, every=4),
    "blocks of 100 twice": repeated(100),
    "rate twice the declared": resampled(2, 1),
    "rate 16% above the declared": resampled(256, 220),
    "rate half the declared": resampled(1, 2),
    "low-pass at 20 Hz": filtered("lowpass", 20),
    "low-pass at 30 Hz": filtered("lowpass", 30),
    "low-pass at 40 Hz": filtered("lowpass", 40),
    "gentle low-pass at 15 Hz": filtered("lowpass", 15, order=1),
    "high-pass at 3 Hz": filtered("highpass", 3),
    "high-pass at 8 Hz": filtered("highpass", 8),
    "band-pass from 1 to 40 Hz": filtered("bandpass", (1, 40), order=2),
    "band-stop from 8 to 13 Hz": filtered("bandstop", (8, 13), order=2),
    "band-stop from 40 to 65 Hz": filtered("bandstop", (40, 65), order=2),
    "differences": lambda samples, _: np.diff(samples, axis=0),
    "rectified": lambda samples, _: np.abs(samples - np.median(samples, axis=0)),
    "clipped at 10 µV": clipped(10),
    "clipped at 40 µV": clipped(40),
    "steps of 8 µV": stepped(8),
    "steps of 25 µV": stepped(25),
    "10 Hz tone of 5 µV": tone(10, 5),
    "10 Hz tone of 40 µV": tone(10, 40),
    "23.3 Hz tone of 20 µV": tone(23.3, 20),
    "4 Hz square wave of 15 µV": tone(4, 15, square=True),
    "white noise of 6 µV": noisy(6),
    "pink noise of 10 µV": noisy(10, slope=1),
    "nearly unworn": noisy(15, slope=1.5, kept=0.1),
}

ON_A_MUSE: dict[str, Distortion] = {
    "AF7 in AF8's column too": columns(TP9, AF7, AF7, TP10),
    "the same, with noise of 1 µV": both(columns(TP9, AF7, AF7, TP10), noisy(1)),
    "the same, a packet late": both(columns(TP9, AF7, AF7, TP10), delayed(AF8, _PACKET)),
    "AF7 and AF8 half bridged": mixed([1, 0, 0, 0], [0, 0.7, 0.3, 0], [0, 0.3, 0.7, 0], [0, 0, 0, 1]),
    "average reference": mixed(*(np.eye(4) - 0.25).tolist()),
    "ears as the forehead's reference": mixed(
        [1, 0, 0, 0], [-0.5, 1, 0, -0.5], [-0.5, 0, 1, -0.5], [0, 0, 0, 1]
    ),
    "left and right swapped": columns(TP10, AF8, AF7, TP9),
    "TP9 and AF7 swapped": columns(AF7, TP9, AF8, TP10),
    "ears and forehead swapped": columns(AF7, TP9, TP10, AF8),
    "TP9 inverted": gain([-1, 1, 1, 1]),
    "AF7 inverted": gain([1, -1, 1, 1]),
    "forehead inverted": gain([1, -1, -1, 1]),
    "gain 3 on AF7": gain([1, 3, 1, 1]),
    "gain 0.4 on TP10": gain([1, 1, 1, 0.4]),
    "gain 2 on the ears": gain([2, 1, 1, 2]),
    "TP9 a sample late": delayed(TP9, 1),
    "TP9 a packet late": delayed(TP9, _PACKET),
    "10 Hz tone of 30 µV on AF8": tone(10, [0, 0, 30, 0]),
    "noise of 5 µV on the reference": noisy(5, slope=1, shared=True),
    "TP9 drowned in noise": noisy([80, 0, 0, 0]),
    "a tenth of two electrodes lost": lossy(0.1, [TP9, AF8]),
    "a quarter of two electrodes lost evenly": lossy(0.25, [TP9, AF8], evenly=True),
    "a quarter of all packets lost evenly": lossy(0.25, range(4), evenly=True),
    "a fifth of each electrode lost": lossy(0.2, range(4)),
}
