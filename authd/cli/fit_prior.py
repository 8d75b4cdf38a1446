"""The `fit-prior` command."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from authd.cli.common import ConfigOption, JsonOption, progress, report


def fit_prior(
    manifests: Annotated[list[Path], typer.Argument(metavar="MANIFEST...", help="The sets to learn from.")],
    output: Annotated[Path, typer.Option(metavar="DIR", help="Where to write one file per kind of headset.")],
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Rebuild the population method's priors from recordings of many people."""
    from authd.evaluation.dataset import load_dataset
    from authd.evaluation.fitting import write_priors
    from authd.evaluation.manifest import read_manifest
    from authd.settings import load_settings

    load_settings(config)  # no setting shapes a prior, but a bad file is reported as by every command
    distinct = [read_manifest(path) for path in {path.resolve(): path for path in manifests}.values()]
    with progress("Reading", sum(len(manifest.entries) for manifest in distinct)) as advance:
        datasets = [load_dataset(manifest, advance=advance) for manifest in distinct]
    with progress("Fitting", None):
        written = write_priors(datasets, output)
    lines = [f"Wrote {prior.path}, fitted on {', '.join(prior.sources)}." for prior in written]
    report(as_json, {"priors": [asdict(prior) for prior in written]}, "\n".join(lines))
