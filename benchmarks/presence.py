"""Measure presence: false endings per hour, and the time to notice that another person has the headset."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from authd.capture.features import windows_of
from authd.evaluation.dataset import Dataset
from benchmarks.corpus import compared, datasets_from_command_line, halves, print_table
from models.methods.population import Population
from models.presence import Ending, PresenceMonitor
from models.windows import WINDOW_SECONDS, Windows, chain

REFERENCE_SECONDS = 10
SWAPS_PER_SET = 160
LATEST_SWAP_WINDOWS = 120
LEAST_STRANGER_SECONDS = 60
MOST_STRANGER_SECONDS = 300

HEADER = [
    "Set",
    "Hours",
    *(f"False `{ending}` per hour" for ending in Ending),
    "Swaps",
    "Median",
    "90th percentile",
    "Never noticed",
    "Median signal after swap",
]


@dataclass
class Tally:
    seconds: float = 0.0
    false_endings: Counter[Ending] = field(default_factory=Counter)
    delays: list[float] = field(default_factory=list)  # infinite if never noticed
    available: list[float] = field(default_factory=list)


def duration(windows: Windows) -> float:
    return float(np.ptp(windows.start_s)) + WINDOW_SECONDS if len(windows) else 0.0


def wearings(dataset: Dataset) -> Iterator[tuple[str, Windows]]:
    """Each person's recordings of one day, end to end."""
    for person, takes in dataset.people.items():
        for day in sorted({take.entry.day for take in takes}):
            yield person, chain([windows_of(take.recording) for take in takes if take.entry.day == day])


def follow(monitor: PresenceMonitor, windows: Windows) -> tuple[Ending | None, int]:
    """The ending, if any, and how many windows were heard."""
    for index in range(len(windows)):
        if ending := monitor.push(windows[index : index + 1]):
            return ending, index + 1
    return None, len(windows)


def grant(wearing: Windows, method: Population) -> tuple[PresenceMonitor, Windows]:
    reference = wearing.first(REFERENCE_SECONDS)
    return PresenceMonitor(reference, method), wearing[len(reference) + 1 :]


def count_false_endings(wearing: Windows, method: Population, tally: Tally) -> None:
    """After an ending the wearer verifies again, and the count goes on."""
    while wearing.has(REFERENCE_SECONDS):
        monitor, rest = grant(wearing, method)
        ending, heard = follow(monitor, rest)
        tally.seconds += duration(rest[:heard])
        tally.false_endings.update([ending] if ending else [])
        wearing = rest[heard:]


def time_swaps(worn: Sequence[tuple[str, Windows]], method: Population, tally: Tally) -> None:
    """An ending for any cause stops the stranger. Grants that end before the swap are left out."""
    pairs = [
        (own, other)
        for person, own in worn
        for stranger, other in worn
        if stranger != person and own.has(REFERENCE_SECONDS) and other.has(LEAST_STRANGER_SECONDS)
    ]
    random = np.random.default_rng(0)
    for pair in random.permutation(len(pairs))[: SWAPS_PER_SET // 2].tolist():
        own, other = pairs[pair]
        monitor, rest = grant(own, method)
        before = rest[: random.integers(LATEST_SWAP_WINDOWS)]
        if monitor.push(before):
            continue
        after = chain([before, other[other.start_s < MOST_STRANGER_SECONDS]])[len(before) :]
        ending, heard = follow(monitor, after)
        tally.delays.append(duration(after[:heard]) if ending else np.inf)
        tally.available.append(duration(after))


def measure(dataset: Dataset, datasets: Sequence[Dataset]) -> Tally:
    tally = Tally()
    for half, method in halves(dataset, datasets):
        worn = list(wearings(half))
        for _, wearing in worn:
            count_false_endings(wearing, method, tally)
        time_swaps(worn, method, tally)
    return tally


def row(name: str, tally: Tally) -> list[str]:
    hours = tally.seconds / 3600
    counts = [tally.false_endings[ending] for ending in Ending]
    cells = [f"`{name}`", f"{hours:.1f}", *(f"{n / hours:.1f} ({n})" if n else "0" for n in counts)]
    if not tally.delays:
        return [*cells, "0", *["none"] * 4]
    delays = np.quantile(tally.delays, [0.5, 0.9], method="higher")
    return [
        *cells,
        str(len(tally.delays)),
        *(f"{delay:.0f} s" if np.isfinite(delay) else "never" for delay in delays),
        f"{np.mean(np.isinf(tally.delays)):.0%}",
        f"{np.median(tally.available):.0f} s",
    ]


def main() -> None:
    datasets = datasets_from_command_line(__doc__)
    print_table(HEADER, [row(dataset.name, measure(dataset, datasets)) for dataset in compared(datasets)])


if __name__ == "__main__":
    main()
