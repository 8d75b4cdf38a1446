"""Recordings and manifests that were saved as spreadsheets."""

import datetime
import io
import sys

import numpy as np
import openpyxl
import pytest
import xlwt

from authd.evaluation.manifest import ManifestError, read_manifest
from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.files import read_recording
from tests.drivers.rigs import ELECTRODES, gap_rows, muse_rows, zipped

ROWS = muse_rows(512)
TABLE = [["timestamps", *ELECTRODES]] + [[1.7e9 + at / 256, *row] for at, row in enumerate(ROWS.tolist())]


def content_of(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    return content_of(book)


def xls(**sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(number, column, value)
    return content_of(book)


def ods(**sheets):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    content = ""
    for name, rows in sheets.items():
        content += f'<table:table table:name="{name}">'
        content += "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        # LibreOffice fills a formatted sheet to its edges with empty cells.
        content += f'<table:table-row table:number-rows-repeated="{1_048_576 - len(rows)}">'
        content += '<table:table-cell table:number-columns-repeated="16384"/></table:table-row></table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{content}</office:spreadsheet>",
        }
    )


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_the_sheet_with_the_recording_is_read(save):
    recording = read_recording(save(notes=[["Subject", 7]], eeg=[["Resting, eyes shut"], [], *TABLE]))
    assert (recording.profile.rate_hz, gap_rows(recording.block)) == (256, [])
    np.testing.assert_array_equal(recording.block.samples, ROWS)


def test_dates_errors_and_hidden_sheets():
    start = datetime.datetime(2026, 3, 1, 23, 59, 59)
    rows = [[start + datetime.timedelta(seconds=at / 256), *row] for at, row in enumerate(ROWS.tolist())]
    rows[9][2] = "#DIV/0!"
    block = read_recording(xlsx(hidden=TABLE, eeg=[TABLE[0], *rows])).block
    assert (len(block), gap_rows(block), np.argwhere(np.isnan(block.samples)).tolist()) == (512, [], [[9, 1]])


def test_a_csv_file_that_was_opened_into_one_column():
    lines = [[",".join(map(str, row))] for row in TABLE]
    np.testing.assert_array_equal(read_recording(xlsx(eeg=lines)).block.samples, ROWS)


def test_doubt_and_faults_name_the_sheet_and_the_row():
    with pytest.raises(RecordingError, match=r"several sheets .*\(first, second\)"):
        read_recording(xlsx(first=TABLE, second=TABLE))
    with pytest.raises(RecordingError, match="sheet 'eeg': Line 516 has '1x'"):
        read_recording(xlsx(sound=TABLE, eeg=[[], [], *TABLE, [1.7e9 + 2, "1x", 1, 2, 3]]))


@pytest.mark.parametrize("corner", ["XFD1048576", "J1048576"])
def test_a_far_cell_is_refused_and_the_process_lives(corner):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[corner] = 1
    with pytest.raises(RecordingTooLargeError, match="stray cells"):
        read_recording(content_of(book))


def test_a_workbook_keeps_to_the_limits():
    with pytest.raises(RecordingTooLargeError, match="150 times"):
        read_recording(zipped({"[Content_Types].xml": b"", "xl/sharedStrings.xml": b" " * 20_000_000}))
    data = xlsx(eeg=TABLE)
    for limit in ({"max_seconds": 1.5}, {"max_bytes": len(data)}):
        with pytest.raises(RecordingTooLargeError, match="limit"):
            read_recording(data, **limit)


def test_a_manifest_may_be_a_spreadsheet(tmp_path):
    for name in ("a.edf", "b, later.edf"):
        (tmp_path / name).touch()
    rows = [
        ["Path", "Person", "Day", "Role"],
        ["a.edf", 7, datetime.date(2026, 3, 2), "enroll"],
        ["b, later.edf", 7, datetime.datetime(2026, 4, 3, 14, 30), "probe"],
    ]
    (tmp_path / "manifest.xlsx").write_bytes(xlsx(notes=[["By Zoë"]], files=rows))
    entries = read_manifest(tmp_path).entries
    assert [(entry.path, entry.person, entry.day) for entry in entries] == [
        ("a.edf", "7", 0),
        ("b, later.edf", "7", 32),
    ]


def test_without_the_extra_the_refusal_names_it(tmp_path, monkeypatch):
    (path := tmp_path / "a.xls").write_bytes(xls(eeg=TABLE))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(RecordingError, match=r"eeg-authd\[study\]"):
        read_recording(path)
    with pytest.raises(ManifestError, match=r"eeg-authd\[study\]"):
        read_manifest(path)
