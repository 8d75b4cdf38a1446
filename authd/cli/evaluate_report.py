"""`evaluate`'s report on the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from itertools import takewhile

from authd.cli.common import print_table
from authd.evaluation.presentation import opening
from authd.evaluation.presentation.answer_tables import answer_tables, each_person
from authd.evaluation.presentation.tables import LEGEND, Table, describe, person_table, summary_tables
from authd.evaluation.results import Report

# The headings of the columns that say what a row is about.
_LABELS = ("Method", "Threshold", "Learning", "Person", "Task", "Days", "Feature", "Electrodes", "Challenges")
_GAP = 2
_WIDTH_OF_A_FILE = 400


def print_report(report: Report, *, by_person: bool) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _WIDTH_OF_A_FILE

    def say(text: str, indent: str = "") -> None:
        lines = textwrap.fill(
            text, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
        )
        print(lines, flush=True)

    def show(table: Table) -> None:
        print()
        say(f"{table.title}. {table.note}" if table.note else table.title)
        for headings in column_groups(table, width):
            print_table(headings, [[row[heading] for heading in headings] for row in table.rows])

    say(f"{opening.TITLE}. {opening.scope(report)}")
    if report.notice:
        say(report.notice)
    for outcome in opening.all_outcomes(report):
        print(f"\n{outcome.title}")
        for sentence in (*outcome.figures, *outcome.details, outcome.basis):
            say(sentence, indent="  ")
    for table in each_person(report):
        show(table)
    print()
    say(opening.how_to_read(report))
    for warning in report.warnings:
        say(f"Warning: {warning}")
    for table in answer_tables(report):
        show(table)
    if not report.methods:
        return
    print()
    say(describe(report))
    for table in summary_tables(report):
        show(table)
    for name, result in report.methods.items() if by_person else ():
        show(person_table(name, result))
    print()
    say(LEGEND)


def column_groups(table: Table, width: int) -> Iterator[list[str]]:
    """A table too wide for the terminal goes in parts, each with the labels, so that no figure is folded."""
    sizes = {name: max(len(name), *(len(row[name]) for row in table.rows)) + _GAP for name in table.headings}
    group = labels = list(takewhile(_LABELS.__contains__, table.headings))
    for heading in table.headings[len(labels) :]:
        if group != labels and sum(sizes[name] for name in (*group, heading)) > width + _GAP:
            yield group
            group = labels
        group = [*group, heading]
    yield group
