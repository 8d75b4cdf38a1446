"""The summary that a lab can publish: pooled figures, with no signal and no identifiers.

It is built from a list of what is allowed. Each value is a number, or a word from the program's own fixed
lists, so nothing that a user wrote can reach it, and a figure added to the report stays out until it is
named here.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from authd.evaluation.by_day import ByDay
from authd.evaluation.challenges import Challenges
from authd.evaluation.coverage import SOURCES, notice_of
from authd.evaluation.cues import Cues
from authd.evaluation.presentation.summary_text import as_markdown
from authd.evaluation.results import MethodResult, Report
from drivers.kinds import KINDS
from models.answers.gestures import GESTURES
from models.methods import METHODS
from models.metrics import Estimate
from models.population.fit import POOLED_SETS

Summary = dict[str, Any]

_COVERAGE = (
    *("people", "sittings", "days", "people_on_several_days"),
    *("median_span_days", "longest_span_days", "poor_signal_tries"),
)
_CHALLENGES = (
    *("people", "taken", "passed", "unclear", "poor_signal_tries", "repeated_tries"),
    *("pass_rate", "median_seconds", "percentile_90_seconds", "longest_seconds"),
)
_RECALL = ("people", "asked", "all_remembered", "pictures", "pictures_remembered", "all_rate", "picture_rate")
_CUES = (
    *("hit_rate", "false_rate", "targets", "targets_answered"),
    *("nontargets", "nontargets_answered", "unlabelled", "unlabelled_answered", "unmeasured"),
)
_PROTOCOL = ("enroll_seconds", "probe_seconds", "max_probe_seconds", "target_far", "threshold", "splits")
_TRIALS = ("genuine_trials", "impostor_trials")
_DECISIONS = ("far", "frr")


def write_summary(path: Path, report: Report) -> None:
    summary = summary_of(report)
    is_markdown = path.suffix.lower() == ".md"
    path.write_text(as_markdown(summary) if is_markdown else json.dumps(summary, indent=2) + "\n", "utf-8")


def summary_of(report: Report) -> Summary:
    sources = {source: report.sources[source] for source in SOURCES if source in report.sources}
    memory = report.memory
    return {
        "notice": notice_of(sources),
        "program": f"eeg-authd {version('eeg-authd')}",
        "headsets": [kind for kind in KINDS if kind in report.headsets],
        "is_study": report.is_study,
        "sources": sources,
        "coverage": _numbers(report.coverage, *_COVERAGE),
        "challenges": _challenges(report.challenges) if report.challenges else None,
        "memory": _groups(memory, ("overall", "later_day"), _RECALL) if memory else None,
        "cues": _cues(report.cues, is_shipped=report.answer_model is None) if report.cues else None,
        "eeg": _eeg(report) if report.headset else None,
    }


def _numbers(figures: object, *names: str) -> Summary | None:
    """Return the named attributes of `figures`, which must be numbers, rates or None."""
    if figures is None:
        return None
    return {name: _number(getattr(figures, name)) for name in names}


def _number(value: Estimate | float | None) -> object:
    if isinstance(value, Estimate):
        return asdict(value)
    return value if value is None or isinstance(value, int) else float(value)


def _groups(figures: object, groups: tuple[str, ...], names: tuple[str, ...]) -> Summary:
    return {group: _numbers(getattr(figures, group), *names) for group in groups}


def _among(known: Any, groups: Mapping[str, object], names: tuple[str, ...]) -> Summary:
    """Return only the groups whose names are `known` to the program."""
    return {name: _numbers(groups[name], *names) for name in known if name in groups}


def _challenges(challenges: Challenges) -> Summary:
    return {
        **_groups(challenges, ("overall", "before_reminder", "later_day"), _CHALLENGES),
        "by_pace": {
            f"{float(pace):g}": _numbers(each, *_CHALLENGES) for pace, each in challenges.by_pace.items()
        },
        "by_gesture": _among(GESTURES, challenges.by_gesture, _CHALLENGES),
        "by_headset": _among(KINDS, challenges.by_headset, _CHALLENGES),
        "differing_from_live": challenges.differing_from_live,
        "out_of_rounds": challenges.out_of_rounds,
    }


def _cues(cues: Cues, *, is_shipped: bool) -> Summary:
    return {
        "answer_model": "shipped" if is_shipped else "the site's own",
        **(_numbers(cues, "people", "people_fitted_on", *_CUES) or {}),
        "lag_seconds": _numbers(cues.lag, "median", "early", "late"),
        "by_task": _among((*GESTURES, "challenge"), cues.by_task, _CUES),
    }


def _eeg(report: Report) -> Summary:
    kind = KINDS[str(report.headset)]
    return {
        "headset": kind.name,
        "electrodes": [name for name in kind.electrodes if name in report.electrodes],
        "people": report.people,
        "protocol": _numbers(report.protocol, *_PROTOCOL),
        "rule": "published" if report.protocol.rule == "published" else "calibrated",
        "prior": _prior(report),
        "people_seen_by_prior": report.people_seen_by_prior,
        "joins_many_rooms": report.set in POOLED_SETS,
        "methods": {name: _method(report.methods[name]) for name in METHODS if name in report.methods},
    }


def _prior(report: Report) -> str | None:
    if report.refitted_on is not None:
        return "refitted"
    if report.prior_fitted_on is None:
        return None
    return "the site's own" if report.priors else "shipped"


def _method(result: MethodResult) -> Summary:
    """The rates are taken from `by_day`, whose intervals count people as all the others here do."""
    rates, attempts = result.rates, result.sequential
    summary: Summary = {
        "tested_in_halves": result.tested_in_halves,
        "enrolled": result.enrolled,
        "failed_to_enrol": len(result.failed_to_enrol),
        "probes": {
            **(_numbers(rates, "probes", "refused_probes", *_TRIALS) or {}),
            **(_numbers(result.by_day.overall, "eer", *_DECISIONS) or {}),
            **_days(result.by_day, (*_TRIALS, "eer", *_DECISIONS)),
        },
        "attempts": None,
    }
    if attempts:
        summary["attempts"] = {
            **(_numbers(attempts, "attempts", "refused_attempts", *_TRIALS) or {}),
            **(_numbers(attempts.by_day.overall, *_DECISIONS) or {}),
            **_days(attempts.by_day, (*_TRIALS, *_DECISIONS)),
        }
    return summary


def _days(by_day: ByDay, names: tuple[str, ...]) -> Summary:
    return {"within_a_day": _numbers(by_day.within, *names), "across_days": _numbers(by_day.across, *names)}
