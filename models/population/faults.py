"""Faults of a stream, worked on spectra, from which a prior learns what each does to a capture.

A fault moves everyone on the stream the same way, and that must not pass for likeness.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, permutations, product

import numpy as np

from models.engine import COHERENCY_EDGES_HZ, FREQUENCIES_HZ, MUSCLE_HZ, band_means, channel_pairs
from models.windows import Array, Windows

CAUSES = (
    "it looks filtered. Turn off the filters of the program that sends it",
    "it looks faster or slower than EEG. Check the source's sample rate",
    "a tone rides on it. Move away from electrical equipment",
    "it is mostly noise. Reseat the headset on bare skin",
    "electrodes look swapped, inverted, delayed or scaled. Check the source's columns",
    "electrodes look joined or re-referenced. Dry the band, and send each electrode unchanged",
    "a tone rides on it in the alpha band. Move away from electrical equipment",
)
FILTER, RATE, TONE, NOISE, WIRING, MIXING, ALPHA_TONE = range(len(CAUSES))

# The muscle band comes last, as one more frequency.
_HZ = np.append(FREQUENCIES_HZ, (MUSCLE_HZ.start + MUSCLE_HZ.stop) // 2)[:, None].astype(float)
_BAND_OF_BIN = np.searchsorted(COHERENCY_EDGES_HZ[1:-1], _HZ[:, 0], "right")
_TONES_HZ = (3, 5, 7, 8.5, 9.5, 10.5, 12, 14.5, 18, 22.5, 28, 35, 42)
_TONES_BETWEEN_HZ = (4, 6, 8, 9, 10, 11, 13, 16, 20, 25, 32, 39)


@dataclass(frozen=True, eq=False)
class Fault:
    """Arrays broadcast to frequency by electrode."""

    cause: int
    response: Array | float = 1.0
    mixing: Array | None = None  # each row makes one electrode out of all
    added: Array | float = 0.0  # as a multiple of the epoch's usual power
    shared: bool = True  # whether the electrodes get one added signal, or one each
    speed: float = 1.0


def suffer(epoch: Windows, fault: Fault, chance: np.random.Generator) -> Windows:
    cross = _cross_spectra(epoch)
    usual, electrodes = np.median(epoch.power), np.eye(cross.shape[-1])
    bins = np.abs(_HZ / fault.speed - _HZ.T).argmin(axis=1)
    change = (fault.response * np.ones(_HZ.shape))[..., None] * (
        electrodes if fault.mixing is None else fault.mixing
    )
    cross = change @ cross[:, bins] @ change.conj().swapaxes(-1, -2)

    added = np.sqrt(usual * fault.added) * np.ones(cross.shape[:-1], complex)
    if fault.cause not in (TONE, ALPHA_TONE):
        shape = (*added.shape[:2], 1 if fault.shared else len(electrodes))
        added *= (chance.normal(size=shape) + 1j * chance.normal(size=shape)) / np.sqrt(2)
    return _with_cross_spectra(epoch, cross + added[..., :, None] * added[..., None, :].conj())


def _cross_spectra(epoch: Windows) -> Array:
    """Window by frequency by electrode by electrode."""
    amplitude = np.sqrt(np.dstack([epoch.power, epoch.muscle]).astype(float)).swapaxes(1, 2)
    first, second = np.array(channel_pairs(amplitude.shape[-1]), int).reshape(-1, 2).T
    coherency = (epoch.coherency.astype(float) @ [1, 1j]).swapaxes(1, 2)[:, _BAND_OF_BIN]
    matrix = np.ones((*amplitude.shape, amplitude.shape[-1]), complex)
    matrix[..., first, second], matrix[..., second, first] = coherency, coherency.conj()
    return np.asarray(matrix * amplitude[..., :, None] * amplitude[..., None, :])


def _with_cross_spectra(epoch: Windows, cross: Array) -> Windows:
    power = np.abs(np.diagonal(cross, axis1=2, axis2=3)).swapaxes(1, 2)
    first, second = np.array(channel_pairs(power.shape[1]), int).reshape(-1, 2).T
    amplitude = np.sqrt(band_means(power, COHERENCY_EDGES_HZ))
    coherency = band_means(cross[..., first, second].swapaxes(1, 2), COHERENCY_EDGES_HZ)
    coherency /= np.maximum(amplitude[:, first] * amplitude[:, second], np.abs(coherency)) + 1e-12
    parts = np.stack([coherency.real, coherency.imag], axis=-1)
    return replace(epoch, power=power[..., :-1], muscle=power[..., -1], coherency=parts)


def known_faults(electrodes: int) -> list[Fault]:
    faults = [*_filters(), *(Fault(RATE, speed=speed) for speed in (0.5, 0.75, 1.4, 2)), *_noises()]
    return [*faults, *_tones(electrodes), *_between_electrodes(np.eye(electrodes))]


def _filters() -> Iterator[Fault]:
    def passed(beyond: Array, order: int) -> Fault:
        return Fault(FILTER, (1 + beyond ** (2 * order)) ** -0.5)

    yield from (passed(_HZ / hz, order) for hz in (10, 15, 20, 25, 30, 35, 42) for order in (1, 3, 8))
    yield from (passed(hz / _HZ, order) for hz in (2.5, 4, 6, 9, 13, 30) for order in (1, 4))
    yield from (passed(hz / 4 / np.abs(_HZ - hz), 2) for hz in np.geomspace(4.5, 45.5, 11))


def _tone(hz: float) -> Array:
    """The taper spreads a tone over the bins beside it."""
    return np.asarray((np.sinc(_HZ - hz) + (np.sinc(_HZ - hz - 1) + np.sinc(_HZ - hz + 1)) / 2) ** 2)


def _tones(electrodes: int) -> Iterator[Fault]:
    def cause(hz: float) -> int:
        """One electrode can hardly tell these from the wearer's own rhythm."""
        return ALPHA_TONE if electrodes == 1 and 7 <= hz <= 13 else TONE

    for hz, strength in product(_TONES_HZ + _TONES_BETWEEN_HZ, (30, 1000)):
        yield Fault(cause(hz), added=strength * _tone(hz))
    for hz in (3, 4, 5, 7, 10):
        yield Fault(cause(hz), added=1000 * sum(_tone(hz * odd) / odd**2 for odd in range(1, 16, 2)))


def _noises() -> Iterator[Fault]:
    for slope, shared, kept in product((0, 1, 2), (True, False), (1, 0.1)):
        yield Fault(NOISE, kept, added=3 * (_HZ / 20) ** -slope, shared=shared)


def _between_electrodes(each: Array) -> Iterator[Fault]:
    yield from (Fault(WIRING, mixing=np.array(order)) for order in list(permutations(each))[1:])
    pairs = list(combinations(each, 2))
    for some in [*each, *(one + other for one, other in pairs)]:
        yield from (Fault(WIRING, np.where(some, gain, 1)) for gain in (-1, 0.35, 3))
        yield Fault(MIXING, mixing=each - 0.95 * some / some.sum())
        yield Fault(MIXING, mixing=each - np.outer(1 - some, some) / some.sum())
    for one in each if pairs else ():
        for seconds in (-0.05, -0.012, -0.004, 0.004, 0.012, 0.05):
            yield Fault(WIRING, np.exp(-2j * np.pi * _HZ * seconds * one))
        yield from (Fault(TONE, added=300 * _tone(hz) * one) for hz in _TONES_HZ)
        yield from (Fault(NOISE, added=10 * (_HZ / 20) ** -slope * one) for slope in (0, 1.5))
    for (one, other), share in product(pairs, (0.2, 0.45)):
        yield Fault(MIXING, mixing=each - share * np.outer(one - other, one - other))
    for one, other in permutations(each, 2):
        copied = each + np.outer(other, one - other)
        yield Fault(MIXING, np.exp(-2j * np.pi * _HZ * 0.05 * other), copied)
        yield Fault(MIXING, mixing=copied, added=0.05 * other)
