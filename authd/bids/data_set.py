"""What a BIDS data set holds, apart from its samples."""

from dataclasses import dataclass, replace
from pathlib import Path

from drivers.errors import RecordingError

DESCRIPTION = "dataset_description.json"  # marks a data set's top folder


class DataSetError(RecordingError):
    """A data set is broken or partial. The message names the file and the cause."""


@dataclass(frozen=True)
class RecordedCue:
    """One row of a run's events that is a cue."""

    onset: float  # in seconds from the first sample
    is_target: bool | None  # whether an answer was asked for, or None if that is unknown
    picture: str | None = None
    seconds: float | None = None  # for which it was shown
    round: int | None = None


@dataclass(frozen=True)
class Break:
    """One row of a run's events that says where the signal is not whole."""

    onset: float
    seconds: float  # of samples that only fill the place of real ones, or 0 for a gap of unknown length


@dataclass(frozen=True)
class Doubts:
    """What was left out of a run's events, or assumed about them."""

    ignored: tuple[tuple[str, int], ...] = ()  # each type that is no cue or break, with its count
    codes_of_cues: tuple[tuple[str, int], ...] = ()  # each `value` of a cue that has no type, with its count
    repeated_cues: int = 0  # rows that say the same as an earlier one


NO_DOUBTS = Doubts()


@dataclass(frozen=True)
class Channel:
    name: str
    type: str = ""  # such as EEG or MISC, or empty if unknown
    unit: str = ""
    is_bad: bool = False


@dataclass(frozen=True)
class ChannelTable:
    file: Path
    channels: tuple[Channel, ...]


@dataclass(frozen=True)
class StatedRate:
    """A `SamplingFrequency`, and the sidecar that has it."""

    hz: float
    file: Path


@dataclass(frozen=True)
class ChallengeRecord:
    """How a challenge went when it was recorded."""

    guess: frozenset[str] | None
    listened_samples: int
    after_reminder: bool


@dataclass(frozen=True)
class Sitting:
    """One session of one person."""

    person: str  # without "sub-"
    label: str  # without "ses-", and empty in a data set that has no sessions
    day: int  # since the person's first
    pictures: frozenset[str] | None = None  # the person's own, if the study dealt any
    recalled: frozenset[str] | None = None  # those that they picked as theirs, if they were asked


@dataclass(frozen=True)
class Run:
    """One recording."""

    path: str  # within the data set
    file: Path
    sitting: Sitting
    task: str
    role: str  # enroll, probe or extra
    source: str = "headset"  # or replay, or simulated
    cues: tuple[RecordedCue, ...] = ()  # in time order
    gesture: str | None = None
    challenge: ChallengeRecord | None = None
    poor_signal_tries: int = 0
    repeated_tries: int = 0  # which were cancelled, or cut off by the headset
    events: Path | None = None  # the table of its cues and breaks
    breaks: tuple[Break, ...] = ()
    channels: ChannelTable | None = None
    rate: StatedRate | None = None
    doubts: Doubts = NO_DOUBTS

    @property
    def person(self) -> str:
        return self.sitting.person

    def within(self, seconds: float) -> "Run":
        """Return the run without the cues that lie outside a recording of this length."""
        return replace(self, cues=tuple(cue for cue in self.cues if 0 <= cue.onset < seconds))


@dataclass(frozen=True)
class DataSet:
    name: str
    folder: Path
    runs: tuple[Run, ...]  # each person's in time order
    warnings: tuple[str, ...] = ()  # what had to be assumed
    is_study: bool = False  # whether `eeg-authd study` wrote it
    has_roles: bool = True  # whether it states any, or they all come from a rule
    cued_tasks: frozenset[str] = frozenset()  # those of which anyone's run has cues, even if it is not chosen

    @property
    def sittings(self) -> list[Sitting]:
        return list(dict.fromkeys(run.sitting for run in self.runs))
