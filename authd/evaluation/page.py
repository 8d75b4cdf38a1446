"""The HTML report: one file, with no script and nothing loaded from outside."""

from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from authd.evaluation import plots
from authd.evaluation.results import Report
from authd.evaluation.tables import LEGEND, Table, describe, person_table, summary_tables
from authd.evaluation.trials import Trial

# A longer table starts folded.
_OPEN_ROWS = 16
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2630; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1.25rem; }
h1 { font-size: 1.7rem; margin-bottom: .25rem; }
h2 { font-size: 1.15rem; margin: 2rem 0 .25rem; }
p { margin: .25rem 0 .6rem; }
.note, .interval { color: #5b6672; }
.note { font-size: .9rem; }
.interval { font-size: .82em; }
.warning { background: #fff4dc; border-left: 4px solid #d99100; padding: .45rem .75rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem 1.1rem .3rem 0; text-align: left; border-bottom: 1px solid #e3e6ea; }
th { font-size: .85rem; vertical-align: bottom; max-width: 9rem; border-color: #8a939c; }
td { white-space: nowrap; }
tbody tr:hover { background: #f3f6f9; }
details { margin: .6rem 0; }
summary { cursor: pointer; font-weight: 600; }
img { max-width: 100%; height: auto; }
"""


def render_page(report: Report, trials: Mapping[str, Sequence[Trial]]) -> str:
    title = escape(f"Accuracy on {report.set}")
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<meta http-equiv="Content-Security-Policy" '
            """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">""",
            f"<title>{title}</title><style>{_STYLE}</style><main><h1>{title}</h1>",
            *_body(report, trials),
            "</main></html>\n",
        ]
    )


def _body(report: Report, trials: Mapping[str, Sequence[Trial]]) -> Iterator[str]:
    verification, decisions, *tables = summary_tables(report)
    yield _paragraph(describe(report))
    yield from (_paragraph(warning, "warning") for warning in report.warnings)
    yield _paragraph(LEGEND, "note")
    yield from map(_section, (verification, decisions))
    yield "<h2>Detection error tradeoff</h2>"
    yield _paragraph("Lower left is better. A dot marks each equal error rate.", "note")
    yield _image(plots.det_curves(trials), "False rejects against false accepts for each method")
    yield "<h2>Score distributions</h2>"
    yield _paragraph("The less the two overlap, the better. The leftmost bar holds all lower scores.", "note")
    for name in report.methods:
        yield _image(plots.score_distributions(name, trials[name]), f"Genuine and impostor scores of {name}")
    yield from map(_section, tables)
    yield "<h2>By person</h2>"
    for name, result in report.methods.items():
        parts = [_paragraph(f"{who} failed to enrol. {why}") for who, why in result.failed_to_enrol.items()]
        if result.identification:
            parts.append(_image(plots.confusion(name, result.identification), f"Confusion matrix of {name}"))
        if (table := person_table(name, result)).rows:
            parts += [_paragraph(table.note, "note"), _grid(table)]
        yield _folded(name, "".join(parts), is_open=len(report.methods) == 1)


def _section(table: Table) -> str:
    grid = _grid(table)
    if len(table.rows) > _OPEN_ROWS:
        grid = _folded(f"{len(table.rows)} rows", grid, is_open=False)
    return f"<h2>{escape(table.title)}</h2>{_paragraph(table.note, 'note') if table.note else ''}{grid}"


def _grid(table: Table) -> str:
    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in table.headings)
    body = "".join(f"<tr>{''.join(map(_cell, row.values()))}</tr>" for row in table.rows)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _cell(text: str) -> str:
    value, bracket, interval = escape(text).partition(" (")
    return f'<td>{value}<span class="interval">{bracket}{interval}</span></td>'


def _folded(summary: str, content: str, *, is_open: bool) -> str:
    return f"<details{' open' * is_open}><summary>{escape(summary)}</summary>{content}</details>"


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def _image(svg: str, description: str) -> str:
    encoded = b64encode(svg.encode()).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{encoded}">'
