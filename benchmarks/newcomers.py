"""Measure what newcomers from other rooms do to a site's first people, and what holding them off costs."""

from collections.abc import Iterator, Sequence

import numpy as np

from authd.evaluation.dataset import Dataset
from authd.evaluation.protocol import Protocol, cut_attempts
from benchmarks.corpus import cut_enrolments, datasets_from_command_line, print_table
from models.calibration import SiteTrials
from models.holding import Judge, Standing, baseline, strictest
from models.methods.base import unfamiliar
from models.methods.population import Population
from models.sequential import schedule_for
from models.windows import Windows

GROWING_SETS = ("muse-cueing", "muse-sequence", "mindwave-workload", "mindwave-thesis", "forehead-days")
WAYS = {
    "an enroll token": Standing.UNVOUCHED,
    "an administrator": Standing.VOUCHED,
    "anyone, and then `calibrate --reset`": Standing.ACCEPTED,
}
_FIRST_PEOPLE = 12
_NEWCOMERS = 21
_MOST_PEOPLE = 40
_ORDERS = 10
_METHOD = Population()
_PROTOCOL = Protocol()
_SCHEDULE = schedule_for(_PROTOCOL.probe_seconds, _PROTOCOL.max_probe_seconds, _METHOD)


def threshold_for(people: Sequence[Windows], standings: Sequence[Standing]) -> float:
    """Return the automatic threshold of a site that enrolled these people in this order."""
    headset = people[0].spec.headset
    judge = Judge(_METHOD, headset, _SCHEDULE)
    trials = SiteTrials(_METHOD, [[visit] for visit in people], _SCHEDULE)
    everyone = judge.as_one_group(trials.among(range(len(people))))
    levels = strictest([everyone, *judge.before_newcomers(trials, standings)])
    target_far = _PROTOCOL.target_far
    return baseline(_METHOD, headset, _SCHEDULE, target_far) + levels.shift_at(target_far)


def attempts(dataset: Dataset, enrolled: dict[str, Windows]) -> Iterator[tuple[bool, list[float]]]:
    """Yield, for each attempt of these people on each of their templates, if it is rightful and its looks."""
    templates = [_METHOD.enrol([visit]) for visit in enrolled.values()]
    for wearer in enrolled:
        for capture in cut_attempts(dataset.people[wearer], _PROTOCOL):
            heard = capture.windows
            if heard is None or unfamiliar(_METHOD, heard.first(_SCHEDULE.looks[0])):
                continue
            looks = [heard.first(seconds) for seconds in _SCHEDULE.looks if heard.has(seconds)]
            scores = np.array([_METHOD.score_all(templates, look) for look in looks])
            for claimed, by_look in zip(enrolled, scores.T.tolist(), strict=True):
                yield claimed == wearer, by_look


def outcome(tried: Sequence[tuple[bool, list[float]]], thresholds: Sequence[float]) -> list[str]:
    """Return the mean threshold, and the false accepts and false rejects in percent, as a table's cells."""
    is_rightful = np.array([rightful for rightful, _ in tried])
    accepted = np.array([[_SCHEDULE.decide(looks, each)[1] for _, looks in tried] for each in thresholds])
    far, frr = accepted[:, ~is_rightful].mean(), 1 - accepted[:, is_rightful].mean()
    return [f"{np.mean(thresholds):.2f}", f"{100 * far:.1f}", f"{100 * frr:.1f}"]


def enrolments(dataset: Dataset) -> dict[str, Windows]:
    visits = cut_enrolments(dataset, _PROTOCOL, _METHOD).visits
    return {person: visit for person, visit in visits.items() if not unfamiliar(_METHOD, visit)}


def from_other_rooms(datasets: dict[str, Dataset]) -> Iterator[list[str]]:
    """An administrator enrols the first people of one set, and the newcomers come from two others."""
    first = dict(list(enrolments(datasets["muse-cueing"]).items())[:_FIRST_PEOPLE])
    others = [
        visit for name in ("muse-solo", "muse-strangers") for visit in enrolments(datasets[name]).values()
    ]
    newcomers = others[:_NEWCOMERS]
    tried = list(attempts(datasets["muse-cueing"], first))
    vouched = [Standing.VOUCHED] * len(first)
    yield ["nobody yet", *outcome(tried, [threshold_for(list(first.values()), vouched)])]
    for way, standing in WAYS.items():
        earlier = [standing] * len(first) if standing is Standing.ACCEPTED else vouched
        threshold = threshold_for([*first.values(), *newcomers], earlier + [standing] * len(newcomers))
        yield [way, *outcome(tried, [threshold])]


def growing(dataset: Dataset) -> Iterator[list[str]]:
    """The people of one set enrol in several random orders."""
    enrolled = dict(list(enrolments(dataset).items())[:_MOST_PEOPLE])
    people = list(enrolled.values())
    tried = list(attempts(dataset, enrolled))
    random = np.random.default_rng(0)
    orders = [[people[index] for index in random.permutation(len(people))] for _ in range(_ORDERS)]
    for way, standing in WAYS.items():
        thresholds = [threshold_for(order, [standing] * len(order)) for order in orders]
        yield [f"`{dataset.name}`, {len(people)} people", way, *outcome(tried, thresholds)]


def main() -> None:
    datasets = {each.name: each for each in datasets_from_command_line(__doc__)}
    print_table(["Newcomers enrolled by", "Threshold", "FAR", "FRR"], from_other_rooms(datasets))
    print()
    rows = (row for name in GROWING_SETS for row in growing(datasets[name]))
    print_table(["Set", "Enrolled by", "Threshold", "FAR", "FRR"], rows)


if __name__ == "__main__":
    main()
