"""Fit the `population` priors to manifests, write them, and say what they support."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from authd.errors import AuthdError
from authd.evaluation.dataset import Dataset
from authd.evaluation.manifest import ManifestError
from authd.settings import LOOSEST_FAR, PolicySettings
from models.answers.model import FILE_NAME, AnswerModel
from models.population.fit import Person, fit_prior
from models.population.prior import Prior
from models.population.rates import rates_of, threshold_of
from models.sequential import schedule_for
from models.site import rounded_up

_QUOTED_FARS = (0.1, 0.01, 0.001)


@dataclass(frozen=True)
class Supported:
    target_far: float
    threshold: float
    frr: float


@dataclass(frozen=True)
class Summary:
    headset: str
    path: Path
    sources: tuple[str, ...]
    lowest_far: float
    rates: list[Supported]


def fit_for_headset(
    headset: str, datasets: Sequence[Dataset], advance: Callable[[], None] = lambda: None
) -> Prior:
    """Fit one kind of headset's prior on its sets. People are read one at a time, each with an `advance`."""

    def people_of(dataset: Dataset) -> Iterator[Person]:
        for person in dataset.for_fitting_once():
            yield person
            advance()

    sets = {each.name: people_of(each) for each in _distinct(datasets) if each.headset == headset}
    return _marked(fit_prior(headset, sets), datasets)


def write_fits(folder: Path, priors: Sequence[Prior], answers: AnswerModel | None) -> None:
    """Write a file for each kind of headset, and one for the answer model."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for prior in priors:
            prior.save(path_of(prior, folder))
        if answers:
            (folder / FILE_NAME).write_text(answers.to_json())
    except OSError as error:
        raise AuthdError(f"Cannot write to {folder}: {error.strerror}. Choose another --output.") from error


def path_of(prior: Prior, folder: Path) -> Path:
    return folder / f"{prior.headset}.npz"


def summarise(path: Path, prior: Prior, policy: PolicySettings) -> Summary:
    schedule = schedule_for(policy.verify_seconds, policy.max_verify_seconds)
    lowest, rates = rounded_up(prior.lowest_far), []
    for far in sorted({*_QUOTED_FARS, policy.target_far, lowest}, reverse=True):
        if lowest <= far <= LOOSEST_FAR:
            threshold = threshold_of(prior, schedule, far)
            rates.append(Supported(far, threshold, rates_of(prior, schedule, threshold).frr))
    return Summary(prior.headset, path, prior.sources, lowest, rates)


def describe(summary: Summary, policy: PolicySettings) -> str:
    lines = [
        f"Wrote {summary.path}, fitted on {', '.join(summary.sources)}.",
        f"It supports a target_far down to {summary.lowest_far:g}. On people left out of the fit:",
        *(
            f"  target_far {each.target_far:g}: threshold {each.threshold:.3g}, {each.frr:.0%} false rejects"
            for each in summary.rates
        ),
    ]
    if policy.target_far < summary.lowest_far:
        lines.append(f"That does not reach policy.target_far ({policy.target_far:g}); add people to use it.")
    return "\n".join(lines)


def _marked(prior: Prior, datasets: Sequence[Dataset]) -> Prior:
    """So that an evaluation can tell whom it has seen. Sorting unties the checksums from sets and people."""
    checksums = [take.checksum for each in datasets if each.name in prior.sources for take in each.takes]
    return replace(prior, checksums=np.unique(np.array(checksums, np.uint64)))


def _distinct(datasets: Sequence[Dataset]) -> list[Dataset]:
    """In order of name, so that the order of the arguments does not change the prior."""
    names = [dataset.name for dataset in datasets]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ManifestError(f"Two manifests are both called {repeated[0]}. Rename one's folder or file.")
    return sorted(datasets, key=lambda dataset: dataset.name)
