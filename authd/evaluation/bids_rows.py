"""Chooses the rows of a BIDS data set on which the EEG is matched.

Whoever writes a manifest keeps to one kind of headset, and gives people an enrolment and a probe. A data set
was laid out for other ends, so those choices are made here.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from authd.bids.data_set import DataSet
from authd.bids.samples import headset_of, is_all_bad
from authd.evaluation.manifest import Entry, ManifestError, NothingToTestError
from drivers.electrodes import listing
from drivers.kinds import KINDS
from drivers.signal import Headset


def rows_to_match(
    data_set: DataSet, entries: Sequence[Entry], headset: Headset | None
) -> tuple[list[Entry], list[str]]:
    """Return the rows of one kind of headset, and warnings of all that was assumed or left out."""
    warnings = list(data_set.warnings)
    rows = _of_one_kind(data_set, entries, headset, warnings)
    is_bad = {row.path: bool(row.run and is_all_bad(row.run, headset)) for row in rows}
    if all(is_bad.values()):
        raise NothingToTestError(f"In {data_set.name}, channels.tsv marks every run's electrodes as bad.")
    if bad := [row.person for row in rows if is_bad[row.path]]:
        people = listing(list(dict.fromkeys(bad)))
        warnings.append(f"Runs whose electrodes are all marked as bad were left out, of: {people}.")
    rows = [row for row in rows if not is_bad[row.path]]
    # In anyone else's table, a person who has roles but no `enroll` is meant to be only an impostor.
    if data_set.is_study or not data_set.has_roles:
        rows = _with_enrolments(rows, warnings)
    if not data_set.has_roles and len(rows) == len({row.person for row in rows}):
        warnings.append(
            "Each person has one recording, so its first half enrols and its second is the probe."
        )
        rows = [half for row in rows for half in _halves(row)]
    return rows, warnings


def _of_one_kind(
    data_set: DataSet, entries: Sequence[Entry], wanted: Headset | None, warnings: list[str]
) -> list[Entry]:
    """Keep the rows of the headset that is wanted, or else of the one that most people wore."""
    by_kind = defaultdict(list)
    for entry in entries:
        assert entry.run
        by_kind[headset_of(entry.run, wanted)].append(entry)
    wearers = Counter({kind: len({row.person for row in by_kind[kind]}) for kind in sorted(by_kind)})
    kind = wanted or wearers.most_common(1)[0][0]
    if kind not in by_kind:
        raise ManifestError(f"{data_set.name} has no {kind} recording; change to --headset {min(by_kind)}.")
    if not wanted:
        warnings += [
            f"Only the {KINDS[kind].title} recordings were used for the EEG. Give --headset {other} for "
            f"the {KINDS[other].title}'s, which {count} of the people wore."
            for other, count in wearers.items()
            if other != kind
        ]
    return by_kind[kind]


def _with_enrolments(rows: Sequence[Entry], warnings: list[str]) -> list[Entry]:
    """Let the first probe enrol each person whose enrolment was skipped, or was left out."""
    enrolled = {row.person for row in rows if row.role == "enroll"}
    changed, late = [], []
    for row in rows:
        if row.role == "probe" and row.person not in enrolled:
            changed.append(replace(row, role="enroll"))
            enrolled.add(row.person)
            late.append(row.person)
        else:
            changed.append(row)
    if late:
        warnings.append(
            f"These people have no enroll run, so their first probe enrols them: {listing(late)}."
        )
    if untested := list(dict.fromkeys(row.person for row in rows if row.person not in enrolled)):
        warnings.append(f"These people have no enroll or probe run to test by EEG: {listing(untested)}.")
    return changed


def _halves(row: Entry) -> tuple[Entry, Entry]:
    return (
        replace(row, path=f"{row.path} (first half)", role="enroll", part=(0, 0.5)),
        replace(row, path=f"{row.path} (second half)", role="probe", part=(0.5, 1)),
    )
