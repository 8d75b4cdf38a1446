"""A manifest's recordings, grouped by person, and read from their files when they are needed."""

import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial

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


class Take:
    """One row of a manifest, with its recording in memory.

    `whole` is the recording with every electrode, if some were left out.
    """

    def __init__(self, entry: Entry, recording: Recording, whole: Recording | None = None) -> None:
        self.entry = entry
        self._recording = recording
        self._whole = whole or recording

    @property
    def recording(self) -> Recording:
        return self._recording

    @cached_property
    def spectra(self) -> Windows:
        return self.analyse()

    @cached_property
    def checksum(self) -> int:
        """Recognises a recording under another name."""
        return int.from_bytes(hashlib.sha256(self._whole.block.samples.tobytes()).digest()[:8])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What a report should say about a run of a BIDS data set. Any other file's warnings are logged."""
        return self.recording.warnings if self.entry.run else ()

    @cached_property
    def source(self) -> str:
        """The `source` of the recording's profile, such as "simulated"."""
        return self.recording.profile.source

    def analyse(self) -> Windows:
        """Return the `spectra` without keeping them, for a caller that needs them only once."""
        return replace(windows_of(self.recording), waveform=None)

    def in_memory(self) -> "Take":
        """Return the same row with its recording in memory."""
        return self

    @contextmanager
    def held(self, *, keep_spectra: bool = False) -> Iterator[None]:
        """Have the recording in memory for the length of a `with` block, as this one always is."""
        yield


class TakeOnDisk(Take):
    """A take whose file is read each time that its recording is asked for, unless it is being `held`."""

    def __init__(self, entry: Entry, read: Callable[[], Take]) -> None:
        self.entry = entry
        self._read = read
        self._held: Take | None = None
        self._was_read = False

    @property
    def recording(self) -> Recording:
        return (self._held or self.in_memory()).recording

    @cached_property
    def checksum(self) -> int:
        return self.in_memory().checksum

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return self.in_memory().warnings

    @cached_property
    def source(self) -> str:
        return self.in_memory().source

    @contextmanager
    def held(self, *, keep_spectra: bool = False) -> Iterator[None]:
        """Read the file once for a whole `with` block. `keep_spectra` spares `spectra` a later reading."""
        self._held = self.in_memory()
        try:
            if keep_spectra and "spectra" not in vars(self):
                self.spectra = self.analyse()
            yield
        finally:
            self._held = None

    def in_memory(self) -> Take:
        """Read the file, and note its checksum and warnings. What is amiss in it is logged only once."""
        if self._was_read:
            with _without_warnings_about_files():
                return self._read()
        take = self._read()
        self.checksum, self.warnings, self.source = take.checksum, take.warnings, take.source
        self._was_read = True
        return take


@contextmanager
def _without_warnings_about_files() -> Iterator[None]:
    log = logging.getLogger(read_recording.__module__)
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


@dataclass(frozen=True, eq=False)
class Dataset:
    name: str
    people: dict[str, list[Take]]  # each person's rows in the manifest's order
    warnings_about_rows: tuple[str, ...] = ()  # what had to be assumed or left out in choosing them

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a report should say about the set. Ask last, since this reads any file not yet read."""
        return self.warnings_about_rows + self.warnings_about_files

    @property
    def warnings_about_files(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(warning for take in self.takes for warning in take.warnings))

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
        return [[(take.entry.day, take.spectra) for take in _in_time_order(takes)] for takes in chosen]

    def for_fitting_once(self) -> Iterator[list[tuple[int, Windows]]]:
        """Yield what `for_fitting` returns, a person at a time, and keep none of their spectra."""
        for takes in self.people.values():
            yield [(take.entry.day, take.analyse()) for take in _in_time_order(takes)]


def _in_time_order(takes: Sequence[Take]) -> list[Take]:
    return sorted(takes, key=lambda take: take.entry.day)


def open_dataset(manifest: Manifest, reading: Reading | None = None) -> Dataset:
    """Read the first file, which says what the headset is, and leave the others on disk.

    A file that is broken, or from another kind of headset, raises `ManifestError` when it is first used.
    """
    reading = reading or Reading()
    entries: Sequence[Entry] = manifest.entries
    warnings: list[str] = []
    if manifest.data_set:
        entries, warnings = rows_to_match(manifest.data_set, entries, reading.headset)
    first = _read(entries[0], reading)
    people = {first.entry.person: [first]}
    for entry in entries[1:]:
        take = TakeOnDisk(entry, partial(_read_like, first, entry, reading))
        people.setdefault(entry.person, []).append(take)
    return Dataset(manifest.name, people, tuple(warnings))


def load_dataset(manifest: Manifest, reading: Reading | None = None) -> Dataset:
    """Read every file and keep it in memory, for a caller that will use the recordings many times."""
    dataset = open_dataset(manifest, reading)
    people = {person: [take.in_memory() for take in takes] for person, takes in dataset.people.items()}
    return replace(dataset, people=people)


def _read_like(first: Take, entry: Entry, reading: Reading) -> Take:
    """Read a file, which must be from the same kind of headset as the first."""
    take = _read(entry, reading)
    if _kind(take) != _kind(first):
        raise ManifestError(
            f"{entry.path} is {_kind(take)}, but {first.entry.path} is {_kind(first)}. "
            "Give each kind of headset its own manifest."
        )
    return take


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
