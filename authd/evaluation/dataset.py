"""A manifest's recordings, read and grouped by person."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from authd.bids.data_set import DataSetError
from authd.bids.samples import read_for_matching
from authd.capture.features import windows_of
from authd.evaluation.bids_rows import rows_to_match
from authd.evaluation.manifest import Entry, Manifest, ManifestError
from drivers.errors import RecordingError
from drivers.files import read_recording
from drivers.signal import Headset, Recording
from models.windows import Windows


@dataclass(frozen=True)
class Reading:
    """How to read the files. `headset` and `rate_hz` are for those that do not say."""

    headset: Headset | None = None
    rate_hz: float | None = None
    electrodes: tuple[str, ...] = ()  # empty for all


@dataclass(frozen=True, eq=False)
class Take:
    """One row of a manifest with its recording."""

    entry: Entry
    recording: Recording
    whole: Recording | None = None  # with every electrode, if some were left out

    @cached_property
    def spectra(self) -> Windows:
        return replace(windows_of(self.recording), waveform=None)

    @cached_property
    def checksum(self) -> int:
        """Recognises a recording under another name."""
        samples = (self.whole or self.recording).block.samples
        return int.from_bytes(hashlib.sha256(samples.tobytes()).digest()[:8])


@dataclass(frozen=True, eq=False)
class Dataset:
    name: str
    people: dict[str, list[Take]]  # each person's rows in the manifest's order
    warnings: tuple[str, ...] = ()  # what had to be assumed or left out. `evaluate` puts them in its report

    @property
    def takes(self) -> list[Take]:
        return [take for takes in self.people.values() for take in takes]

    @property
    def headset(self) -> Headset:
        return self.takes[0].recording.profile.headset

    @property
    def channels(self) -> tuple[str, ...]:
        return self.takes[0].recording.profile.channels

    def for_fitting(self, names: Sequence[str] | None = None) -> list[list[tuple[int, Windows]]]:
        """Everyone, or the people named, in the form that `fit_prior` takes."""
        chosen = self.people.values() if names is None else [self.people[name] for name in names]
        in_time_order = [sorted(takes, key=lambda take: take.entry.day) for takes in chosen]
        return [[(take.entry.day, take.spectra) for take in takes] for takes in in_time_order]


def load_dataset(
    manifest: Manifest, reading: Reading | None = None, advance: Callable[[], None] = lambda: None
) -> Dataset:
    """Read every file, calling `advance` after each."""
    people: dict[str, list[Take]] = {}
    first = None
    reading = reading or Reading()
    entries: Sequence[Entry] = manifest.entries
    warnings: list[str] = []
    if manifest.data_set:
        entries, warnings = rows_to_match(manifest.data_set, entries, reading.headset)
    for entry in entries:
        take = _read(entry, reading)
        warnings += take.recording.warnings if entry.run else ()
        first = first or take
        if _kind(take) != _kind(first):
            raise ManifestError(
                f"{entry.path} is {_kind(take)}, but {first.entry.path} is {_kind(first)}. "
                "Give each kind of headset its own manifest."
            )
        people.setdefault(entry.person, []).append(take)
        advance()
    return Dataset(manifest.name, people, tuple(dict.fromkeys(warnings)))


def _kind(take: Take) -> str:
    profile = take.recording.profile
    return f"from a {profile.headset} ({', '.join(profile.channels)})"


def _read(entry: Entry, reading: Reading) -> Take:
    try:
        if entry.run:
            recording = read_for_matching(entry.run, reading.headset, reading.rate_hz)
            first, end = (round(share * len(recording.block)) for share in entry.part)
            recording = replace(recording, block=recording.block[first:end])
        else:
            recording = read_recording(entry.file, headset=reading.headset, rate_hz=reading.rate_hz)
        if reading.electrodes:
            return Take(entry, _keep_electrodes(recording, reading.electrodes), recording)
        return Take(entry, recording)
    except DataSetError:
        raise  # it names its file already
    except RecordingError as error:
        raise ManifestError(f"{entry.path}: {error}") from error


def _keep_electrodes(recording: Recording, electrodes: Sequence[str]) -> Recording:
    channels = recording.profile.channels
    present = [label.casefold() for label in channels]
    if missing := [label for label in electrodes if label.casefold() not in present]:
        raise RecordingError(f"there is no electrode {missing[0]}. Choose among {', '.join(channels)}.")
    columns = sorted({present.index(label.casefold()) for label in electrodes})
    return Recording(
        replace(recording.profile, channels=tuple(channels[column] for column in columns)),
        replace(recording.block, samples=recording.block.samples[:, columns]),
        recording.warnings,
    )
