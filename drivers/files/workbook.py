"""Turns a spreadsheet's sheets into CSV, which is then read as any other table. Manifests use this too.

Calamine reads Excel's formats (xlsx, xlsm, xlsb and xls) and OpenDocument's (ods). It runs in a process of
its own (see `isolation`), because it allocates every cell between a sheet's furthest corners.
"""

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeVar

from drivers.electrodes import listing
from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.files.archive import check_unpacked_size, unpacked_size_of_document
from drivers.files.extra import needing
from drivers.files.isolation import limit_to, run_isolated
from drivers.files.request import Request

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

Result = TypeVar("Result")

_OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"  # an xls file, or a later one that has a password
_OVER_CALAMINES_LIMIT = "limit exceeded"  # in its error for a sheet of over 100 million cells
_FAULT_IN_A_LINE = re.compile(r"line \d", re.IGNORECASE)
_LIBRARY_BYTES = 64 << 20
_MOST_SHEETS = 256
_LARGEST_EXACT_INTEGER = 1 << 53


def is_old_workbook(opening: bytes) -> bool:
    """Say whether a file that opens with these bytes is in Office's binary format. Later formats are zips."""
    return opening.startswith(_OLD_OFFICE_MAGIC)


def read_workbook(data: bytes, request: Request, read: Callable[[bytes], Result]) -> Result:
    """Call `read` with each visible sheet, as CSV in UTF-8, and return its result for the one that it takes.

    Raises `RecordingError` if it takes several. If it takes none, it says what is amiss in the largest.
    """
    size_bytes = len(data) if is_old_workbook(data) else unpacked_size_of_document(data, request)
    with needing("a spreadsheet", "python_calamine"):
        sheets = run_isolated(_sheets_as_csv, data, size_bytes, request)
    if not sheets:
        raise RecordingError("The spreadsheet is empty; check that it is the right file.")

    results: dict[str, Result] = {}
    errors: dict[str, RecordingError] = {}
    for name, text in sheets.items():
        try:
            results[name] = read(text)
        except RecordingTooLargeError:
            raise
        except RecordingError as error:
            errors[name] = error
    # A sheet with a fault in one line was meant to be read, so another must not quietly take its place.
    faulty = [name for name, error in errors.items() if _FAULT_IN_A_LINE.match(str(error))]
    if len(results) > 1:
        raise RecordingError(
            f"The spreadsheet has several sheets that could be meant ({listing(list(results))}); "
            "hide the others, or save each as a file of its own."
        )
    if results and not faulty:
        return results.popitem()[1]
    largest = max(faulty or sheets, key=lambda name: len(sheets[name]))
    if len(sheets) == 1:
        raise errors[largest]
    raise RecordingError(f"In the sheet '{listing([largest])}': {errors[largest]}")


def _sheets_as_csv(data: bytes, size_bytes: int, request: Request) -> dict[str, bytes]:
    """Return each visible sheet that is not empty, by its name. This runs in its own process."""
    import python_calamine as calamine

    limit_to(size_bytes, _LIBRARY_BYTES)
    try:
        return _read_sheets(calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)), len(data), request)
    except calamine.PasswordError:
        raise RecordingError("The spreadsheet has a password; save a copy without one.") from None
    except calamine.CalamineError as error:
        if _OVER_CALAMINES_LIMIT in str(error):
            raise MemoryError from None
        raise RecordingError(
            "The file is not a spreadsheet, or is a damaged one; copy it again, or save it as CSV."
        ) from None


def _read_sheets(workbook: "CalamineWorkbook", packed_bytes: int, request: Request) -> dict[str, bytes]:
    import python_calamine as calamine

    if len(workbook.sheets_metadata) > _MOST_SHEETS:
        raise RecordingError("The spreadsheet has too many sheets; save the one that is meant as CSV.")

    sheets = {}
    written_bytes = 0
    for about in workbook.sheets_metadata:
        if (
            about.typ != calamine.SheetTypeEnum.WorkSheet
            or about.visible != calamine.SheetVisibleEnum.Visible
        ):
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.start is None:
            continue
        text = io.BytesIO()
        for line in _lines(sheet.iter_rows(preserve_errors=True), sheet.width):
            written_bytes += text.write(line.encode())
            check_unpacked_size(written_bytes, packed_bytes, request)
        sheets[about.name] = text.getvalue()
    return sheets


def _lines(rows: Iterable[Sequence[object]], width: int) -> Iterable[str]:
    """Yield a line of CSV for each row, so that a message's line number is the sheet's row number.

    A sheet of one column is left unquoted. It may be a CSV file that was opened with the wrong delimiter.
    """
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\n")
    for row in rows:
        cells = [_text_of(cell) for cell in row[-width:]]
        if width == 1:
            yield cells[0] + "\n"
            continue
        line.seek(0)
        line.truncate()
        writer.writerow(cells)
        yield line.getvalue()


def _text_of(cell: object) -> str:
    """Write a cell's value in full, however the sheet shows it. An error, such as #DIV/0!, is "n/a"."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < _LARGEST_EXACT_INTEGER else repr(cell)
    if isinstance(cell, str):
        return " ".join(cell.splitlines())
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, datetime.datetime | datetime.time | int):
        return str(cell)
    if isinstance(cell, datetime.date):  # Calamine gives a time stamp that falls on midnight as a date too
        return f"{cell} 00:00:00"
    return "n/a"
