"""`fit-prior`: a site's own priors from labelled recordings."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from authd.cli.common import progress
from authd.cli.options import FileOptions


def fit_prior(
    options: FileOptions,
    manifests: Annotated[list[Path], typer.Argument(metavar="MANIFEST...", help="The sets to learn from.")],
    output: Annotated[Path, typer.Option(metavar="DIR", help="Where to write one file per kind of headset.")],
) -> None:
    """Fit the population method's priors to recordings of many people, for policy.priors.

    It says which false accept rates they support.
    """
    from authd.evaluation.dataset import Reading, open_dataset
    from authd.evaluation.fitting import describe, summarise, write_priors
    from authd.evaluation.manifest import read_manifest

    policy = options.settings.policy
    distinct = [read_manifest(path) for path in {path.resolve(): path for path in manifests}.values()]
    datasets = [open_dataset(each, Reading(options.headset, options.rate)) for each in distinct]
    for dataset in datasets:
        _warn(dataset.name, dataset.warnings_about_rows)  # first, since they may explain a failure to fit
    with progress("Fitting", sum(len(dataset.people) for dataset in datasets)) as advance:
        written = write_priors(datasets, output, advance)
    for dataset in datasets:
        _warn(dataset.name, dataset.warnings_about_files)
    summaries = [summarise(path, prior, policy) for path, prior in written.items()]
    lines = [describe(summary, policy) for summary in summaries]
    options.report({"priors": [asdict(summary) for summary in summaries]}, "\n".join(lines))


def _warn(name: str, warnings: tuple[str, ...]) -> None:
    for warning in warnings:
        print(f"Warning about {name}:", warning, file=sys.stderr)
