"""Telling streams apart and finding their electrodes, live or in an XDF file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import fullest_kind, listing, may_be_electrode, microvolts_per, site_of
from drivers.errors import DeviceError
from drivers.kinds import MUSE
from drivers.limits import rate_fault
from drivers.signal import Profile

_BRIDGES = (  # patterns for "name|source_id"
    ("replay", r".*\|eeg-authd-.*"),
    ("bluemuse", r".*\|(LSLBridge|BlueMuse)"),
    ("openmuse", r"Muse-EEG .*"),
    ("petal", r"Petal.*"),
    ("muselsl2", r"Muse\|Muse_.*"),
    ("muselsl", r"Muse\|Muse.*"),
)


@dataclass(frozen=True)
class Layout:
    profile: Profile
    columns: list[int]
    microvolts: NDArray[np.float64]  # in one unit of each of those columns


def bridge_of(name: str, source_id: str) -> str:
    return next(
        (bridge for bridge, pattern in _BRIDGES if re.fullmatch(pattern, f"{name}|{source_id}")), "lsl"
    )


def find_layout(
    name: str, source_id: str, rate_hz: float, labels: Sequence[str], units: Sequence[str]
) -> Layout:
    """`labels` and `units` have an entry, perhaps empty, for every column."""
    kind, columns = fullest_kind(labels) or (MUSE, None)
    # Petal and muse-io may name no sites; both put the electrodes first, in the usual order.
    inputs = [index for index, label in enumerate(labels) if may_be_electrode(label)]
    if not any(map(site_of, labels)) and 4 <= len(inputs) <= 6 and rate_hz in MUSE.rates_hz:
        columns = inputs[:4]
    if columns is None or not kind.uses_lsl:
        raise DeviceError(
            f"The LSL stream {listing([name])} has channels {listing(labels)}, "
            f"not {MUSE.electrodes_in_words}; choose the Muse's stream with `name` or `source_id`."
        )
    if fault := rate_fault(rate_hz):
        raise DeviceError(
            f"The LSL stream {listing([name])} declares {fault}; use the bridge's raw EEG stream."
        )
    scale = np.array([microvolts_per(units[column]) or 1.0 for column in columns])
    return Layout(Profile(kind.name, rate_hz, kind.electrodes, bridge_of(name, source_id)), columns, scale)
