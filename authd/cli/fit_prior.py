"""`fit-prior`: a site's own priors and answer model from labelled recordings."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from authd.cli.common import progress
from authd.cli.options import FileOptions

if TYPE_CHECKING:
    from authd.bids.data_set import DataSet
    from authd.evaluation.dataset import Dataset
    from authd.evaluation.manifest import Manifest
    from models.population.prior import Prior

_NO_CUES = "answers.json was not written. It needs a BIDS folder whose events have target cues."
_NO_DECKS = (
    "answers.json was not written. It needs usable signal around target cues, "
    "with nontarget cues or pauses of 2 s between them."
)


def fit_prior(
    options: FileOptions,
    manifests: Annotated[
        list[Path], typer.Argument(metavar="MANIFEST...", help="The manifests or BIDS folders to learn from.")
    ],
    output: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the files to.")],
) -> None:
    """Fit the population method's priors to recordings of many people, for policy.priors.

    It says which false accept rates they support. Where a BIDS folder has labelled cues, it also refits the
    model that reads answers.
    """
    from authd.errors import AuthdError
    from authd.evaluation import answer_fitting, fitting
    from authd.evaluation.manifest import read_manifest
    from models.answers.model import FILE_NAME

    policy = options.settings.policy
    distinct = [read_manifest(path) for path in {path.resolve(): path for path in manifests}.values()]
    data_sets = [each.data_set for each in distinct if each.data_set]
    cued = [each for each in data_sets if answer_fitting.has_labelled_cues(each)]

    # Nothing is written until all has been fitted. With cues to fit on, the EEG may fall short.
    omissions: list[str] = []
    datasets = list(_open_for_eeg(distinct, cued, options, omissions))
    priors = _fit_priors(datasets, omissions if cued else None)
    with progress("Fitting answers", None):
        fitted = answer_fitting.fit_answers(
            answer_fitting.choose_decks(cued), output / FILE_NAME, _warn, options.headset
        )
    model, about_answers = fitted or (None, None)
    if model is None:
        omissions.append(_NO_DECKS if cued else _NO_CUES)
    if not priors and model is None:
        raise AuthdError(" ".join(omissions))
    fitting.write_fits(output, priors, model)

    summaries = [fitting.summarise(fitting.path_of(prior, output), prior, policy) for prior in priors]
    lines = [fitting.describe(summary, policy) for summary in summaries]
    lines += [answer_fitting.describe_answers(about_answers)] if about_answers else []
    cautions = list(_cautions(data_sets))
    result = {
        "priors": [asdict(summary) for summary in summaries],
        "answers": asdict(about_answers) if about_answers else None,
        "omissions": omissions,
        "warnings": cautions,
    }
    options.report(result, "\n".join([*lines, *omissions, *cautions]))


def _open_for_eeg(
    manifests: Sequence["Manifest"], cued: Sequence["DataSet"], options: FileOptions, omissions: list[str]
) -> Iterator["Dataset"]:
    """Open each set for its EEG. A cued set that is sound but has no headset's electrodes is passed over."""
    from authd.bids.reading import read_for_answers
    from authd.evaluation.dataset import Reading, open_dataset
    from drivers.errors import RecordingError

    for manifest in manifests:
        try:
            dataset = open_dataset(manifest, Reading(options.headset, options.rate))
        except RecordingError as error:
            if manifest.data_set is None or manifest.data_set not in cued:
                raise
            for run in manifest.data_set.runs:
                read_for_answers(run)  # which takes any electrode, and so raises only if the run is broken
            _warn(manifest.name, manifest.data_set.warnings)
            omissions.append(f"No prior was fitted on the EEG of {manifest.name}. {error}")
        else:
            _warn(dataset.name, dataset.warnings_about_rows)  # first, since they may explain a failure to fit
            yield dataset


def _fit_priors(datasets: Sequence["Dataset"], omissions: list[str] | None) -> list["Prior"]:
    """Fit a prior for each kind of headset. Too few people is an error, unless `omissions` can note it."""
    from authd.evaluation.fitting import fit_for_headset
    from models.errors import TooFewPeopleError

    priors = []
    with progress("Fitting", sum(len(dataset.people) for dataset in datasets)) as advance:
        for headset in sorted({dataset.headset for dataset in datasets}):
            try:
                priors.append(fit_for_headset(headset, datasets, advance))
            except TooFewPeopleError as error:
                if omissions is None:
                    raise
                omissions.append(f"{headset}.npz was not written. {error}")
    for dataset in datasets:
        _warn(dataset.name, dataset.warnings_about_files)
    return priors


def _cautions(data_sets: Sequence["DataSet"]) -> Iterator[str]:
    for data_set in data_sets:
        for source, word in (("simulated", "simulated"), ("replay", "replayed")):
            if count := sum(run.source == source for run in data_set.runs):
                yield (
                    f"{count} of the {len(data_set.runs)} runs of {data_set.name} are {word}, so they show "
                    "nothing of how your people answer or differ. Do not use this fit at a kiosk."
                )


def _warn(name: str, warnings: tuple[str, ...]) -> None:
    for warning in warnings:
        print(f"Warning about {name}:", warning, file=sys.stderr)
