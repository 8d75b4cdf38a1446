"""`evaluate`: error rates from labelled recordings."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from authd.cli.common import print_json, progress
from authd.cli.options import FileOptions


class Study(StrEnum):
    PEOPLE = "people"
    SEQUENTIAL = "sequential"
    LEARNING = "learning"
    SHUFFLED = "shuffled"
    TASKS = "tasks"
    STABILITY = "stability"
    CUES = "cues"


def _option(metavar: str, text: str, *names: str, **limits: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False, **limits)


def evaluate(
    options: FileOptions,
    manifest: Annotated[
        Path, typer.Argument(help="A BIDS folder, or CSV with the columns path,person,day,task,role.")
    ],
    more_to_refit: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="MORE_TO_REFIT")] = None,
    method: Annotated[list[str] | None, _option("M", "A method, several with commas, or all.")] = None,
    refit: Annotated[
        list[Path] | None,
        _option("MANIFEST...", "Test in halves, with a prior from the other half and these."),
    ] = None,
    priors: Annotated[Path | None, _option("DIR", "Priors from fit-prior, not the shipped ones.")] = None,
    splits: Annotated[int, _option("N", "Pool this many random splits into halves.", min=1, max=100)] = 1,
    scores: Annotated[Path | None, _option("FILE", "Write every trial as CSV.")] = None,
    html: Annotated[Path | None, _option("FILE", "Write a self-contained report with plots.")] = None,
    study: Annotated[
        list[Study] | None, _option("NAME", f"Also: {', '.join(Study)}. May be repeated.")
    ] = None,
    enroll_seconds: Annotated[float | None, _option("S", "Length of an enrolment.")] = None,
    probe_seconds: Annotated[float | None, _option("S", "Length of a probe.")] = None,
    target_far: Annotated[float | None, _option("RATE", "The false accept rate to decide at.")] = None,
    rule: Annotated[Literal["calibrated", "published"] | None, typer.Option(help="How to decide.")] = None,
    electrodes: Annotated[list[str] | None, _option("A,B", "Use only these electrodes.")] = None,
    people: Annotated[list[str] | None, _option("A,B", "Test only these people.")] = None,
    summary: Annotated[
        Path | None, _option("FILE", "Write pooled figures that name nobody: JSON, or Markdown if *.md.")
    ] = None,
) -> None:
    """Measure what a kiosk would get on a study or on labelled recordings.

    Defaults come from the settings' [policy].
    """
    from authd.cli.evaluate_report import print_report
    from authd.errors import AuthdError
    from authd.evaluation import request
    from authd.evaluation.dataset import Reading
    from authd.evaluation.findings import examine
    from authd.evaluation.manifest import read_manifest
    from authd.evaluation.presentation.summary import write_summary
    from authd.evaluation.scores_file import write_scores
    from models.population.prior import priors_in

    if any(str(path).startswith("--") for path in refit or ()):
        raise AuthdError("--refit needs one or more manifests to fit on; name them after it.")
    # The parser gives an option one value, so the rest of a list after --refit arrives as arguments.
    if more_to_refit and not (refit and _comes_before_refit(manifest)):
        raise AuthdError("Give one manifest to test, first, and put those to fit on after --refit.")
    if priors and refit:
        raise AuthdError("--refit fits priors of its own, so leave out either it or --priors.")
    policy = options.settings.policy
    priors = None if refit else priors or policy.priors
    if priors:
        priors_in(priors)  # a bad folder is reported before any recording is read
    methods = request.methods_named(_listed(method) or [policy.method])
    protocol = request.protocol_for(policy, splits, enroll_seconds, probe_seconds, target_far, rule)
    if scores and len(methods) > 1:
        raise AuthdError("A scores file holds one method's trials. Give one --method with --scores.")
    manifests = [read_manifest(path) for path in (manifest, *(refit or ()), *(more_to_refit or ()))]
    outputs = [path for path in (scores, html, summary) if path]
    request.check_outputs(outputs, manifests, plots=html is not None)

    chosen = manifests[0].only(_listed(people)) if _listed(people) else manifests[0]
    asked = request.Request(
        methods,
        protocol,
        Reading(options.headset, options.rate, tuple(_listed(electrodes))),
        refit=request.besides(chosen, manifests) if refit else None,
        priors=priors,
        studies=study or (),
    )
    findings = examine(chosen, asked, _track)
    report = findings.report
    if scores:
        write_scores(scores, findings.trials.get(methods[0], []))
    if summary:
        write_summary(summary, report)
    if html:
        from authd.evaluation.presentation.page import render_page

        html.write_text(render_page(findings), encoding="utf-8")
    if options.as_json:
        print_json(asdict(report))
        for warning in report.warnings:
            print("Warning:", warning, file=sys.stderr)
    else:
        print_report(report, by_person=Study.PEOPLE in (study or ()))


def _comes_before_refit(manifest: Path) -> bool:
    """In `--refit A B C`, the parser would take B for the manifest to test."""
    for word in sys.argv[1:]:
        if word.startswith("--refit") or Path(word) == manifest:
            return Path(word) == manifest
    return True


def _listed(values: Sequence[str] | None) -> list[str]:
    return [word.strip() for value in values or () for word in value.split(",") if word.strip()]


def _track(items: Sequence[Any], description: str) -> Iterator[Any]:
    with progress(description, len(items)) as advance:
        for item in items:
            yield item
            advance()
