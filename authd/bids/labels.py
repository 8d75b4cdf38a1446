"""Says which rows of a table of events are cues, and which of those were to be answered."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from authd.bids.tables import Line


class Kind(Enum):
    """What a row of events is."""

    TARGET = auto()
    NONTARGET = auto()
    UNLABELLED = auto()  # a cue of which it is unknown whether it was to be answered
    JOIN = auto()  # of two stretches; EEGLAB's duration is that of what it cut out
    FILLER = auto()  # covers samples that only fill the place of real ones
    OTHER = auto()


CUES = (Kind.TARGET, Kind.NONTARGET, Kind.UNLABELLED)
# Words are compared by their letters and digits alone, in lower case.
_BREAKS = {
    **dict.fromkeys(("badgap", "boundary", "badboundary", "edgeboundary", "newsegment"), Kind.JOIN),
    **dict.fromkeys(("badlost", "badacqskip"), Kind.FILLER),
}
_LABELS = {
    **dict.fromkeys(("target", "targets"), Kind.TARGET),
    **dict.fromkeys(("nontarget", "nontargets", "notarget", "nottarget"), Kind.NONTARGET),
}
# These mean one thing only in a table that has their opposite too. Alone, "go" may start a run.
_BESIDE_TARGETS = dict.fromkeys(("standard", "frequent", "distractor"), Kind.NONTARGET)
_GO_AND_NO_GO = {"go": Kind.TARGET, "nogo": Kind.NONTARGET}
# A row of one of these types may have its label in another column.
_STIMULI = {"stimulus", "stimuli", "stim", "cue", "picture", "image", "trial"}
_LABEL_COLUMNS = ("value", "condition", "stim_type", "stimulus_type", "label")
_RESPONSE = re.compile(r"response|button|keypress|^(resp|rt)$")


def type_of(line: Line) -> str | None:
    return line.get("trial_type") or line.get("event_type")


def kinds_of(lines: Sequence[Line]) -> list[Kind]:
    """Return what each row of one table is. The other rows show how its words and codes are meant."""
    labels = _labels_in(lines)
    kinds = [_stated_kind(line, labels) for line in lines]
    # A row with only a code is a cue if a sure cue has that code too, or if no row is surely a cue.
    codes = {line.get("value") for line, kind in zip(lines, kinds, strict=True) if kind in CUES}
    return [
        kind or (Kind.UNLABELLED if not codes or line.get("value") in codes else Kind.OTHER)
        for line, kind in zip(lines, kinds, strict=True)
    ]


def _labels_in(lines: Sequence[Line]) -> dict[str, Kind]:
    """Return the words that label cues in this table."""
    cells = {cell for line in lines for cell in (type_of(line), *map(line.get, _LABEL_COLUMNS))}
    words = {word for cell in cells for word in _words(cell)}
    labels = dict(_LABELS)
    if any(_LABELS.get(word) is Kind.TARGET for word in words):
        labels |= _BESIDE_TARGETS
    elif words >= _GO_AND_NO_GO.keys():
        labels |= _GO_AND_NO_GO
    return labels


def _stated_kind(line: Line, labels: dict[str, Kind]) -> Kind | None:
    """Return what a row says that it is, or None if it has only a `value` that says nothing to us.

    EEGLAB puts an event's type in `value`, and other programs put a code there.
    """
    words = _words(type_of(line) or line.get("value"))
    if words and _RESPONSE.search(words[0]):
        return Kind.OTHER
    if kind := _first_known(words, _BREAKS) or _first_known(words, labels):
        return kind
    if type_of(line) and _STIMULI.isdisjoint(words):
        return Kind.OTHER
    for column in _LABEL_COLUMNS:
        if kind := _first_known(_words(line.get(column)), labels):
            return kind
    if type_of(line):
        return Kind.OTHER
    return None if line.get("value") else Kind.UNLABELLED


def _first_known(words: Sequence[str], kinds: dict[str, Kind]) -> Kind | None:
    return next((kinds[word] for word in words if word in kinds), None)


def _words(cell: str | None) -> list[str]:
    """Split a cell at its slashes. MNE puts a BrainVision marker's group first: "Comment/target"."""
    return [re.sub(r"[\W_]", "", part) for part in cell.lower().split("/")] if cell else []
