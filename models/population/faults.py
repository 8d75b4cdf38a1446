"""Simulates faults of a stream, such as a filter or swapped electrodes, so that a prior can learn them.

A fault moves everyone on the stream the same way, and that must not pass for likeness. The faults are applied
to spectra and not to samples, so fitting a prior needs no waveform.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, permutations, product

import numpy as np

from models.engine import COHERENCY_EDGES_HZ, FREQUENCIES_HZ, MUSCLE_HZ, band_means, channel_pairs
from models.windows import Array, Windows

# What the wearer is told about each kind of fault. Priors store indices into this, so keep the order.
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

# The frequencies at which a fault acts, as a column. The middle of the muscle band comes last, as one more.
_HZ = np.append(FREQUENCIES_HZ, (MUSCLE_HZ.start + MUSCLE_HZ.stop) // 2)[:, None].astype(float)
_COHERENCY_BAND_OF_BIN = np.searchsorted(COHERENCY_EDGES_HZ[1:-1], _HZ[:, 0], "right")

_SPEEDS = (0.5, 0.75, 1.4, 2)
_LOW_PASS_HZ, _LOW_PASS_ORDERS = (10, 15, 20, 25, 30, 35, 42), (1, 3, 8)
_HIGH_PASS_HZ, _HIGH_PASS_ORDERS = (2.5, 4, 6, 9, 13, 30), (1, 4)
_BAND_STOP_HZ = np.geomspace(4.5, 45.5, 11)

# Tones at the first frequencies are tried on all electrodes and on each alone, and the second only on all.
_TONES_HZ = (3, 5, 7, 8.5, 9.5, 10.5, 12, 14.5, 18, 22.5, 28, 35, 42)
_TONES_BETWEEN_HZ = (4, 6, 8, 9, 10, 11, 13, 16, 20, 25, 32, 39)
_SQUARE_WAVES_HZ = (3, 4, 5, 7, 10)
_ALPHA_LOWEST_HZ, _ALPHA_HIGHEST_HZ = 7, 13
# The powers of added signals are multiples of the epoch's median power. That of noise is given at 20 Hz.
_WEAK_TONE, _STRONG_TONE, _TONE_ON_ONE = 30, 1000, 300
_NOISE_ON_ALL, _NOISE_ON_ONE = 3, 10
_NOISE_REFERENCE_HZ = 20

_WRONG_GAINS = (-1, 0.35, 3)
_DELAYS_SECONDS = (-0.05, -0.012, -0.004, 0.004, 0.012, 0.05)
_SUBTRACTED_SHARE = 0.95  # of a new reference
_LEAKED_SHARES = (0.2, 0.45)  # between two electrodes that are partly joined
_COPY_DELAY_SECONDS = 0.05
_NOISE_ON_COPY = 0.05


@dataclass(frozen=True, eq=False)
class Fault:
    """One way in which a stream can distort the signal. The defaults change nothing.

    Attributes:
        cause: An index into `CAUSES`.
        response: The gain, which is complex for a delay. It must broadcast to (frequencies, electrodes).
        mixing: A square matrix in which each row makes one faulty electrode out of all the sound ones.
        added: The power of an added tone or noise, as a multiple of the epoch's median power. It must
            broadcast to (frequencies, electrodes).
        shared: Whether all electrodes get the same added noise, or each gets its own.
        speed: The factor by which every frequency is raised, as by a wrong sample rate.
    """

    cause: int
    response: Array | float = 1.0
    mixing: Array | None = None
    added: Array | float = 0.0
    shared: bool = True
    speed: float = 1.0


def apply_fault(epoch: Windows, fault: Fault, chance: np.random.Generator) -> Windows:
    """Return the epoch with the spectra that it would have had under this fault. Its verdicts are kept."""
    cross = _cross_spectra(epoch)
    electrodes = cross.shape[-1]

    source_bins = np.abs(_HZ / fault.speed - _HZ.T).argmin(axis=1)
    mixing = np.eye(electrodes) if fault.mixing is None else fault.mixing
    transfer = (fault.response * np.ones(_HZ.shape))[..., None] * mixing
    cross = transfer @ cross[:, source_bins] @ transfer.conj().swapaxes(-1, -2)

    # A tone is the same in every window, while noise has a random strength and phase in each.
    added = np.sqrt(np.median(epoch.power) * fault.added) * np.ones(cross.shape[:-1], complex)
    if fault.cause not in (TONE, ALPHA_TONE):
        shape = (*added.shape[:2], 1 if fault.shared else electrodes)
        added *= (chance.normal(size=shape) + 1j * chance.normal(size=shape)) / np.sqrt(2)
    return _with_cross_spectra(epoch, cross + added[..., :, None] * added[..., None, :].conj())


def _cross_spectra(epoch: Windows) -> Array:
    """Rebuild cross-spectra from power and coherency, as (windows, frequencies, electrodes, electrodes)."""
    amplitude = np.sqrt(np.dstack([epoch.power, epoch.muscle]).astype(float)).swapaxes(1, 2)
    electrodes = amplitude.shape[-1]
    first, second = np.array(channel_pairs(electrodes), int).reshape(-1, 2).T
    complex_by_band = epoch.coherency.astype(float) @ [1, 1j]
    coherency = complex_by_band.swapaxes(1, 2)[:, _COHERENCY_BAND_OF_BIN]
    matrix = np.ones((*amplitude.shape, electrodes), complex)
    matrix[..., first, second] = coherency
    matrix[..., second, first] = coherency.conj()
    return np.asarray(matrix * amplitude[..., :, None] * amplitude[..., None, :])


def _with_cross_spectra(epoch: Windows, cross: Array) -> Windows:
    """Return the epoch with the power, muscle and coherency of these cross-spectra."""
    power = np.abs(np.diagonal(cross, axis1=2, axis2=3)).swapaxes(1, 2)
    first, second = np.array(channel_pairs(power.shape[1]), int).reshape(-1, 2).T
    amplitude = np.sqrt(band_means(power, COHERENCY_EDGES_HZ))
    coherency = band_means(cross[..., first, second].swapaxes(1, 2), COHERENCY_EDGES_HZ)
    coherency /= np.maximum(amplitude[:, first] * amplitude[:, second], np.abs(coherency)) + 1e-12
    parts = np.stack([coherency.real, coherency.imag], axis=-1)
    return replace(epoch, power=power[..., :-1], muscle=power[..., -1], coherency=parts)


def known_faults(electrodes: int) -> list[Fault]:
    """List the faults that a prior learns for a headset with so many electrodes."""
    # Each row of this selects one electrode. It is also the mixing that changes nothing.
    identity = np.eye(electrodes)
    faults = [
        *_filters(),
        *(Fault(RATE, speed=speed) for speed in _SPEEDS),
        *_noises(),
        *_tones(electrodes),
        *_swaps(identity),
        *_gains_and_references(identity),
    ]
    if electrodes > 1:
        faults += [*_on_one_of_several(identity), *_joined_pairs(identity)]
    return faults


def _filters() -> Iterator[Fault]:
    """Yield low-pass, high-pass and band-stop filters."""
    for highest_hz, order in product(_LOW_PASS_HZ, _LOW_PASS_ORDERS):
        yield _butterworth(_HZ / highest_hz, order)
    for lowest_hz, order in product(_HIGH_PASS_HZ, _HIGH_PASS_ORDERS):
        yield _butterworth(lowest_hz / _HZ, order)
    for centre_hz in _BAND_STOP_HZ:
        half_width_hz = centre_hz / 4
        yield _butterworth(half_width_hz / np.abs(_HZ - centre_hz), order=2)


def _butterworth(into_stop_band: Array, order: int) -> Fault:
    """Return a filter. `into_stop_band` is 1 at its cut-off, less where it passes and more where it stops."""
    return Fault(FILTER, response=(1 + into_stop_band ** (2 * order)) ** -0.5)


def _noise(power: float, slope: float) -> Array:
    """Return the spectrum of noise, which is white at a slope of 0, pink at 1 and brown at 2."""
    return np.asarray(power * (_HZ / _NOISE_REFERENCE_HZ) ** -slope)


def _noises() -> Iterator[Fault]:
    """Yield noise on all electrodes, over the whole EEG or over a tenth of it."""
    for slope, shared, eeg_gain in product((0, 1, 2), (True, False), (1, 0.1)):
        yield Fault(NOISE, response=eeg_gain, added=_noise(_NOISE_ON_ALL, slope), shared=shared)


def _tone(hz: float) -> Array:
    """Return the spectrum of a tone with a peak of 1, as the Hann taper spreads it over the bins nearby."""
    return np.asarray((np.sinc(_HZ - hz) + (np.sinc(_HZ - hz - 1) + np.sinc(_HZ - hz + 1)) / 2) ** 2)


def _tones(electrodes: int) -> Iterator[Fault]:
    """Yield sine waves and square waves on all electrodes."""

    def cause(hz: float) -> int:
        # One electrode can hardly tell an alpha tone from the wearer's own rhythm, so it is judged apart.
        is_alpha = _ALPHA_LOWEST_HZ <= hz <= _ALPHA_HIGHEST_HZ
        return ALPHA_TONE if electrodes == 1 and is_alpha else TONE

    for hz, power in product(_TONES_HZ + _TONES_BETWEEN_HZ, (_WEAK_TONE, _STRONG_TONE)):
        yield Fault(cause(hz), added=power * _tone(hz))
    for hz in _SQUARE_WAVES_HZ:
        odd_harmonics = sum(_tone(hz * odd) / odd**2 for odd in range(1, 16, 2))
        yield Fault(cause(hz), added=_STRONG_TONE * odd_harmonics)


def _swaps(identity: Array) -> Iterator[Fault]:
    """Yield every wrong order of the electrodes."""
    _right_order, *wrong_orders = permutations(identity)
    for order in wrong_orders:
        yield Fault(WIRING, mixing=np.array(order))


def _gains_and_references(identity: Array) -> Iterator[Fault]:
    """Yield faults in which one or two electrodes are inverted or scaled, or become the reference."""
    pairs = [one + other for one, other in combinations(identity, 2)]
    for chosen in [*identity, *pairs]:
        for gain in _WRONG_GAINS:
            yield Fault(WIRING, response=np.where(chosen, gain, 1))
        # The mean of the chosen electrodes is subtracted from all electrodes, and then only from the others.
        yield Fault(MIXING, mixing=identity - _SUBTRACTED_SHARE * chosen / chosen.sum())
        yield Fault(MIXING, mixing=identity - np.outer(1 - chosen, chosen) / chosen.sum())


def _delay(seconds: float, electrode: Array) -> Array:
    """Return the response that delays one electrode, which is given as a row of the identity matrix."""
    return np.asarray(np.exp(-2j * np.pi * _HZ * seconds * electrode))


def _on_one_of_several(identity: Array) -> Iterator[Fault]:
    """Yield a delay, a tone or noise on a single electrode."""
    for electrode in identity:
        for seconds in _DELAYS_SECONDS:
            yield Fault(WIRING, response=_delay(seconds, electrode))
        for hz in _TONES_HZ:
            yield Fault(TONE, added=_TONE_ON_ONE * _tone(hz) * electrode)
        for slope in (0, 1.5):
            yield Fault(NOISE, added=_noise(_NOISE_ON_ONE, slope) * electrode)


def _joined_pairs(identity: Array) -> Iterator[Fault]:
    """Yield faults in which two electrodes leak into each other, or one is a late or noisy copy."""
    for (one, other), share in product(combinations(identity, 2), _LEAKED_SHARES):
        yield Fault(MIXING, mixing=identity - share * np.outer(one - other, one - other))
    for source, copy in permutations(identity, 2):
        mixing = identity + np.outer(copy, source - copy)
        yield Fault(MIXING, response=_delay(_COPY_DELAY_SECONDS, copy), mixing=mixing)
        yield Fault(MIXING, mixing=mixing, added=_NOISE_ON_COPY * copy)
