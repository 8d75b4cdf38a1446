"""The HTML report: one file, with no script and nothing loaded from outside."""

import re
from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from authd.evaluation.findings import Findings
from authd.evaluation.presentation import answer_plots, opening, plots
from authd.evaluation.presentation.answer_tables import answer_tables, each_person
from authd.evaluation.presentation.sentences import Outcome
from authd.evaluation.presentation.tables import LEGEND, Table, describe, person_table, summary_tables
from authd.evaluation.results import Report
from authd.evaluation.trials import ProbeTrials
from drivers.kinds import KINDS

# A longer table starts folded.
_OPEN_ROWS = 16
_BRACKETS = re.compile(r" \([^()]*\)")
_DOTS = "A dot is one person. The diamond is everyone together, and its line is the 95% interval."
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2630; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1.25rem; }
h1 { font-size: 1.7rem; margin-bottom: .25rem; }
h2 { font-size: 1.15rem; margin: 2rem 0 .25rem; }
p { margin: .25rem 0 .6rem; }
.note, .interval { color: #5b6672; }
.note { font-size: .9rem; }
.interval { font-size: .82em; }
.outcome { background: #eef4fa; border-left: 4px solid #1b6ca8; padding: .45rem .75rem; margin: .6rem 0; }
.outcome h3 { font-size: .9rem; margin: 0; }
.figure { font-size: 1.15rem; font-weight: 600; margin: .15rem 0; }
.figure .interval { font-weight: 400; }
.outcome ul { margin: .3rem 0 .4rem; padding-left: 1.2rem; }
.notice { background: #8a1c1c; color: #fff; font-weight: 600; padding: .55rem .75rem; margin: .6rem 0;
          print-color-adjust: exact; }
h3 { font-size: 1rem; margin: 1.2rem 0 .25rem; }
.wide table { font-size: .88rem; }
.wide th, .wide td { padding-right: .7rem; }
.warning { background: #fff4dc; border-left: 4px solid #d99100; padding: .45rem .75rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem 1.1rem .3rem 0; text-align: left; border-bottom: 1px solid #e3e6ea; }
th { font-size: .85rem; vertical-align: bottom; max-width: 9rem; border-color: #8a939c; }
td { white-space: nowrap; }
.wide td .interval { display: block; }
tbody tr:hover { background: #f3f6f9; }
details { margin: .6rem 0; }
summary { cursor: pointer; font-weight: 600; }
img { max-width: 100%; height: auto; }
"""


def render_page(findings: Findings) -> str:
    title = escape(f"Accuracy on {findings.report.set}")
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<meta http-equiv="Content-Security-Policy" '
            """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">""",
            f"<title>{title}</title><style>{_STYLE}</style><main><h1>{title}</h1>",
            *_body(findings),
            "</main></html>\n",
        ]
    )


def _body(findings: Findings) -> Iterator[str]:
    report = findings.report
    if report.notice:
        yield _paragraph(report.notice, "notice")
    yield f"<h2>{opening.TITLE}</h2>"
    yield _paragraph(opening.scope(report))
    yield from map(_outcome, opening.all_outcomes(report))
    yield _paragraph(opening.how_to_read(report), "note")
    yield from (_paragraph(warning, "warning") for warning in report.warnings)
    yield from _people(report)
    if report.challenges:
        yield "<h2>By pace</h2>"
        yield _paragraph(_DOTS, "note")
        yield _image(answer_plots.by_pace(report.challenges), "Pass rate and time at each pace")
    if findings.alignments:
        yield from _alignments(findings)
    yield from map(_section, answer_tables(report))
    if report.methods:
        yield from _eeg(report, findings.trials)


def _people(report: Report) -> Iterator[str]:
    for place, table in enumerate(each_person(report)):
        yield f"<h2>{escape(table.title)}</h2>"
        if place == 0 and (svg := answer_plots.people_dots(report)):
            yield _paragraph(_DOTS, "note")
            yield _image(svg, "Each rate, with a dot for each person")
        yield f'<div class="wide">{_noted(table)}</div>'


def _alignments(findings: Findings) -> Iterator[str]:
    yield "<h2>Answers aligned on their cues</h2>"
    yield _paragraph(
        "A thin line is one person's average around a cue, and a thick line is the mean of the people. "
        "A blink shows in the eyelids, and a clench or a raised brow in the muscle. "
        "Answers to the cues on either side may show too.",
        "note",
    )
    has_several_kinds = len({headset for _, headset in findings.alignments}) > 1
    for (gesture, headset), alignment in sorted(findings.alignments.items()):
        name = (gesture or "no task") + f", on a {KINDS[headset].title}" * has_several_kinds
        yield f"<h3>{escape(name)}</h3>"
        svg = answer_plots.aligned(alignment, has_pictures=findings.report.challenges is not None)
        yield _image(svg, f"The signal around the cues of {name}")
        people = len({person for person, _ in alignment.eyelids})
        if people > 1:
            cells = _image(answer_plots.aligned_by_person(alignment, gesture), f"Each person's {name}")
            summary = f"Each of the {people} people, at their own scale"
            yield _folded(summary, cells, is_open=people <= _OPEN_ROWS)


def _eeg(report: Report, trials: Mapping[str, Sequence[ProbeTrials]]) -> Iterator[str]:
    yield from _plots(report, trials)
    yield "<h2>How it was measured</h2>"
    yield _paragraph(describe(report))
    yield _paragraph(LEGEND, "note")
    yield from map(_section, summary_tables(report))
    yield "<h2>By person</h2>"
    for name, result in report.methods.items():
        parts = [_paragraph(f"{who} failed to enrol. {why}") for who, why in result.failed_to_enrol.items()]
        if result.identification:
            parts.append(_image(plots.confusion(name, result.identification), f"Confusion matrix of {name}"))
        if (table := person_table(name, result)).rows:
            parts += [_paragraph(table.note, "note"), _grid(table)]
        yield _folded(name, "".join(parts), is_open=len(report.methods) == 1)


def _outcome(outcome: Outcome) -> str:
    figures = "".join(f'<p class="figure">{_with_interval(each)}</p>' for each in outcome.figures)
    details = "".join(f"<li>{_with_interval(each)}</li>" for each in outcome.details)
    parts = [figures, details and f"<ul>{details}</ul>", _paragraph(outcome.basis, "note")]
    return f'<section class="outcome"><h3>{escape(outcome.title)}</h3>{"".join(parts)}</section>'


def _plots(report: Report, trials: Mapping[str, Sequence[ProbeTrials]]) -> Iterator[str]:
    threshold = (
        "A published rule is no single threshold on these scores, so none is marked."
        if report.protocol.rule == "published"
        else "A score at or to the right of the threshold gets in. A band shows how the threshold varies, "
        "since it is set without the wearer's own enrolment."
    )
    yield "<h2>Score distributions</h2>"
    yield _paragraph(
        f"Scores of single probes. The less the two overlap, the better. {threshold} "
        "The leftmost bar holds all lower scores.",
        "note",
    )
    for name, result in report.methods.items():
        svg = plots.score_distributions(name, trials[name], result.threshold_range)
        yield _image(svg, f"Genuine and impostor scores of {name}")
    yield "<h2>Detection error tradeoff</h2>"
    yield _paragraph(
        "Each curve shows what every possible threshold would give on single probes. Lower left is better. "
        "A mark beyond the scale sits on its edge.",
        "note",
    )
    yield _image(plots.det_curves(report, trials), "False rejects against false accepts for each method")


def _section(table: Table) -> str:
    return f"<h2>{escape(table.title)}</h2>{_noted(table)}"


def _noted(table: Table) -> str:
    grid = _grid(table)
    if len(table.rows) > _OPEN_ROWS:
        grid = _folded(f"{len(table.rows)} rows", grid, is_open=False)
    return _paragraph(table.note, "note") + grid if table.note else grid


def _grid(table: Table) -> str:
    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in table.headings)
    body = "".join(f"<tr>{''.join(map(_cell, row.values()))}</tr>" for row in table.rows)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _cell(text: str) -> str:
    return f"<td>{_with_interval(text)}</td>"


def _with_interval(text: str) -> str:
    return _BRACKETS.sub(r'<span class="interval">\g<0></span>', escape(text))


def _folded(summary: str, content: str, *, is_open: bool) -> str:
    return f"<details{' open' * is_open}><summary>{escape(summary)}</summary>{content}</details>"


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def _image(svg: str, description: str) -> str:
    encoded = b64encode(svg.encode()).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{encoded}">'
