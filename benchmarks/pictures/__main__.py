"""Measure the picture challenge with the daemon's own code. It takes about half an hour on two cores."""

import argparse
import logging
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from benchmarks.pictures import latency, practice, recorded, returning, right, wrong
from benchmarks.pictures.material import Material, add_folder_arguments, read_material

_PARTS: dict[str, Callable[[Material, int], None]] = {
    "recorded": recorded.as_recorded,
    "blinks": right.blinks,
    "gestures": right.long_gestures,
    "conditions": right.conditions,
    "late": right.late,
    "wrong": wrong.wrong_answers,
    "practice": practice.practices,
    "returning": returning.later_days,
    "latency": latency.times_to_respond,
}
_FEWEST_TRIALS = 20


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pictures", description=__doc__)
    add_folder_arguments(parser)
    parser.add_argument("--only", choices=_PARTS, action="append", help="run just this part; may repeat")
    parser.add_argument(
        "--trials", type=int, default=100, help="scales the number of attempts in every table"
    )
    asked = parser.parse_args()
    if asked.trials < _FEWEST_TRIALS:
        parser.error(f"--trials must be at least {_FEWEST_TRIALS}")
    logging.disable(logging.WARNING)
    material = read_material(parser, asked)
    with threadpool_limits(1):
        for part in asked.only or _PARTS:
            _PARTS[part](material, asked.trials)
            print()


if __name__ == "__main__":
    main()
