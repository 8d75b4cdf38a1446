"""Measure speed and footprint. It takes about half an hour on an idle machine."""

import argparse
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import crowding, files, latency, load, muse, thinkgear
from benchmarks.corpus import print_table

Row = tuple[str, str]


def _decoding(capture: Path) -> Iterator[Row]:
    bulk = thinkgear.bulk_decoding(capture)
    speeds = f"{bulk.megabytes_per_second:.0f} against {bulk.rival_megabytes_per_second:.1f} MB/s"
    yield "Decoding a capture, against thinkgear-py3", f"{bulk.times_as_fast:.0f} times as fast ({speeds})"


def _cpu(capture: Path) -> Iterator[Row]:
    reader, (share, stop_seconds) = thinkgear.streaming_cpu(capture, 20), load.streaming(capture, 30)
    shares = f"{reader.core_share:.1%} against {reader.rival_core_share:.1%} of a core"
    yield "CPU of the whole daemon, one headset streaming", f"{share:.1%} of a core"
    yield "CPU of the reader alone, against thinkgear-py3", shares
    yield "SIGTERM to exit, during a capture", f"{stop_seconds:.2f} s"
    yield "`--help`", f"{load.help_seconds():.2f} s"


def _muse(_capture: Path) -> Iterator[Row]:
    muselsl = Path(os.environ.get("EEG_TEST_MUSELSL", "/opt/muselsl"), "bin/muselsl")
    if not muselsl.is_file():
        raise SystemExit(
            f"{muselsl} is missing. Install the bridge, and name its folder in EEG_TEST_MUSELSL."
        )
    direct, bridged = muse.streaming(None), muse.streaming(muselsl)
    shares = f"{direct.core_share:.1%} against {bridged.core_share:.1%} of a core"
    yield "CPU for one Muse read directly, against muselsl and the daemon", shares
    yield "Memory for the same", f"{direct.megabytes:.0f} against {bridged.megabytes:.0f} MB"
    yield "Samples lost when read directly", f"{direct.samples_lost} of {direct.samples_sent:,}"


def _latency(_capture: Path) -> Iterator[Row]:
    few, band = latency.measure("mindwave", 10, 100), latency.measure("muse", 10, 100)
    both = f"MindWave {few.verify_ms:.0f} ms, Muse {band.verify_ms:.0f} ms"
    yield "Last sample to `/verify` response, 95th percentile, 10 users", both
    many = latency.measure("mindwave", 10_000, 100)
    ratio = f"{many.verify_ms:.0f} ms, {many.verify_ms / few.verify_ms:.2f} times as long"
    yield "The same with 10,000 MindWave users", ratio
    yield "Last sample to `/identify` response, 10,000 users", f"{many.identify_ms:.0f} ms"
    ready = f"{few.ready_seconds:.2f} s; {many.ready_seconds:.2f} s with 10,000 users"
    yield "Start to ready", ready
    yield "Peak resident memory, 10,000 users", f"{many.megabytes:.0f} MB"


def _crowd(_capture: Path) -> Iterator[Row]:
    crowd = load.crowd()
    result = f"{crowd.decided} decisions; {crowd.samples_lost} of {crowd.samples_sent:,} samples lost"
    yield "16 headsets verifying at once", result


def _cues(_capture: Path) -> Iterator[Row]:
    for name, crowd in crowding.CROWDS.items():
        cues = crowding.cues_beside(crowd)
        gaps = f"{cues.shortest_gap:.2f} to {cues.longest_gap:.2f} s apart"
        yield (
            f"Cues of {crowding.PACE} s, {name}",
            f"{gaps}; the stream opens in {cues.opening_seconds:.2f} s",
        )


def _memory(_capture: Path) -> Iterator[Row]:
    for headset in ("mindwave", "muse"):
        run = load.endurance(headset, 8, 1000)
        yield (
            f"Memory over {run.hours:.0f} h of fast replay and {run.attempts:,} attempts, {headset}",
            f"peak {run.peak_megabytes:.0f} MB, growth {run.growth_megabytes:.1f} MB; "
            f"threads {run.before[0]} to {run.after[0]}, descriptors {run.before[1]} to {run.after[1]}",
        )


def _files(_capture: Path) -> Iterator[Row]:
    lengths = files.SHORT_MINUTES, files.LONG_MINUTES
    for kind in files.WRITERS:
        costs = (files.reading(kind, minutes) for minutes in lengths)
        result = "; ".join(f"{seconds:.2f} s and {megabytes:.0f} MB" for seconds, megabytes in costs)
        yield f"Reading a {kind} of {lengths[0]} and {lengths[1]} minutes", result


_PARTS: dict[str, Callable[[Path], Iterator[Row]]] = {
    "decoding": _decoding,
    "cpu": _cpu,
    "muse": _muse,
    "latency": _latency,
    "crowd": _crowd,
    "cues": _cues,
    "memory": _memory,
    "files": _files,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("capture", type=Path, help="the bytes that a MindWave sent")
    parser.add_argument("--only", choices=_PARTS, action="append", help="run just this part; may repeat")
    options = parser.parse_args()
    if not options.capture.is_file():
        parser.error(f"{options.capture} is not a file")
    rows = (row for part in options.only or _PARTS for row in _PARTS[part](options.capture))
    print_table(["Measure", "Result"], rows)


if __name__ == "__main__":
    main()
