"""Rebuild the `population` priors from manifests."""

from collections.abc import Sequence
from pathlib import Path

from authd.errors import AuthdError
from authd.evaluation.dataset import Dataset
from authd.evaluation.manifest import ManifestError
from models.population.fit import fit_prior
from models.population.prior import Prior


def write_priors(datasets: Sequence[Dataset], folder: Path) -> dict[Path, Prior]:
    """One file per kind of headset. Nothing is written unless every prior could be fitted."""
    sets = {dataset.name: dataset.for_fitting() for dataset in _distinct(datasets)}
    headsets = sorted({dataset.headset for dataset in datasets})
    priors = {folder / f"{headset}.npz": fit_prior(headset, sets) for headset in headsets}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, prior in priors.items():
            prior.save(path)
    except OSError as error:
        raise AuthdError(f"Cannot write to {folder}: {error.strerror}. Choose another --output.") from error
    return priors


def _distinct(datasets: Sequence[Dataset]) -> list[Dataset]:
    """In order of name, so that the order of the arguments does not change the prior."""
    names = [dataset.name for dataset in datasets]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ManifestError(f"Two manifests are both called {repeated[0]}. Rename one's folder or file.")
    return sorted(datasets, key=lambda dataset: dataset.name)
