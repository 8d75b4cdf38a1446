"""Sets of simulated wearers. They check the protocol, and say nothing about accuracy."""

import csv
from dataclasses import replace
from pathlib import Path
from zlib import crc32

from authd.evaluation.dataset import Dataset, Take
from authd.evaluation.manifest import Entry
from authd.evaluation.protocol import Protocol
from drivers.files.edf import write_edf
from drivers.simulator import simulate

SHORT = Protocol(enroll_seconds=30)


def take(person, role, seconds=30, *, day=0, task="relax", wearer=None, headset="mindwave", flat=None):
    """`wearer` is who is really simulated, and `flat` the span of seconds in which the signal is dead."""
    path = f"{crc32(repr((person, role, day, task, headset)).encode())}.edf"
    recording = simulate(headset, wearer or person, seconds, seed=int(Path(path).stem))
    if flat:
        first, last = (round(second * recording.profile.rate_hz) for second in flat)
        recording.block.samples[first:last] = 0
    return Take(Entry(path, Path(path), person, day, task, role), recording)


def site(people, name="site", headset="mindwave"):
    names = [f"{name}{number}" for number in range(people)] if isinstance(people, int) else people
    return Dataset(
        name,
        {person: [take(person, role, headset=headset) for role in ("enroll", "probe")] for person in names},
    )


def with_takes(dataset, **people):
    return replace(dataset, people=dataset.people | people)


def save(dataset, folder):
    folder.mkdir(exist_ok=True)
    with (folder / "manifest.csv").open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["path", "person", "day", "task", "role"])
        for each in dataset.takes:
            entry = each.entry
            write_edf(folder / entry.path, each.recording)
            rows.writerow([entry.path, entry.person, entry.day, entry.task, entry.role])
    return folder / "manifest.csv"
