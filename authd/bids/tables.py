"""The tab-separated tables of BIDS."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from authd.store.files import replacing

MISSING = "n/a"
Row = dict[str, str]


def read_table(file: Path) -> list[Row]:
    """Return the rows under the header. A cell that is missing is left out of its row."""
    with file.open(encoding="utf-8-sig", newline="") as lines:
        rows = csv.DictReader(lines, delimiter="\t")
        return [{name: cell for name, cell in row.items() if cell not in (MISSING, "", None)} for row in rows]


def write_table(file: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Replace a table in one step. Where a row lacks a column, the cell is marked as missing."""
    with replacing(file) as draft, draft.open("w", encoding="utf-8", newline="") as lines:
        writer = csv.DictWriter(lines, columns, restval=MISSING, delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def update_table(file: Path, column: str, key: str, row: Row | None) -> None:
    """Change or add the row that has `key` in `column`, or with None remove it. Other columns are kept.

    The rows are sorted, so that their order does not tell who came when.
    """
    rows = read_table(file) if file.exists() else []
    columns = dict.fromkeys([column, *(row or ()), *(name for each in rows for name in each)])
    kept = [each for each in rows if each.get(column) != key]
    if row is not None:
        earlier = next((each for each in rows if each.get(column) == key), {})
        kept.append({name: cell for name, cell in (earlier | row).items() if cell})
    write_table(file, list(columns), sorted(kept, key=lambda each: each.get(column, "")))
