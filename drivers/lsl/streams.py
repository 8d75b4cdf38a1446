"""Telling Muse streams apart and finding their electrodes, live or in an XDF file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import listing, microvolts_per, muse_columns, site_of
from drivers.errors import DeviceError
from drivers.limits import rate_fault
from drivers.signal import CHANNELS, KNOWN_RATES_HZ, Profile

# Streams that a daemon plays to itself. Nothing else may mistake one for a headset.
PRIVATE_PREFIX = "eeg-authd-private-"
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


def muse_layout(
    name: str, source_id: str, rate_hz: float, labels: Sequence[str], units: Sequence[str]
) -> Layout:
    """`labels` and `units` have an entry, perhaps empty, for every column."""
    columns = muse_columns(labels)
    # Petal and muse-io may name no sites; both put the electrodes first, in the usual order.
    if not any(map(site_of, labels)) and 4 <= len(labels) <= 6 and rate_hz in KNOWN_RATES_HZ["muse"]:
        columns = [0, 1, 2, 3]
    if columns is None:
        raise DeviceError(
            f"The LSL stream {listing([name])} has channels {listing(labels)}, not TP9, AF7, AF8 and TP10; "
            "choose the Muse's stream with `name` or `source_id`."
        )
    if fault := rate_fault(rate_hz):
        raise DeviceError(
            f"The LSL stream {listing([name])} declares {fault}; use the bridge's raw EEG stream."
        )
    scale = np.array([microvolts_per(units[column]) or 1.0 for column in columns])
    return Layout(Profile("muse", rate_hz, CHANNELS["muse"], bridge_of(name, source_id)), columns, scale)
