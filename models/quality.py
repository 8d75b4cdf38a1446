"""A verdict on each electrode of each window, judged before any filtering can hide a fault."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

OFF_HEAD_POOR_SIGNAL = 200
FLAT_UV = 0.5
CLIPPED_SHARE = 0.05
CLIPPED_SPAN_UV = 200.0
MAINS_UV = 400.0
MOVEMENT_UV = 200.0


class Verdict(IntEnum):
    """Stored with templates: never renumber."""

    GOOD = 0
    OFF_HEAD = 1
    FLAT = 2
    CLIPPED = 3
    MAINS = 4
    MOVEMENT = 5
    GAP = 6

    @property
    def label(self) -> str:
        return self.name.lower()


REMEDIES = {
    Verdict.OFF_HEAD: "no skin contact; rest the sensor on bare skin and attach the ear clip",
    Verdict.FLAT: "the signal is flat; check that the sensor touches skin",
    Verdict.CLIPPED: "the signal is overloaded; move hair away and press the sensor to the skin",
    Verdict.MAINS: "mains hum; dampen the sensor, reseat it and move away from power cables",
    Verdict.MOVEMENT: "movement; sit still and relax the jaw and forehead",
    Verdict.GAP: "samples are being lost; charge the headset and bring it closer",
}


@dataclass(frozen=True)
class ElectrodeQuality:
    electrode: str
    verdict: Verdict  # GOOD if most windows are, else the commonest fault
    good_share: float


def judge(
    waveform: NDArray[Any],
    power: NDArray[Any],
    poor_signal: NDArray[Any],
    broken: NDArray[Any],
) -> NDArray[np.uint8]:
    """`power` has every 1 Hz bin from 0 Hz; `poor_signal` is each window's worst; `broken` is per channel."""
    verdicts = np.zeros(waveform.shape[:2], np.uint8)
    verdicts[power[..., 1:46].sum(-1) > MOVEMENT_UV**2] = Verdict.MOVEMENT
    verdicts[power[..., 48:63].sum(-1) > MAINS_UV**2] = Verdict.MAINS
    # Rails differ between bridges and files do not state them, so look for the plateau itself.
    low, high = waveform.min(-1, keepdims=True), waveform.max(-1, keepdims=True)
    plateau = ((waveform == low) | (waveform == high)).mean(-1) > CLIPPED_SHARE
    verdicts[plateau & ((high - low)[..., 0] > CLIPPED_SPAN_UV)] = Verdict.CLIPPED
    verdicts[waveform.std(-1) < FLAT_UV] = Verdict.FLAT
    verdicts[broken] = Verdict.GAP
    verdicts[poor_signal >= OFF_HEAD_POOR_SIGNAL] = Verdict.OFF_HEAD
    return verdicts


def usable_windows(verdicts: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray((verdicts == Verdict.GOOD).all(axis=1))


def summarise(verdicts: NDArray[Any], channels: tuple[str, ...]) -> list[ElectrodeQuality]:
    """Each electrode's quality over at least one window."""
    summary = []
    for electrode, column in zip(channels, verdicts.T, strict=True):
        counts = np.bincount(column, minlength=len(Verdict))
        good_share = counts[Verdict.GOOD] / len(column)
        verdict = Verdict.GOOD if good_share > 0.5 else Verdict(int(counts[1:].argmax()) + 1)
        summary.append(ElectrodeQuality(electrode, verdict, float(good_share)))
    return summary


def advice(verdicts: NDArray[Any], channels: tuple[str, ...]) -> str:
    """Name the electrodes that spoil most windows, each with its remedy."""
    faulty = (verdicts != Verdict.GOOD).sum(axis=0)
    by_fault: dict[Verdict, list[str]] = {}
    for electrode, column, count in zip(channels, verdicts.T, faulty, strict=True):
        if count and count >= faulty.max() / 2:
            fault = Verdict(int(np.bincount(column)[1:].argmax()) + 1)
            by_fault.setdefault(fault, []).append(electrode)
    return ". ".join(f"{' and '.join(names)}: {REMEDIES[fault]}" for fault, names in by_fault.items())
