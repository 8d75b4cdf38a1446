"""How recordings become enrolments and probes. The cuts are those of an upload to the daemon."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, Literal

from authd.capture.features import opening_windows, windows_of
from authd.evaluation.dataset import Take
from authd.evaluation.manifest import Entry, NothingToTestError
from drivers.errors import RecordingError
from drivers.signal import Recording
from models.errors import PoorSignalError
from models.methods.base import Method, prepared
from models.sufficiency import longest_wait, require_enrolment, require_probe
from models.windows import Windows, chain

# Passes the items through while showing progress under a description.
Track = Callable[[Sequence[Any], str], Iterable[Any]]


def quietly(items: Sequence[Any], description: str) -> Iterable[Any]:
    return items


@dataclass(frozen=True)
class Protocol:
    enroll_seconds: float = 60
    probe_seconds: float = 10
    max_probe_seconds: float = 30
    rule: Literal["calibrated", "published"] = "calibrated"
    target_far: float = 0.01
    threshold: float | None = None
    max_visits: int = 10
    splits: int = 1


@dataclass(frozen=True, eq=False)
class Probe:
    entry: Entry
    start_s: float
    days_since_enrolment: int
    windows: Windows | None  # None when refused for its quality


@dataclass(frozen=True)
class Enrolments:
    visits: dict[str, Windows] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)  # why each person with enroll rows could not enrol

    @property
    def enrolled(self) -> list[str]:
        """A visit can still fail once it is known which prior will judge it."""
        return [person for person in self.visits if person not in self.failures]

    def add(self, person: str, takes: Sequence[Take], protocol: Protocol, method: Method[Any]) -> None:
        """Cut a visit from the person's enroll rows, if they have any, or note why it is refused."""
        if recordings := [take.recording for take in _with_role(takes, "enroll")]:
            try:
                windows = opening_windows(recordings, protocol.enroll_seconds)
                require_enrolment(windows, protocol.enroll_seconds)
                self.visits[person] = prepared(method, windows)
            except PoorSignalError as error:
                self.failures[person] = str(error)
            except RecordingError as error:
                raise NothingToTestError(f"Cannot enrol {person}. {error}") from error


def cut_pieces(recording: Recording, seconds: float) -> Iterator[tuple[float, Windows | None]]:
    """The start and windows of each whole piece, with None for one that is refused for its quality."""
    # Rates estimated from timestamps can leave a file a sample or two short of a round length.
    for piece in range(int((recording.seconds + 0.01) / seconds)):
        windows = windows_of(recording, piece * seconds, seconds)
        try:
            require_probe(windows, seconds)
        except PoorSignalError:
            yield piece * seconds, None
        else:
            yield piece * seconds, windows


def cut_probes(takes: Sequence[Take], seconds: float, method: Method[Any]) -> Iterator[Probe]:
    """One person's probe rows in pieces."""
    for take in _with_role(takes, "probe"):
        days = _days_since_enrolment(take, takes)
        for start_s, windows in cut_pieces(take.recording, seconds):
            yield Probe(take.entry, start_s, days, None if windows is None else prepared(method, windows))


def cut_attempts(takes: Sequence[Take], protocol: Protocol, *, waveform: bool = False) -> Iterator[Probe]:
    """One person's probe rows as successive live captures, not yet prepared for a method.

    Consecutive rows of one day are joined. A capture runs until it has the longest attempt's usable signal,
    or the daemon would have stopped waiting for it. `waveform` is for a method that needs more than spectra.
    """
    longest = protocol.max_probe_seconds
    analysed = {
        take: windows_of(take.recording) if waveform else take.spectra for take in _with_role(takes, "probe")
    }
    for _, sitting in groupby(analysed, key=lambda take: (take.entry.day, analysed[take].spec.rate_hz)):
        rows = list(sitting)
        days = _days_since_enrolment(rows[0], takes)
        rest = chain([analysed[take] for take in rows])
        while len(rest) and rest.start_s[-1] + 1 - rest.start_s[0] >= longest:
            capture = rest[rest.start_s - rest.start_s[0] < longest_wait(longest)].first(longest)
            usable = capture.has(protocol.probe_seconds)
            yield Probe(rows[0].entry, float(capture.start_s[0]), days, capture if usable else None)
            # The next window overlaps this capture's last, and no sample serves two attempts.
            rest = rest[len(capture) + 1 :]


def _with_role(takes: Sequence[Take], role: str) -> list[Take]:
    return [take for take in takes if take.entry.role == role]


def _days_since_enrolment(take: Take, takes: Sequence[Take]) -> int:
    return abs(take.entry.day - (_with_role(takes, "enroll") or takes)[0].entry.day)
