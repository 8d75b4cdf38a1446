"""How many people and days a set covers, and whether its signal came from real wearers."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import median

from authd.evaluation.manifest import Entry

SOURCES = ("headset", "replay", "simulated")


@dataclass(frozen=True)
class Coverage:
    people: int
    sittings: int  # a manifest has one for each day of each person
    days: int  # summed over the people
    people_on_several_days: int
    # From the first day to the last, among those people.
    median_span_days: float | None
    longest_span_days: int | None
    poor_signal_tries: int  # of any run; they were ended and not recorded
    sittings_by_person: dict[str, int]


def coverage_of(entries: Iterable[Entry]) -> Coverage:
    days: dict[str, set[int]] = defaultdict(set)
    sittings = set()
    tries = 0
    for entry in entries:
        days[entry.person].add(entry.day)
        sittings.add((entry.person, entry.day, entry.run.sitting.label if entry.run else ""))
        tries += entry.run.poor_signal_tries if entry.run else 0
    spans = [max(own) - min(own) for own in days.values() if len(own) > 1]
    return Coverage(
        people=len(days),
        sittings=len(sittings),
        days=sum(map(len, days.values())),
        people_on_several_days=len(spans),
        median_span_days=median(spans) if spans else None,
        longest_span_days=max(spans, default=None),
        poor_signal_tries=tries,
        sittings_by_person=dict(sorted(Counter(person for person, _, _ in sittings).items())),
    )


def count_sources(entries: Iterable[Entry], simulated: Iterable[Entry]) -> dict[str, int]:
    """Count the recordings from each of the `SOURCES` that has any.

    `simulated` has the rows whose file says so itself, whatever the data set says of it.
    """
    files = {entry.file for entry in simulated}
    counts: Counter[str] = Counter()
    for entry in entries:
        stated = entry.run.source if entry.run else "headset"
        counts["simulated" if entry.file in files else stated] += 1
    return {source: counts[source] for source in SOURCES if counts[source]}


def notice_of(sources: Mapping[str, int]) -> str | None:
    """Return the label that heads every output, unless all the signal came from real wearers."""
    total = sum(sources.values())
    words = {"simulated": "simulated", "replay": "replayed"}
    counts = {word: sources[source] for source, word in words.items() if source in sources}
    if not counts:
        return None
    which = " and ".join(
        f"{count:,} {'is' if count == 1 else 'are'} {word}" for word, count in counts.items()
    )
    return (
        f"{' AND '.join(counts).upper()} DATA. Of {total:,} recording{'s' * (total != 1)}, {which}. "
        "These figures try out the program, and are no evidence about real people."
    )
