"""The default method's tables that join several sets, or compare templates."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from authd.evaluation.presentation.tables import ABSENT, Row, figure, percent
from benchmarks.accuracy.measure import Outcome
from benchmarks.accuracy.visits import DAYS_ENROLLED, VISITS, Decided
from models.metrics import RULE_OF_THREE, Estimate, RankedTrials, resample_people, share
from models.windows import Array

_STAND_IN = "forehead-days"


def label(name: str) -> str:
    return f"`{name}` (stand-in)" if name == _STAND_IN else f"`{name}`"


def pooled_tables(by_set: Mapping[str, Outcome]) -> dict[str, list[Row]]:
    muse = {name: outcome for name, outcome in by_set.items() if name.startswith("muse-")}
    one_electrode = {name: outcome for name, outcome in by_set.items() if name not in muse}
    return {
        "returning": [*_returning("Muse", muse), *_returning("One electrode (stand-in)", one_electrode)],
        "visits": [*_by_visits("Muse", muse), *_by_visits("MindWave", one_electrode)],
        "states": list(_by_state(by_set)),
    }


def _returning(headset: str, by_set: Mapping[str, Outcome]) -> Iterator[Row]:
    for days in DAYS_ENROLLED:
        decided = [one for outcome in by_set.values() for one in outcome.returning[days]]
        unlearned = [one for outcome in by_set.values() for one in outcome.unlearned.get(days, ())]
        if rejections := _rejections(decided):
            yield {
                "Headset": headset,
                "Days enrolled": str(days),
                "People": str(len({claimed for claimed, _, _ in rejections})),
                "FRR": _per_person(rejections),
                "FAR": _per_person([one for one in decided if one[0] != one[1]]),
                "FRR with the first day alone": _per_person(_rejections(unlearned)) if unlearned else ABSENT,
            }


def _rejections(decided: Sequence[Decided]) -> list[Decided]:
    return [(claimed, wearer, not accepted) for claimed, wearer, accepted in decided if claimed == wearer]


def _per_person(events: Sequence[Decided]) -> str:
    """Each person claimed counts once, however many trials they have."""
    trials = Counter(claimed for claimed, _, _ in events)
    return figure(_rate(events, np.array([1 / trials[claimed] for claimed, _, _ in events])))


def _by_visits(headset: str, by_set: Mapping[str, Outcome]) -> Iterator[Row]:
    groups = {f"**All {headset} sets**": list(by_set.values())}
    groups |= {label(name): [outcome] for name, outcome in by_set.items()}
    for name, outcomes in groups.items():
        row = {"FAR with so many visits": name}
        for visits in VISITS:
            # A small set is split several times, and must not count that many times over.
            weighted = [(one, 1 / each.splits) for each in outcomes for one in each.impostors[visits]]
            rate = _rate([one for one, _ in weighted], np.array([weight for _, weight in weighted]))
            row[str(visits)] = figure(rate, ABSENT)
        yield row


def _rate(events: Sequence[Decided], weights: Array) -> Estimate | None:
    if not events:
        return None
    claimed, wearer, happened = map(np.array, zip(*events, strict=True))
    if not happened.any():
        return Estimate(0.0, (0.0, min(1.0, RULE_OF_THREE / weights.sum())))
    return resample_people(lambda drawn: {"rate": share(happened, drawn * weights)}, claimed, wearer)["rate"]


def _by_state(by_set: Mapping[str, Outcome]) -> Iterator[Row]:
    for name, outcome in by_set.items():
        for state, scored in outcome.by_state.items():
            is_own, scores = map(np.array, zip(*scored, strict=True))
            yield {
                "Set": label(name),
                "Enrolled and tested": state,
                "Rightful wearer": f"{np.median(scores[is_own]):.1f}",
                "Strangers": f"{np.quantile(scores[~is_own], 0.9):.1f}",
                "EER": percent(RankedTrials(scores, is_own).tradeoff().eer),
            }
