"""Simulated EEG and gestures, for the demo and the tests. They say nothing about accuracy on real people."""

import hashlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from drivers.kinds import KINDS, MINDWAVE, SIMULATED_HZ, Kind
from drivers.signal import NO_CONTACT, Block, Headset, Profile, Recording

Person = int | str

BLINK_SECONDS = 0.5  # until the signal is level again

_BLINK_SIZES = (0.85, 1.15)
_FULL_SCALE_COUNTS = 2048
_CLENCH_SECONDS, _CLENCH_UV, _CLENCH_AT_HZ = 0.6, 150, 256


def simulated_profile(headset: Headset) -> Profile:
    return Profile(headset, KINDS[headset].rates_hz[0], KINDS[headset].electrodes, "simulated")


def simulate(headset: Headset, person: Person, seconds: float, *, seed: int | None = None) -> Recording:
    """The person fixes the traits, and the seed the noise; without one, no two recordings are alike."""
    profile = simulated_profile(headset)
    blocks = simulated_blocks(headset, person, seed=seed)
    whole = Block.join([next(blocks) for _ in range(int(seconds) + 1)])
    return Recording(profile, whole[: round(seconds * profile.rate_hz)])


def simulated_blocks(headset: Headset, person: Person | None, *, seed: int | None = None) -> Iterator[Block]:
    """Endless blocks of one second. With no person, the headset lies on the desk."""
    kind = KINDS[headset]
    rate, step = round(kind.rates_hz[0]), kind.microvolts_per_count
    noise = np.random.default_rng(None if seed is None else [seed, _identity(person)])
    seconds = _unworn(kind, rate, noise) if person is None else _worn(kind, person, rate, noise)
    for microvolts in seconds:
        counts = np.round(microvolts / step).clip(-_FULL_SCALE_COUNTS, _FULL_SCALE_COUNTS - 1)
        block = Block.of(counts * step)
        if person is None and kind is MINDWAVE:
            block.poor_signal[:] = NO_CONTACT
        yield block


def simulated_blink(profile: Profile, seed: np.random.Generator | None = None) -> NDArray[np.float64]:
    """A quick, deliberate blink, to be added to EEG. It begins in its first row, and its size varies."""
    simulation = KINDS[profile.headset].simulation
    seconds = np.arange(int(BLINK_SECONDS * profile.rate_hz)) / profile.rate_hz
    shape = np.zeros(len(seconds))
    for centre, width, microvolts in simulation.blink_curves:
        shape += microvolts * np.exp(-0.5 * ((seconds - centre) / width) ** 2)
    shares = np.broadcast_to(simulation.blink_shares, len(profile.channels))
    return np.outer(shape, shares) * np.random.default_rng(seed).uniform(*_BLINK_SIZES)


def simulated_clench(profile: Profile, seed: np.random.Generator | None = None) -> NDArray[np.float64]:
    """A burst of muscle, to be added to EEG."""
    rows = round(_CLENCH_SECONDS * profile.rate_hz)
    noise = np.random.default_rng(seed).normal(0, _CLENCH_UV, (rows, len(profile.channels)))
    return np.asarray(noise * np.sqrt(np.hanning(rows) * profile.rate_hz / _CLENCH_AT_HZ)[:, None])


def _identity(person: Person | None) -> int:
    return int.from_bytes(hashlib.sha256(str(person).encode(errors="replace")).digest()[:8])


def _unworn(kind: Kind, rate: int, noise: np.random.Generator) -> Iterator[NDArray[np.float64]]:
    """Open inputs pick up the mains, which drives a Muse from rail to rail."""
    hum = np.sin(2 * np.pi * 50 * np.arange(rate) / rate)[:, None] * kind.simulation.unworn_hum_uv
    while True:
        yield hum + noise.normal(0, 10, (rate, len(kind.electrodes)))


def _worn(kind: Kind, person: Person, rate: int, noise: np.random.Generator) -> Iterator[NDArray[np.float64]]:
    """Two-second frames of shaped noise, overlapped under a sine taper so that the power stays level."""
    traits = np.random.default_rng(_identity(person))
    frequencies = np.fft.rfftfreq(2 * rate, 1 / rate)
    gain = np.sqrt(10 ** _log_spectra(kind, frequencies, traits) * rate / 2)
    gain[0] = 0
    mixing = _mixing(len(kind.electrodes), traits)
    taper = np.sin(np.pi * (np.arange(2 * rate) + 0.5) / (2 * rate))[:, None]

    def frame() -> NDArray[np.float64]:
        # Only the phases are random, so that even a short capture shows the person's spectrum.
        white = np.sqrt(2 * rate) * np.exp(2j * np.pi * noise.random(gain.shape)) @ mixing.T
        return np.asarray(np.fft.irfft(white * gain, axis=0) * taper)

    previous = frame()
    for rhythm in _alpha_rhythm(kind, rate, traits, noise):
        current = frame()
        yield previous[rate:] + current[:rate] + rhythm
        previous = current


def _alpha_rhythm(
    kind: Kind, rate: int, traits: np.random.Generator, noise: np.random.Generator
) -> Iterator[NDArray[np.float64]]:
    """Level in strength, so that a short capture shows it, and wandering in phase, so as never to repeat."""
    hz, microvolts = traits.uniform(8, 12.5), traits.uniform(0.75, 1.25) * kind.simulation.rhythm_uv
    phase = noise.uniform(0, 2 * np.pi, 1)
    while True:
        phase = phase[-1] + np.cumsum(2 * np.pi * hz / rate + noise.normal(0, 0.45 / np.sqrt(rate), rate))
        yield microvolts * np.sin(phase[:, None])


def _log_spectra(
    kind: Kind, frequencies: NDArray[np.floating], traits: np.random.Generator
) -> NDArray[np.float64]:
    """A row per frequency and a column per electrode."""
    hz = np.maximum(frequencies, 1.0)[:, None]
    electrodes = len(kind.electrodes)
    typical = np.stack(
        [np.interp(np.log(hz[:, 0]), np.log(SIMULATED_HZ), row) for row in kind.simulation.spectra], 1
    )

    def peak(centre_hz: float, width_hz: float) -> NDArray[np.float64]:
        return np.asarray(np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2))

    level = traits.uniform(-0.55, 0.05) + traits.uniform(-0.3, 0.3, electrodes)
    slope = traits.uniform(-0.5, 0.5) * np.log10(hz / 12)
    alpha = traits.uniform(0.4, 1.5) * peak(traits.uniform(8, 12.5), traits.uniform(0.7, 1.4))
    beta = traits.uniform(0, 0.9) * peak(traits.uniform(15, 27), traits.uniform(2, 4))
    muscle = traits.uniform(-0.3, 0.6, electrodes) / (1 + np.exp((28 - hz) / 4))
    # Broad ripples keep apart two people whose other traits happen to be close.
    ripples = sum(
        traits.choice([-0.7, 0.7], electrodes) * peak(centre, 1 + centre / 16)
        for centre in (3, 6, 14, 18, 23, 29, 36, 43)
    )
    return np.asarray(
        typical + level + slope + alpha * np.array(kind.simulation.alpha_shares) + beta + muscle + ripples
    )


def _mixing(electrodes: int, traits: np.random.Generator) -> NDArray[np.float64]:
    """How far the electrodes hear the same sources; the outer two, behind the ears, share most."""
    mixing = np.eye(electrodes) + traits.uniform(-0.25, 0.4, (electrodes, electrodes))
    mixing[0, -1] = mixing[-1, 0] = traits.uniform(0.15, 0.7)
    return np.asarray(mixing / np.linalg.norm(mixing, axis=1, keepdims=True))
