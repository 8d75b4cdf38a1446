"""Measure whether a fault of the stream makes strangers alike, and what the checks cost sound signal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from threadpoolctl import threadpool_limits

from authd.evaluation.dataset import Dataset, Take
from authd.evaluation.experiment import Experiment
from authd.evaluation.protocol import Protocol, cut_attempts, cut_probes
from authd.evaluation.rates import measure
from authd.evaluation.trials import score_trials
from benchmarks.corpus import compared, cut_enrolments, datasets_from_command_line, halves, print_table
from benchmarks.distortions import ON_A_MUSE, ON_ANY_HEADSET, Distortion
from drivers.signal import Block, Recording
from models.calibration import shipped_threshold
from models.methods.base import unfamiliar
from models.methods.population import Population
from models.sequential import schedule_for

DISTORTED_SETS = ("muse-cueing", "muse-sequence", "mindwave-workload", "mindwave-thesis")
DISTORTIONS = {"unchanged": None, **ON_ANY_HEADSET, **ON_A_MUSE}
_PROTOCOL = Protocol()
_SCHEDULE = schedule_for(_PROTOCOL.probe_seconds, _PROTOCOL.max_probe_seconds, Population())
_SECONDS_PER_ROLE = 65
_ORDINARY_LOSS = "a tenth of two electrodes lost"


@dataclass
class Tally:
    people: int = 0
    refusals: list[str] = field(default_factory=list)  # of enrolments
    attempts: Counter[tuple[bool, bool]] = field(default_factory=Counter)  # by (rightful, accepted)

    def accepted(self, *, rightful: bool) -> float:
        """A refused attempt counts, as one that was not accepted."""
        passed = self.attempts[rightful, True]
        return passed / max(passed + self.attempts[rightful, False], 1)


def distorted(dataset: Dataset, distortion: Distortion | None) -> Dataset:
    """The first minute of each person's enrolment and probes, all changed the same way."""
    people = {
        person: [
            Take(take.entry, changed(take.recording, distortion))
            for role in ("enroll", "probe")
            for take in _opening([take for take in takes if take.entry.role == role])
        ]
        for person, takes in dataset.people.items()
    }
    return Dataset(dataset.name, people)


def _opening(takes: Sequence[Take]) -> Iterator[Take]:
    left = float(_SECONDS_PER_ROLE)
    for take in takes:
        if left > 1:
            block = take.recording.block[: int(left * take.recording.profile.rate_hz)]
            yield Take(take.entry, replace(take.recording, block=block))
        left -= take.recording.seconds


def changed(recording: Recording, distortion: Distortion | None) -> Recording:
    if distortion is None:
        return recording
    samples = recording.block.samples.astype(float)
    whole = samples[np.isfinite(samples).all(axis=1)]
    return replace(recording, block=Block.of(distortion(whole, recording.profile.rate_hz)))


def try_everyone(dataset: Dataset, method: Population, tally: Tally) -> Tally:
    """Each person is a new site's first user, and everyone tries to get in under their name."""
    threshold = shipped_threshold(method, dataset.headset, _SCHEDULE, _PROTOCOL.target_far)
    assert threshold is not None
    enrolments = cut_enrolments(dataset, _PROTOCOL, method)
    refused = {name: why for name, visit in enrolments.visits.items() if (why := unfamiliar(method, visit))}
    templates = {
        name: method.enrol([visit]) for name, visit in enrolments.visits.items() if name not in refused
    }
    tally.people += len(enrolments.visits) + len(enrolments.failures)
    tally.refusals += [*enrolments.failures.values(), *refused.values()]
    for wearer, takes in dataset.people.items() if templates else ():
        for capture in islice(cut_attempts(takes, _PROTOCOL), 2):
            heard, scores = capture.windows, np.full((1, len(templates)), -np.inf)
            if heard is not None and not unfamiliar(method, heard.first(_SCHEDULE.looks[0])):
                looks = [heard.first(seconds) for seconds in _SCHEDULE.looks if heard.has(seconds)]
                scores = np.array([method.score_all(list(templates.values()), look) for look in looks])
            for claimed, own in zip(templates, scores.T.tolist(), strict=True):
                tally.attempts[claimed == wearer, _SCHEDULE.decide(own, threshold)[1]] += 1
    return tally


def _under_each_distortion(tests: Sequence[tuple[Dataset, Population]]) -> dict[str, str]:
    cells = {}
    for name, distortion in DISTORTIONS.items():
        if name not in ON_A_MUSE or tests[0][0].headset == "muse":
            tally = Tally()
            for half, method in tests:
                try_everyone(distorted(half, distortion), method, tally)
            refused = len(tally.refusals) / tally.people
            rate = f"{100 * tally.accepted(rightful=False):.1f}"
            cells[name] = (
                "refused" if refused == 1 else f"{rate} ({refused:.0%} refused)" if refused > 0.1 else rate
            )
    return cells


def refusals(dataset: Dataset, method: Population) -> tuple[list[bool], list[bool]]:
    """Whether each enrolment was refused, and each probe."""
    cut = cut_enrolments(dataset, _PROTOCOL, method)
    return [True] * len(cut.failures) + [bool(unfamiliar(method, one)) for one in cut.visits.values()], [
        probe.windows is None or bool(unfamiliar(method, probe.windows))
        for takes in dataset.people.values()
        for probe in cut_probes(takes, _PROTOCOL.probe_seconds, method)
    ]


def _refusal_cells(tests: Sequence[tuple[Dataset, Population]]) -> Iterator[str]:
    for halved in zip(*(refusals(*test) for test in tests), strict=True):
        yield f"{sum(map(sum, halved))} of {sum(map(len, halved))}"


def _eer_with(distortion: Distortion | None, tests: Sequence[tuple[Dataset, Population]]) -> str:
    """Of single looks, on whole recordings."""
    trials = []
    for half, method in tests:
        people = {
            person: [Take(take.entry, changed(take.recording, distortion)) for take in takes]
            for person, takes in half.people.items()
        }
        trials += score_trials(Experiment(Dataset(half.name, people), method, _PROTOCOL))
    eer = measure(trials, intervals=False).eer_with_refusals
    return f"{100 * eer.value:.1f}" if eer else "too few"


def main() -> None:
    datasets = datasets_from_command_line(__doc__)
    tests = {dataset.name: list(halves(dataset, datasets)) for dataset in compared(datasets)}
    rows = ([f"`{name}`", *_refusal_cells(halved)] for name, halved in tests.items())
    print_table(["Unchanged set", "Enrolments refused", "Probes refused"], rows)
    print()
    if lossy := tests.get("muse-cueing"):
        rows = ([name, _eer_with(DISTORTIONS[name], lossy)] for name in ("unchanged", _ORDINARY_LOSS))
        print_table(["`muse-cueing`", "EER, refusals as errors"], rows)
        print()
    chosen = [name for name in DISTORTED_SETS if name in tests]
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        columns = list(pool.map(_under_each_distortion, [tests[name] for name in chosen]))
    rows = ([name, *(column.get(name, "") for column in columns)] for name in DISTORTIONS)
    print_table(["False accepts, %", *(f"`{name}`" for name in chosen)], rows)


if __name__ == "__main__":
    main()
