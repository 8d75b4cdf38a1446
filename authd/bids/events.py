"""Finds the cues and the breaks in the signal among a run's events."""

import re
from dataclasses import dataclass
from pathlib import Path

from authd.bids.data_set import Break, RecordedCue
from authd.bids.tables import Line, read_lines

# Types of event are compared by their letters alone, in lower case.
_IS_TARGET = {"target": True, "nontarget": False}
# These mark a place where two stretches were joined. EEGLAB's duration is that of what it cut out.
_JOINS = {"badgap", "boundary", "badboundary", "edgeboundary", "newsegment"}
# These cover samples that only fill the place of real ones.
_FILLERS = {"badlost", "badacqskip"}


@dataclass(frozen=True)
class Events:
    cues: tuple[RecordedCue, ...] = ()  # in time order
    breaks: tuple[Break, ...] = ()
    cues_without_time: int = 0  # which are left out


def read_events(file: Path, rate_hz: float | None, *, is_study: bool) -> Events:
    """Read an `events.tsv`. The rate gives a time to an event that has a `sample` and no `onset`.

    Only in a study's own table must `round` be a whole number, since others may mean something else by it.
    """
    cues, breaks, cues_without_time = [], [], 0
    lines = list(read_lines(file, "onset"))
    # EEGLAB puts an event's type in `value`. Other programs put a code there, which says nothing to us.
    has_types_as_values = any(_known_kind(line.get("value")) in _IS_TARGET for line in lines)
    for line in lines:
        trial_type, value = line.get("trial_type"), line.get("value")
        kind = _known_kind(trial_type or value) or trial_type or (value if has_types_as_values else None)
        is_cue = kind is None or kind in _IS_TARGET
        if not (is_cue or kind in _JOINS | _FILLERS):
            continue
        onset, seconds = _onset(line, rate_hz), line.number_in("duration")
        if seconds is not None and seconds < 0:
            raise line.wrong("duration", "0 or more")
        if onset is None:
            cues_without_time += is_cue
        elif is_cue:
            is_target = _IS_TARGET[kind] if kind else None
            round_ = _round(line, is_study=is_study)
            cues.append(RecordedCue(onset, is_target, line.get("picture"), seconds or None, round_))
        else:
            breaks.append(Break(onset, (seconds or 0.0) if kind in _FILLERS else 0.0))
    return Events(tuple(sorted(cues, key=lambda cue: cue.onset)), tuple(breaks), cues_without_time)


def _known_kind(text: str | None) -> str | None:
    """Return the type that a cell names. MNE puts a BrainVision marker's group first: "Comment/target"."""
    for part in (text or "").lower().split("/"):
        letters = re.sub(r"[\W_]", "", part)
        if letters in _IS_TARGET or letters in _JOINS or letters in _FILLERS:
            return letters
    return None


def _onset(line: Line, rate_hz: float | None) -> float | None:
    onset = line.number_in("onset")
    if onset is None and rate_hz and (sample := line.number_in("sample")) is not None:
        return sample / rate_hz
    return onset


def _round(line: Line, *, is_study: bool) -> int | None:
    if whole := re.fullmatch(r"([0-9]{1,6})(\.0*)?", line.get("round") or ""):
        return int(whole[1])
    if is_study and line.get("round"):
        raise line.wrong("round", "a whole number")
    return None
