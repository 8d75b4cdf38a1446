"""Measure the replay guard: fresh signal flagged, altered copies caught, and the time a search takes."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from scipy.signal import resample

from authd.capture.features import windows_of
from authd.evaluation.dataset import Dataset
from authd.store.signals import COMPARED_FROM_ANYONE, KEPT_PER_USER
from benchmarks.corpus import compared, datasets_from_command_line, print_table
from drivers.signal import Block, Recording
from drivers.simulator import simulate
from models.fingerprint import FRAMES_PER_SECOND, REPLAY_LIKENESS, SeenSignals, fingerprint
from models.sufficiency import PROBE_USABLE_SHARE
from models.windows import Array

FRESH_SECONDS = (5, 10, 30)
COPIES = 100
COPY_SECONDS = 10
ATTEMPTS = KEPT_PER_USER + COMPARED_FROM_ANYONE
VISITS = 10

Random = np.random.Generator
# Takes two passages of seen signal and returns a capture.
Forgery = Callable[[Recording, Recording, Random], Recording]


def print_of(recording: Recording) -> Array:
    return fingerprint(windows_of(recording))


def fresh_likenesses(recordings: Sequence[Recording], prints: Sequence[Array]) -> Iterator[float]:
    """Every piece against all other signal, including the seconds just before and after it."""
    lengths = cycle(FRESH_SECONDS)
    for index, (recording, whole) in enumerate(zip(recordings, prints, strict=True)):
        start = 0
        while start + min(FRESH_SECONDS) <= recording.seconds:
            end = start + next(lengths)
            around = [whole[: start * FRAMES_PER_SECOND], whole[end * FRAMES_PER_SECOND :]]
            seen = SeenSignals([*prints[:index], *around, *prints[index + 1 :]])
            yield seen.likeness(fingerprint(windows_of(recording, start, end - start)))
            start = end


def altered(change: Callable[[Array, Random], Array]) -> Forgery:
    return lambda copy, _, random: Recording(copy.profile, Block.of(change(copy.block.samples, random)))


def noised(share: float = 0.0, microvolts: float = 0.0) -> Forgery:
    return altered(lambda x, random: x + random.normal(size=x.shape) * (share * x.std(axis=0) + microvolts))


def rescaled(samples: Array, random: Random) -> Array:
    channels = samples.shape[1]
    gains = random.choice([-1, 1], channels) * 2 ** random.uniform(-1, 1, channels)
    return np.asarray(samples * gains + random.uniform(-500, 500, channels))


def resampled(copy: Recording, _: Recording, __: Random) -> Recording:
    rate_hz = 250.0 if copy.profile.rate_hz == 512 else 512.0
    samples = resample(copy.block.samples, round(copy.seconds * rate_hz))
    return Recording(replace(copy.profile, rate_hz=rate_hz), Block.of(samples))


def spliced(first: Recording, second: Recording, _: Random) -> Recording:
    half = len(first.block) // 2
    return Recording(first.profile, Block.join([first.block[:half], second.block[:half]]))


def half_unseen(first: Recording, second: Recording, random: Random) -> Recording:
    """Signal played backwards is new to the guard, and as much like EEG as the rest."""
    return spliced(first, replace(second, block=second.block[::-1]), random)


FORGERIES: dict[str, Forgery] = {
    "shifted": altered(lambda x, _: x),
    "cropped to 5 s": altered(lambda x, _: x[: len(x) // 2]),
    "5 s seen, 5 s new": half_unseen,
    "spliced from two": spliced,
    "rescaled, inverted, offset": altered(rescaled),
    "requantised to 2 µV": altered(lambda x, _: np.round(x / 2) * 2),
    "resampled": resampled,
    "played 2% fast": altered(lambda x, _: np.asarray(resample(x, round(len(x) / 1.02)))),
    **{f"noise of {uv} µV": noised(microvolts=uv) for uv in (2, 5)},
    **{f"noise of {share:.0%}": noised(share) for share in (0.1, 0.3)},
}


def passage(recordings: Sequence[Recording], random: Random) -> Recording:
    """Starts at any sample, even if that leaves it a little short."""
    recording = recordings[int(random.integers(len(recordings)))]
    length = round(COPY_SECONDS * recording.profile.rate_hz)
    start = int(random.integers(max(len(recording.block) - length, length // 40)))
    return replace(recording, block=recording.block[start : start + length])


def share_caught(recordings: Sequence[Recording], seen: SeenSignals, forgery: Forgery) -> str:
    """Copies too poor to be scored never reach the guard, and are left out."""
    random, caught = np.random.default_rng(0), []
    for _ in range(COPIES):
        capture = forgery(passage(recordings, random), passage(recordings, random), random)
        windows = windows_of(capture)
        if windows.has(capture.seconds * PROBE_USABLE_SHARE):
            caught.append(seen.contains(fingerprint(windows)))
    return f"{np.mean(caught):.0%}" if caught else "none usable"


def measure(dataset: Dataset) -> dict[str, str]:
    recordings = [take.recording for take in dataset.takes]
    prints = [print_of(recording) for recording in recordings]
    fresh, seen = np.array(list(fresh_likenesses(recordings, prints))), SeenSignals(prints)
    return {
        "Fresh pieces flagged": f"{np.sum(fresh >= REPLAY_LIKENESS)} of {len(fresh)}",
        "Highest fresh likeness": f"{fresh.max():.2f}",
        **{f"Caught: {name}": share_caught(recordings, seen, forge) for name, forge in FORGERIES.items()},
    }


def median_ms(action: Callable[[], object]) -> float:
    times = []
    for _ in range(50):
        start = time.thread_time()
        action()
        times.append(time.thread_time() - start)
    return 1000 * float(np.median(times))


def speed(seconds: int) -> list[str]:
    """A full history. The work hardly depends on what the signal holds, so simulated signal serves."""
    attempt, visit = (print_of(simulate("muse", 1, length, seed=0)) for length in (seconds, 60))
    history = [attempt] * ATTEMPTS + [visit] * VISITS
    seen, capture = SeenSignals(history), windows_of(simulate("muse", 2, seconds, seed=0))
    probe = fingerprint(capture)
    steps = (lambda: SeenSignals(history), lambda: fingerprint(capture), lambda: seen.contains(probe))
    return [f"{seconds} s", *(f"{median_ms(step):.1f} ms" for step in steps)]


def main() -> None:
    datasets = compared(datasets_from_command_line(__doc__))
    columns = {f"`{dataset.name}`": measure(dataset) for dataset in datasets}
    names = next(iter(columns.values()))
    print_table(["", *columns], ([name, *(column[name] for column in columns.values())] for name in names))
    print()
    header = [
        "Length of each attempt",
        "Prepare",
        "Fingerprint",
        f"Search {ATTEMPTS} attempts and {VISITS} visits",
    ]
    print_table(header, [speed(seconds) for seconds in (10, 30)])


if __name__ == "__main__":
    main()
