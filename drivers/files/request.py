"""What the caller knows and allows, and the checks that every format shares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.electrodes import fullest_kind, listing, may_be_electrode, places_of, site_of
from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.fillers import without_fillers
from drivers.kinds import KINDS, MUSE
from drivers.limits import rate_fault
from drivers.signal import CHANNELS, Block, Headset, Profile, Recording

_LARGEST_MICROVOLTS = 1e7
NAME_THE_ELECTRODES = "name the electrodes " + ", or ".join(
    f"{kind.electrodes_in_words} for a {kind.title}" for kind in reversed(KINDS.values())
)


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

    def check_headset(self, headset: Headset) -> None:
        if self.headset not in (None, headset):
            raise RecordingError(
                f"This is a {headset} recording, not a {self.headset} one; change to --headset {headset}."
            )

    def electrodes(self, labels: Sequence[str]) -> tuple[Headset, list[int]]:
        """The headset that labelled channels come from, and where its electrodes are among them."""
        named, found = sum(site_of(label) is not None for label in labels), fullest_kind(labels)
        if found and named == len(found[1]):
            return found[0].name, found[1]
        if self.headset and (chosen := _chosen(self.headset, labels)):
            return self.headset, chosen
        raise self.wrong_channels(labels)

    def wrong_channels(self, labels: Sequence[str]) -> RecordingError:
        channels, places = f"The file's channels ({listing(labels)})", places_of(MUSE, labels)
        amiss = [(name, each) for name, each in zip(MUSE.electrodes, places, strict=True) if len(each) != 1]
        if amiss and sum(map(bool, places)) > len(places) / 2:
            faults = " and ".join(f"{name} is {'repeated' if each else 'missing'}" for name, each in amiss)
            return RecordingError(
                f"{channels} are nearly a Muse's, but {faults}; correct the names, or export each of "
                f"{MUSE.electrodes_in_words} once."
            )
        known = (f"a {kind.title}'s {kind.electrodes_in_words}" for kind in reversed(KINDS.values()))
        options = [f"--headset {name}" for name in KINDS if name != self.headset and _chosen(name, labels)]
        remedy = (
            f"give {' or '.join(options)} to read it as that headset's" if options else NAME_THE_ELECTRODES
        )
        return RecordingError(f"{channels} are neither {' nor '.join(known)}; {remedy}.")

    def recording(self, headset: Headset, rate_hz: float, source: str, block: Block) -> Recording:
        self.check_headset(headset)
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


def _chosen(headset: Headset, labels: Sequence[str]) -> list[int] | None:
    """The channels that `--headset` picks: its own out of a larger set, or unnamed ones in order."""
    if any(map(site_of, labels)):
        found = fullest_kind(labels, [KINDS[headset]])
        return found[1] if found else None
    inputs = [index for index, label in enumerate(labels) if may_be_electrode(label)]
    return inputs if len(inputs) == len(CHANNELS[headset]) else None
