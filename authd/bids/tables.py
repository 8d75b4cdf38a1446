"""The tab-separated tables of BIDS."""

import csv
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from authd.bids.data_set import DataSetError
from authd.bids.text import quoted, read_text
from authd.store.files import replacing

MISSING = "n/a"
Row = dict[str, str]
_LARGEST_NUMBER = 1e15


@dataclass(frozen=True)
class Line:
    """One row of a table, which knows its place so that an error can name it."""

    file: Path
    number: int
    cells: Row  # by the column's name as BIDS would spell it

    def get(self, column: str) -> str | None:
        return self.cells.get(column)

    def number_in(self, column: str) -> float | None:
        """Return a cell's number, or None if it is missing. MATLAB writes NaN for that, and R writes NA."""
        cell = self.cells.get(column, "nan")
        try:
            number = math.nan if cell == "NA" else float(cell)
        except ValueError:
            number = math.inf
        if abs(number) > _LARGEST_NUMBER:
            raise self.wrong(column, "a number, with a point before any decimals")
        return None if math.isnan(number) else number

    def wrong(self, column: str, expected: str) -> DataSetError:
        """Build the error for a cell that is not what it should be."""
        cell = quoted(self.cells.get(column, MISSING))
        return self.error(f"{column} is {cell}, but must be {expected}. Correct it.")

    def error(self, message: str) -> DataSetError:
        return DataSetError(f"{self.file}, line {self.number}: {message}")


def read_table(file: Path, required: str | None = None) -> list[Row]:
    """Return the rows under the header. A cell that is missing is left out of its row.

    Raises `DataSetError` if the file is not a table, is far too large, or lacks a required column.
    """
    return [row for _, row in _rows(file, required)]


def read_lines(file: Path, required: str) -> Iterator[Line]:
    """Yield the rows of a table that must have a certain column."""
    for number, row in _rows(file, required):
        yield Line(file, number, {_plain(name): cell for name, cell in row.items()})


def _columns_of(file: Path) -> list[str]:
    lines = (_cells(line) for line in read_text(file).split("\n"))
    return [name for name in next((cells for cells in lines if any(cells)), []) if name]


def _rows(file: Path, required: str | None) -> Iterator[tuple[int, Row]]:
    """Yield each row with the number of its line. Blank lines and tabs at a line's end are passed over."""
    header: list[str] = []
    for number, line in enumerate(read_text(file).split("\n"), 1):
        cells = _cells(line)
        if not any(cells):
            continue
        if not header:
            header = _header(file, cells, required)
            continue
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise DataSetError(
                f"{file}, line {number}: the header has {len(header)} columns, but this row has "
                f"{len(cells)}. Put one tab between cells, and {MISSING} where a value is missing."
            )
        named = zip(header, cells, strict=False)
        yield number, {name: cell for name, cell in named if name and cell.lower() not in (MISSING, "")}


def _cells(line: str) -> list[str]:
    """Split one line. Quotes may enclose a cell that holds a tab, and a stray quote is only text."""
    cells = line.split("\t")
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter="\t", strict=True))
    return [cell.strip() for cell in cells]


def _plain(name: str) -> str:
    """Spell a column's name as BIDS does, so that "Trial Type" is found as "trial_type"."""
    return name.lower().replace(" ", "_").replace("-", "_")


def _header(file: Path, cells: list[str], required: str | None) -> list[str]:
    names = Counter(_plain(cell) for cell in cells if cell)
    if required and required not in names:
        raise DataSetError(
            f"{file} has no column {required}. Its first line must name the columns, with tabs between them."
        )
    if repeated := [name for name, count in names.items() if count > 1]:
        raise DataSetError(f"{file} has two columns named {quoted(repeated[0])}. Remove one.")
    last_named = max(place for place, cell in enumerate(cells) if cell)
    return cells[: last_named + 1]


def write_table(file: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Replace a table in one step. Where a row lacks a column, the cell is marked as missing."""
    with replacing(file) as draft, draft.open("w", encoding="utf-8", newline="") as lines:
        writer = csv.DictWriter(lines, columns, restval=MISSING, delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def update_table(file: Path, column: str, key: str, row: Row | None, *, sort: bool = True) -> None:
    """Change or add the row that has `key` in `column`, or with None remove it. Other columns are kept.

    The rows are sorted, so that their order does not tell who came when. Without `sort`, the row goes last.
    """
    rows, header = (read_table(file, column), _columns_of(file)) if file.exists() else ([], [])
    columns = dict.fromkeys([*header, column, *(row or ())])
    kept = [each for each in rows if each.get(column) != key]
    if row is not None:
        earlier = next((each for each in rows if each.get(column) == key), {})
        kept.append({name: cell for name, cell in (earlier | row).items() if cell})
    if sort:
        kept.sort(key=lambda each: each.get(column, ""))
    write_table(file, list(columns), kept)
