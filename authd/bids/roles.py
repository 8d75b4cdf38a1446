"""Gives each run its role: the one in `scans.tsv`, or else one by a plain rule."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from authd.bids.data_set import Run
from authd.bids.tables import Line

UNSTATED = ""
ROLES = {"enroll": "enroll", "enrol": "enroll", "probe": "probe", "extra": "extra"}
# With this many people who came back, error rates across sittings have an interval. Probes from a person's
# only sitting, which are far easier, would then only flatter them.
_ENOUGH_RETURNING = 3


def stated_role(scan: Line | None) -> str:
    """Return the role in a run's row of `scans.tsv`, or `UNSTATED`."""
    if scan is None or (cell := scan.get("role")) is None:
        return UNSTATED
    if cell.lower() not in ROLES:
        raise scan.wrong("role", "enroll, probe or extra")
    return ROLES[cell.lower()]


def with_roles(people: Mapping[str, Sequence[Run]], *, is_study: bool) -> tuple[list[Run], list[str]]:
    """Return everyone's runs, each with a role, and a warning for each rule that had to be used.

    The rule is for people of whose runs none has a role. Where only some have one, the rest are `extra`.
    """
    returning = {person for person, runs in people.items() if runs[0].sitting != runs[-1].sitting}
    assigned: list[Run] = []
    rules: dict[str, None] = {}
    for person, runs in people.items():
        if is_study or any(run.role for run in runs):
            roles = [run.role or "extra" for run in runs]
        elif person in returning:
            roles = ["enroll" if run.sitting == runs[0].sitting else "probe" for run in runs]
            rules["a person's first sitting enrols them, and their later ones are probes"] = None
        elif len(returning) >= _ENOUGH_RETURNING:
            roles = ["enroll"] * len(runs)
            rules["someone who came only once is enrolled, but gives no probe"] = None
        else:
            roles = _within_a_sitting(runs)
            rules["the earlier half of the runs of a person's only sitting enrol them"] = None
        assigned += [replace(run, role=role) for run, role in zip(runs, roles, strict=True)]
    warning = f"Where scans.tsv gives no role, {'; '.join(rules)}. Add a column named role to choose."
    return assigned, [warning] if rules else []


def _within_a_sitting(runs: Sequence[Run]) -> list[str]:
    """Enrol on the earlier half of each task's runs, or of all the runs if no task was done twice."""
    by_task = defaultdict(list)
    for place, run in enumerate(runs):
        by_task[run.task].append(place)
    groups = by_task.values() if len(by_task) < len(runs) else [list(range(len(runs)))]
    enrolling = {place for group in groups for place in group[: math.ceil(len(group) / 2)]}
    return ["enroll" if place in enrolling else "probe" for place in range(len(runs))]
