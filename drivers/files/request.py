"""What the caller knows and allows, and the checks that every format shares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.electrodes import fullest_kind, listing, site_of
from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.fillers import without_fillers
from drivers.kinds import KINDS, MUSE
from drivers.limits import rate_fault
from drivers.signal import CHANNELS, Block, Headset, Profile, Recording

_LARGEST_MICROVOLTS = 1e7


@dataclass(frozen=True)
class Request:
    headset: Headset | None
    rate_hz: float | None
    max_bytes: int
    max_seconds: float

    def check_size(self, size: int, verb: str = "is") -> None:
        if size > self.max_bytes:
            raise RecordingTooLargeError(
                f"The file {verb} more than the limit of {self.max_bytes:,} bytes; use a shorter recording."
            )

    def check_length(self, rows: int, rate_hz: float) -> None:
        if rows > self.max_seconds * rate_hz:
            raise RecordingTooLargeError(
                f"The recording is longer than the limit of {self.max_seconds:g} s at {rate_hz:g} Hz; "
                "use a shorter one."
            )

    def electrodes(self, labels: Sequence[str]) -> tuple[Headset, list[int]]:
        """The headset that labelled channels come from, and where its electrodes are among them."""
        named, found = sum(site_of(label) is not None for label in labels), fullest_kind(labels)
        if found and (named == len(found[1]) or self.headset == found[0].name):
            return found[0].name, found[1]
        if self.headset and not named and len(labels) == len(CHANNELS[self.headset]):
            return self.headset, list(range(len(labels)))
        known = (f"a {kind.title}'s {kind.electrodes_in_words}" for kind in reversed(KINDS.values()))
        raise RecordingError(
            f"The file's channels ({listing(labels)}) are neither {' nor '.join(known)}; "
            "name them so, or say which headset it is with --headset."
        )

    def recording(self, headset: Headset, rate_hz: float, source: str, block: Block) -> Recording:
        if self.headset not in (None, headset):
            raise RecordingError(f"This is a {headset} recording, not a {self.headset} one; check --headset.")
        if fault := rate_fault(rate_hz):
            raise RecordingError(f"The recording has {fault}; record the raw signal at its full rate.")
        if self.rate_hz is not None and abs(self.rate_hz / rate_hz - 1) > 0.001:
            raise RecordingError(f"The file is at {rate_hz:g} Hz, not {self.rate_hz:g}; leave out --rate.")
        self.check_length(len(block), rate_hz)
        block.samples[np.isinf(block.samples)] = np.nan
        if np.isnan(block.samples).all():
            raise RecordingError("The file holds no EEG samples; record again with the headset streaming.")
        if (np.abs(block.samples) > _LARGEST_MICROVOLTS).any():
            raise RecordingError("The file has values of many volts, which is not EEG; check its units.")
        if headset == MUSE.name:
            block = without_fillers(block)
        return Recording(Profile(headset, float(rate_hz), CHANNELS[headset], source), block)
