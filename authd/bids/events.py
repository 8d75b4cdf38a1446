"""Finds the cues and the breaks in the signal among a run's events."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from authd.bids.data_set import NO_DOUBTS, Break, Doubts, RecordedCue
from authd.bids.labels import CUES, Kind, kinds_of, type_of
from authd.bids.tables import Line, read_lines

_IS_TARGET = {Kind.TARGET: True, Kind.NONTARGET: False, Kind.UNLABELLED: None}


@dataclass(frozen=True)
class Events:
    cues: tuple[RecordedCue, ...] = ()  # in time order
    breaks: tuple[Break, ...] = ()
    cues_without_time: int = 0  # which are left out
    doubts: Doubts = NO_DOUBTS


def read_events(file: Path, rate_hz: float | None, *, is_study: bool) -> Events:
    """Read an `events.tsv`. The rate gives a time to an event that has a `sample` and no `onset`.

    Only in a study's own table must `round` be a whole number, since others may mean something else by it.
    """
    cues, breaks, cues_without_time = [], [], 0
    ignored: Counter[str] = Counter()
    codes: Counter[str] = Counter()
    lines = list(read_lines(file, "onset"))
    for line, kind in zip(lines, kinds_of(lines), strict=True):
        if kind is Kind.OTHER:
            ignored[type_of(line) or f"n/a with the value {line.get('value')}"] += 1
            continue
        onset, seconds = _onset(line, rate_hz), line.number_in("duration")
        if seconds is not None and seconds < 0:
            raise line.wrong("duration", "0 or more")
        if onset is None:
            cues_without_time += kind in CUES
        elif kind in CUES:
            round_ = _round(line, is_study=is_study)
            cues.append(RecordedCue(onset, _IS_TARGET[kind], line.get("picture"), seconds or None, round_))
            if kind is Kind.UNLABELLED and (code := line.get("value")):
                codes[code] += 1
        else:
            breaks.append(Break(onset, (seconds or 0.0) if kind is Kind.FILLER else 0.0))
    distinct = sorted(dict.fromkeys(cues), key=lambda cue: cue.onset)
    doubts = Doubts(tuple(ignored.items()), tuple(codes.items()), len(cues) - len(distinct))
    return Events(tuple(distinct), tuple(breaks), cues_without_time, doubts)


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
