"""Keeping what a method needs from the waveform beside a capture's spectra."""

from dataclasses import replace

from models.errors import MissingTemplateError, PoorSignalError, UnsuitableMethodError
from models.methods.base import Visits
from models.windows import Array, Windows

# The published methods look as high as 50 Hz.
LOWEST_RATE_HZ = 110


def waveform_of(windows: Windows) -> Array:
    if windows.waveform is None:
        raise MissingTemplateError("This method needs a fresh capture, and cannot work from stored spectra.")
    if windows.spec.rate_hz < LOWEST_RATE_HZ:
        raise UnsuitableMethodError(
            f"This method needs a sample rate of {LOWEST_RATE_HZ} Hz or more; choose another method."
        )
    return windows.waveform


def with_extra(windows: Windows, name: str, rows: Array) -> Windows:
    return replace(windows, extras={**windows.extras, name: rows.astype("float32")})


def usable_part(windows: Windows) -> Windows:
    usable = windows.usable
    if not usable.any():
        raise PoorSignalError("There is no usable signal; reseat the headset and try again.")
    return windows[usable]


def rows_of(windows: Windows, name: str) -> Array:
    """The extra's rows for the usable windows."""
    return usable_part(holding([windows], name)[0]).extras[name].astype(float)


def holding(visits: Visits, name: str) -> Visits:
    """The visits that have this extra: those recorded while its method was in use."""
    if kept := [visit for visit in visits if name in visit.extras]:
        return kept
    raise MissingTemplateError(
        "This user was enrolled under another method and has no template for the chosen one. "
        "Enrol them again, or change policy.method back."
    )
