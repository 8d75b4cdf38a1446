"""Measure how the time and memory of `evaluate` and `fit-prior` grow from 12 simulated people to 120."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from authd.study.plan import Design
from benchmarks.corpus import print_table
from benchmarks.simulated_study import write_study
from drivers.signal import Headset

FEW, MANY = 12, 120
_HEADSETS: dict[Headset, str] = {"mindwave": "MindWave", "muse": "Muse"}
_DESIGN = Design(paces=(1.5, 1.0, 2.0), rest_seconds=60)  # as `eeg-authd study` has by default


@dataclass(frozen=True)
class Command:
    name: str
    options: tuple[str, ...]
    modules: str  # what it imports before it begins, which is its start-up


_COMMANDS = (
    Command("evaluate", ("--json",), "authd.evaluation.findings"),
    Command(
        "evaluate",
        ("--html", "report.html", "--scores", "scores.csv"),
        "authd.evaluation.presentation.page, authd.evaluation.presentation.plots, authd.evaluation.findings",
    ),
    Command("fit-prior", ("--output", "priors"), "authd.evaluation.fitting, authd.evaluation.answer_fitting"),
)


@dataclass(frozen=True, order=True)
class Cost:
    cpu_seconds: float
    megabytes: float  # the peak of resident memory

    def __str__(self) -> str:
        return f"{self.cpu_seconds:.1f} s, {self.megabytes:.0f} MB"


def cost_of(arguments: Sequence[str], folder: Path) -> Cost:
    """Run Python with these arguments in `folder`, on this copy of the source, and return what it used."""
    # The idle threads of numpy's linear algebra would count as CPU time.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(Path(__file__).parents[1])}
    with (folder / "output.txt").open("wb") as output:
        command = [sys.executable, *arguments]
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(arguments)} failed: {(folder / 'output.txt').read_text()}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def _rows(headset: Headset, folder: Path, runs: int) -> Iterator[list[str]]:
    def least(*arguments: str) -> Cost:
        return min(cost_of(arguments, folder) for _ in range(runs))

    studies = [folder / f"{headset}-{people}" for people in (FEW, MANY)]
    for study, people in zip(studies, (FEW, MANY), strict=True):
        if not study.exists():
            write_study(study, headset=headset, people=people, design=_DESIGN)
    for command in _COMMANDS:
        start_up = least("-c", f"import authd.cli.app, {command.modules}").cpu_seconds
        few, many = (least("-m", "authd", command.name, str(study), *command.options) for study in studies)
        flags = [option for option in command.options if option.startswith("--")]
        yield [
            f"`{' '.join([command.name, *flags])}`",
            _HEADSETS[headset],
            str(few),
            str(many),
            f"{many.cpu_seconds / few.cpu_seconds:.1f}",
            f"{(many.cpu_seconds - start_up) / (few.cpu_seconds - start_up):.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, choices=range(1, 10), default=1, help="the fastest run counts")
    parser.add_argument("--keep", type=Path, help="a folder in which the studies are kept for the next time")
    asked = parser.parse_args()
    header = ["Command", "Simulated", f"{FEW} people", f"{MANY} people", "Times as long", "Without start-up"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = (asked.keep or Path(scratch)).absolute()
        print_table(header, (row for headset in _HEADSETS for row in _rows(headset, folder, asked.runs)))


if __name__ == "__main__":
    main()
