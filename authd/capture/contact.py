"""What a screen shows of a headset while someone puts it on."""

from dataclasses import dataclass

import numpy as np

from authd.capture.features import engine_for, push
from drivers.device import Device
from models.quality import REMEDIES, summarise

_SHOWN_SECONDS = 2.0
# Enough to see a blink, and too coarse to replay to a matcher.
_TRACE_HZ = 32


@dataclass(frozen=True)
class Contact:
    electrode: str
    verdict: str
    hint: str
    trace_uv: list[int]
    spectrum_db: list[int]


def contact_of(device: Device) -> list[Contact]:
    """Return each electrode's contact over the last two seconds.

    The list is empty until the device has streamed for a second, and while a challenge hides its signal.
    """
    profile, block = device.status().profile, device.latest(_SHOWN_SECONDS)
    if profile is None or block is None or block.samples.shape[1] != len(profile.channels):
        return []
    windows = push(engine_for(profile), block)
    if not len(windows):
        return []
    step = round(profile.rate_hz / _TRACE_HZ)
    whole = block.samples[len(block) % step :]
    traces = whole.reshape(-1, step, len(profile.channels)).mean(axis=1).T
    decibels = 10 * np.log10(np.nan_to_num(windows.power.mean(axis=0)).clip(1e-3, 1e9))
    return [
        Contact(
            quality.electrode,
            quality.verdict.label,
            REMEDIES.get(quality.verdict, ""),
            _centred(trace),
            spectrum.round().astype(int).tolist(),
        )
        for quality, trace, spectrum in zip(
            summarise(windows.verdicts, profile.channels), traces, decibels, strict=True
        )
    ]


def _centred(trace: np.typing.NDArray[np.float64]) -> list[int]:
    known = np.isfinite(trace)
    centred = np.where(known, trace - (trace[known].mean() if known.any() else 0), 0)
    return [round(value) for value in centred.tolist()]
