"""Holds the caller's options and limits for one file, with the checks that every format shares."""

import re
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
_RATE_TOLERANCE = 0.001  # the share by which `--rate` may differ from the file's rate
_NUMBER = re.compile(r"[0-9]{1,9}")
DAMAGED = "The file is damaged; copy or export it again."
UNKNOWN_FORMAT = "The file is in no known recording format; export it as EDF or CSV."
# The remedy in several messages: "name the electrodes TP9, AF7, AF8 and TP10 for a Muse, or Fp1 for a ...".
NAME_THE_ELECTRODES = "name the electrodes " + ", or ".join(
    f"{kind.electrodes_in_words} for a {kind.title}" for kind in reversed(KINDS.values())
)


@dataclass(frozen=True)
class Request:
    """The arguments of one call to `read_recording`, which each reader is given with the file."""

    headset: Headset | None  # the user's `--headset`, if given
    rate_hz: float | None  # the user's `--rate`, if given
    max_bytes: int
    max_seconds: float

    def check_size(self, size_bytes: int, verb: str = "is") -> None:
        """Raise `RecordingTooLargeError` if a size is over the limit. Its message opens "The file <verb>"."""
        if size_bytes > self.max_bytes:
            raise RecordingTooLargeError(
                f"The file {verb} more than the limit of {self.max_bytes:,} bytes; use a shorter recording."
            )

    def check_length(self, rows: int, rate_hz: float) -> None:
        """Raise `RecordingTooLargeError` if this many samples, at this rate, last longer than the limit."""
        if rows > self.max_seconds * rate_hz:
            raise RecordingTooLargeError(
                f"The recording is longer than the limit of {self.max_seconds:g} s at {rate_hz:g} Hz; "
                "use a shorter one."
            )

    def check_rate(self, rate_hz: float) -> None:
        """Raise `RecordingError` if this is not the rate of raw EEG."""
        if fault := rate_fault(rate_hz):
            raise RecordingError(f"The recording has {fault}; record the raw signal at its full rate.")

    def check_headset(self, headset: Headset) -> None:
        """Raise `RecordingError` if the user named another headset than the one that the file is from.

        Every reader must call this once it is sure of the headset, and before it judges the rate or the
        units, whose messages would only mislead someone who has the wrong file.
        """
        if self.headset not in (None, headset):
            raise RecordingError(
                f"This is a {headset} recording, not a {self.headset} one; change to --headset {headset}."
            )

    def find_electrodes(self, labels: Sequence[str]) -> tuple[Headset, list[int]] | None:
        """Return the headset that labelled channels come from, and the index of each of its electrodes.

        The labels settle it if they name one headset's sites and no others. Otherwise it takes the user's
        `--headset`. Returns None if neither does, and `wrong_channels` then gives the error to raise.
        """
        if found := fullest_kind(labels):
            kind, places = found
            named_sites = [label for label in labels if site_of(label)]
            if len(named_sites) == len(places):
                return kind.name, places
        if self.headset and (picked := _picked_for(self.headset, labels)):
            return self.headset, picked
        return None

    def unit_of(self, label: str, stated: str) -> str:
        """Return a channel's unit, given the one that the file states, which may be empty.

        A data set may know a unit that its file leaves out, and its request then overrides this.
        """
        return stated

    def warnings_about_order(self, headset: Headset, labels: Sequence[str]) -> tuple[str, ...]:
        """Return a warning of which channel became which electrode, if their names were not understood.

        `labels` are those of the channels that were read, in the headset's order. Channels with no names,
        or numbered in order, are in the device's own order and need no warning.
        """
        if len(labels) == 1 or not any(labels) or all(map(site_of, labels)) or _are_numbered(labels):
            return ()
        pairs = zip(labels, CHANNELS[headset], strict=True)
        taken = ", ".join(f"'{listing([label])}' as {electrode}" for label, electrode in pairs)
        return (
            f"The channels' names were not understood, so they were read by position: {taken}. "
            "If that is wrong, name them after their electrodes.",
        )

    def wrong_channels(self, labels: Sequence[str]) -> RecordingError:
        """Build the error for channels that fit no headset, with the remedy that suits them best."""
        channels = f"The file's channels ({listing(labels)})"
        if faults := _faults_if_nearly_a_muse(labels):
            return RecordingError(
                f"{channels} are nearly a Muse's, but {' and '.join(faults)}; correct the names, or export "
                f"each of {MUSE.electrodes_in_words} once."
            )
        expected = [f"a {kind.title}'s {kind.electrodes_in_words}" for kind in reversed(KINDS.values())]
        options = [
            f"--headset {name}" for name in KINDS if name != self.headset and _picked_for(name, labels)
        ]
        remedy = NAME_THE_ELECTRODES
        if options:
            remedy = f"give {' or '.join(options)} to read it as that headset's"
        return RecordingError(f"{channels} are neither {' nor '.join(expected)}; {remedy}.")

    def recording(self, headset: Headset, rate_hz: float, source: str, block: Block) -> Recording:
        """Make the last checks on what a reader has read, in microvolts, and build the `Recording`.

        Infinite values are marked as lost, in `block` itself, and a Muse's fillers are marked in the result.
        Raises `RecordingError` if the rate is not that of raw EEG or not the user's, if the recording is too
        long, or if its values are all lost or far too large.
        """
        self.check_rate(rate_hz)
        if self.rate_hz is not None and abs(self.rate_hz / rate_hz - 1) > _RATE_TOLERANCE:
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


def _picked_for(headset: Headset, labels: Sequence[str]) -> list[int] | None:
    """Return the channels that `--headset` picks for this headset, or None if it cannot pick any.

    Where the labels name sites, it picks the headset's own out of a larger set. Where they name none, it
    takes the channels that may be electrodes, in order, if there are exactly as many as the headset has.
    """
    if any(map(site_of, labels)):
        found = fullest_kind(labels, [KINDS[headset]])
        if found is None:
            return None
        _, places = found
        return places
    inputs = [index for index, label in enumerate(labels) if may_be_electrode(label)]
    return inputs if len(inputs) == len(CHANNELS[headset]) else None


def _are_numbered(labels: Sequence[str]) -> bool:
    """Say whether labels differ only in a rising number, as "EEG 1" to "EEG 4" do."""
    wordings = {_NUMBER.sub("", label) for label in labels}
    numbers = [[int(digits) for digits in _NUMBER.findall(label)] for label in labels]
    return len(wordings) == 1 and numbers == sorted(numbers)


def _faults_if_nearly_a_muse(labels: Sequence[str]) -> list[str]:
    """List faults such as "TP9 is missing", if the labels name most of a Muse's electrodes."""
    places = places_of(MUSE, labels)
    present = [indexes for indexes in places if indexes]
    if len(present) <= len(places) / 2:
        return []
    faults = []
    for electrode, indexes in zip(MUSE.electrodes, places, strict=True):
        if not indexes:
            faults.append(f"{electrode} is missing")
        elif len(indexes) > 1:
            faults.append(f"{electrode} is repeated")
    return faults
