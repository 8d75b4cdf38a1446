"""Lays out the summary as about a page of Markdown. It sees only the summary, and so can name nobody."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from authd.evaluation.presentation.sentences import tries_not_counted
from authd.evaluation.presentation.tables import ABSENT, Row, counted, people_text, percent
from drivers.kinds import KINDS

Part = Mapping[str, Any]

_INTERVALS = (
    "Brackets hold 95% intervals, which need three people. They are exact binomial ones in which all of one "
    "person's trials count as one observation, so they are cautious."
)
_PRIORS = {
    "shipped": "the shipped one",
    "the site's own": "the site's own",
    "refitted": "refitted without the people tested",
}


def as_markdown(summary: Part) -> str:
    blocks = ["# Signing in with an EEG headset: a summary"]
    if summary["notice"]:
        blocks.append(f"**{summary['notice']}**")
    blocks.append(" ".join(_who_took_part(summary)))
    if summary["challenges"]:
        blocks += _challenges(summary["challenges"])
    if summary["memory"]:
        blocks += _memory(summary["memory"])
    if summary["cues"]:
        blocks += _cues(summary["cues"])
    blocks.append("## The EEG alone")
    blocks += _eeg(summary["eeg"]) if summary["eeg"] else ["Its error rates were not measured."]
    blocks += ["## Method", " ".join(_method(summary))]
    if caveats := " ".join(_caveats(summary)):
        blocks.append(f"**Caution.** {caveats}")
    return "\n\n".join(blocks) + "\n"


def _who_took_part(summary: Part) -> Iterator[str]:
    coverage = summary["coverage"]
    yield f"{people_text(coverage['people'])} took part in {counted(coverage['sittings'], 'sitting')}."
    if coverage["median_span_days"] is None:
        yield "Nobody came back on a later day."
    else:
        yield (
            f"Of them, {coverage['people_on_several_days']:,} came back on a later day, with a median of "
            f"{counted(coverage['median_span_days'], 'day')} from first to last."
        )
    if headsets := " or ".join(f"a {KINDS[kind].title}" for kind in summary["headsets"]):
        # In anyone else's recordings, another device may only have been read as a headset.
        yield f"They wore {headsets}." if summary["is_study"] else f"The signal was read as from {headsets}."


def _challenges(challenges: Part) -> Iterator[str]:
    overall = challenges["overall"]
    groups = {"All": overall, "On a later day, before any reminder": challenges["later_day"]}
    for name, label in (("by_pace", "At {} s a picture"), ("by_gesture", "By {}")):
        groups |= {label.format(key): rates for key, rates in challenges[name].items()}
    if len(challenges["by_headset"]) > 1:
        groups |= {f"On a {KINDS[kind].title}": rates for kind, rates in challenges["by_headset"].items()}
    yield "## Challenges"
    yield "In a challenge, a person answers their secret pictures with a gesture as a deck is shown."
    yield _table(
        [
            {
                "Challenges": name,
                "People": f"{rates['people']:,}",
                "Passed": f"{rates['passed']:,} of {rates['taken']:,}",
                "Pass rate": _rate(rates["pass_rate"]),
                "Median time": _seconds(rates["median_seconds"]),
            }
            for name, rates in groups.items()
            if rates
        ]
    )
    yield tries_not_counted(overall["poor_signal_tries"], overall["repeated_tries"])


def _memory(memory: Part) -> Iterator[str]:
    recall = memory["later_day"] or memory["overall"]
    when = "On a later day" if memory["later_day"] else "On the day they last saw them"
    yield "## Pictures remembered"
    yield (
        f"{when}, people picked all their pictures from the deck in {recall['all_remembered']:,} of "
        f"{counted(recall['asked'], 'sitting')}, or {_rate(recall['all_rate'])}. They picked "
        f"{recall['pictures_remembered']:,} of {recall['pictures']:,} single pictures, "
        f"or {_rate(recall['picture_rate'])}."
    )


def _cues(cues: Part) -> Iterator[str]:
    sentences = []
    for kind, rate, which in (
        ("targets", cues["hit_rate"], "that asked for one"),
        ("nontargets", cues["false_rate"], "that asked for none"),
        ("unlabelled", None, "with no label"),
    ):
        if cues[kind]:
            count = f"{cues[f'{kind}_answered']:,} of {counted(cues[kind], 'cue')} {which}"
            sentences.append(f"An answer was read after {count}{f', or {_rate(rate)}' if rate else ''}.")
    if cues["unmeasured"]:
        sentences.append(f"Not counted: {counted(cues['unmeasured'], 'cue')} whose signal was lost.")
    if sentences:
        yield "## Answers to single cues"
        yield " ".join(sentences)


def _eeg(eeg: Part) -> Iterator[str]:
    rows, sentences = [], []
    for name, method in eeg["methods"].items():
        probes = method["probes"]
        decided, unit = (method["attempts"], "attempts") if method["attempts"] else (probes, "probes")
        for days, key in (("Within a day", "within_a_day"), ("Across days", "across_days")):
            if probes[key]:
                rates = decided[key] or probes[key]
                rows.append(
                    {
                        "Method": name,
                        "Days": days,
                        "Trials": f"{rates['genuine_trials']:,} own, {rates['impostor_trials']:,} impostors' "
                        + (unit if decided[key] else "probes"),
                        "Rightful users rejected": _rate(rates["frr"]),
                        "Impostors accepted": _rate(rates["far"]),
                        "Equal error rate": _rate(probes[key]["eer"]),
                    }
                )
        tried = method["enrolled"] + method["failed_to_enrol"]
        sentences.append(
            f"With the {name} method, {method['enrolled']:,} of {people_text(tried)} could enrol, and "
            f"{decided[f'refused_{unit}']:,} of {decided[unit]:,} {unit} were refused for poor signal."
        )
    yield _table(rows) if rows else "Nobody was tested against their own enrolment."
    yield " ".join(sentences)


def _method(summary: Part) -> Iterator[str]:
    yield f"The figures come from {summary['program']}."
    if cues := summary["cues"]:
        model = "the shipped" if cues["answer_model"] == "shipped" else "the site's own"
        yield f"Answers were read from the recordings without their labels, by {model} answer model."
    if summary["eeg"]:
        yield from _eeg_method(summary["eeg"])
    yield _INTERVALS


def _eeg_method(eeg: Part) -> Iterator[str]:
    protocol, methods = eeg["protocol"], eeg["methods"].values()
    yield (
        f"Each person enrolled on {protocol['enroll_seconds']:g} s of EEG ({KINDS[eeg['headset']].title}: "
        f"{', '.join(eeg['electrodes'])}). Their other signal was cut into probes of "
        f"{protocol['probe_seconds']:g} s and tried under each enrolled name."
    )
    if any(method["attempts"] for method in methods):
        yield f"An attempt listens for up to {protocol['max_probe_seconds']:g} s when unsure."
    if eeg["rule"] == "published":
        yield "Each method's published rule decided."
    elif protocol["threshold"] is not None:
        yield f"The threshold was fixed at {protocol['threshold']:g}."
    else:
        yield (
            f"The threshold aimed to accept {100 * protocol['target_far']:g}% of impostors, "
            "which it can miss by far among few people."
        )
    yield "The equal error rate is that of single probes, at the threshold where both errors are as common."
    if eeg["prior"]:
        yield f"The prior, which describes people in general, was {_PRIORS[eeg['prior']]}."
    if halved := [name for name, method in eeg["methods"].items() if method["tested_in_halves"]]:
        splits = counted(protocol["splits"], "split")
        yield f"For {', '.join(halved)}, people were tested in two halves, over {splits}."


def _caveats(summary: Part) -> Iterator[str]:
    challenges, cues, eeg = (summary[name] or {} for name in ("challenges", "cues", "eeg"))
    seen_by = {"answer model": cues.get("people_fitted_on"), "prior": eeg.get("people_seen_by_prior")}
    for model, seen in seen_by.items():
        if seen:
            yield f"The {model} was fitted on {seen:,} of those tested, so this is no independent test of it."
    if eeg.get("joins_many_rooms"):
        yield "The set joins many rooms, which differ more than people do. Quote no error rate from it."
    if differing := challenges.get("differing_from_live"):
        yield f"Read again, {counted(differing, 'challenge')} gave another guess than the live one."
    if short := challenges.get("out_of_rounds"):
        yield f"In {counted(short, 'challenge')}, a kiosk would have shown more pictures than were recorded."


def _rate(rate: Part | None) -> str:
    if rate is None:
        return ABSENT
    interval = f" ({' to '.join(map(percent, rate['interval']))})" if rate["interval"] else ""
    return f"{percent(rate['value'])}%{interval}"


def _seconds(seconds: Part) -> str:
    interval = " ({:.1f} to {:.1f})".format(*seconds["interval"]) if seconds["interval"] else ""
    return f"{seconds['value']:.1f} s{interval}"


def _table(rows: Sequence[Row]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
