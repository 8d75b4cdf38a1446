"""Helpers for methods that need more than a capture's spectra.

The waveform is never stored. Such a method therefore computes what it needs in `prepare`, and keeps that in
`Windows.extras`, which is stored with the visit.
"""

from dataclasses import replace

from models.errors import MissingTemplateError, PoorSignalError, UnsuitableMethodError
from models.methods.base import Visits
from models.windows import Array, Windows

# The published methods look as high as 50 Hz.
LOWEST_RATE_HZ = 110


def waveform_of(windows: Windows) -> Array:
    """Return a fresh capture's samples in microvolts, of shape (windows, channels, samples).

    Raises:
        MissingTemplateError: The windows have no waveform, as stored ones do not.
        UnsuitableMethodError: The sample rate is below `LOWEST_RATE_HZ`.
    """
    if windows.waveform is None:
        raise MissingTemplateError("This method needs a fresh capture, and cannot work from stored spectra.")
    if windows.spec.rate_hz < LOWEST_RATE_HZ:
        raise UnsuitableMethodError(
            f"This method needs a sample rate of {LOWEST_RATE_HZ} Hz or more; choose another method."
        )
    return windows.waveform


def with_extra(windows: Windows, name: str, rows: Array) -> Windows:
    """Return the windows with `rows` added to their extras as float32. It must have a row per window."""
    return replace(windows, extras={**windows.extras, name: rows.astype("float32")})


def usable_part(windows: Windows) -> Windows:
    """Return only the usable windows, or raise `PoorSignalError` if there are none."""
    usable = windows.usable
    if not usable.any():
        raise PoorSignalError("There is no usable signal; reseat the headset and try again.")
    return windows[usable]


def rows_of(windows: Windows, name: str) -> Array:
    """Return the rows of the extra of this name, for the usable windows only.

    Raises:
        MissingTemplateError: The windows lack that extra.
        PoorSignalError: No window is usable.
    """
    (checked,) = holding([windows], name)
    return usable_part(checked).extras[name].astype(float)


def holding(visits: Visits, name: str) -> Visits:
    """Return the visits that have the extra of this name, which were recorded while its method was in use.

    Raises:
        MissingTemplateError: None of them has it.
    """
    if kept := [visit for visit in visits if name in visit.extras]:
        return kept
    raise MissingTemplateError(
        "This user was enrolled under another method and has no template for the chosen one. "
        "Enrol them again, or change policy.method back."
    )
