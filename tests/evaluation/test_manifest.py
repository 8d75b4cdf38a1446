import calendar
import re

import pytest

from authd.evaluation.manifest import ManifestError, read_manifest

HEADER = "path,person,day,task,role\n"
CLEAN = HEADER + "in/a.edf,Zoë,0,relax,enroll\nin/b.edf,Zoë,12,song,probe\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("a.edf", "b.edf"):
        (tmp_path / "in" / name).touch()

    def read(content):
        (tmp_path / "manifest.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        entries = read_manifest(tmp_path / "manifest.csv").entries
        return [(entry.file.name, entry.person, entry.day, entry.task, entry.role) for entry in entries]

    return read


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows code page": CLEAN.encode("cp1252"),
    "semicolons and decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(";12;", ";12,0;"),
    "title and empty rows": "Our recordings,,,,\n\n" + CLEAN.replace("\n", "\n,,,,\n"),
    "letter case": CLEAN.replace(HEADER, HEADER.title()).replace("probe", "PROBE").replace("song", "Song"),
    "spaces and quotes": CLEAN.replace(",", ", ").replace("Zoë", '"Zoë"'),
    "backslashes": CLEAN.replace("/", "\\"),
    "decomposed accent": CLEAN.replace("ë", "e\u0308", 1),
    "dates": CLEAN.replace(",0,", ",2026-01-25,").replace(",12,", ",2026/2/6 09:30,"),
    "comment": CLEAN + "# More to come\n",
    "other columns": "role,x,task,day,person,path\nenrol,x,relax,0,Zoë,in/a.edf\nprobe,,song,12,Zoë,in/b.edf",
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_manifest_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == [("a.edf", "Zoë", 0, "relax", "enroll"), ("b.edf", "Zoë", 12, "song", "probe")]


def test_day_and_task_may_be_left_out(read):
    assert read("person,path,role\n#007,in/a.edf,extra") == [("a.edf", "#007", 0, "", "extra")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header row"),
        (CLEAN.replace("person", "who"), "the header on line 1 has no column person"),
        (HEADER, "lists no recordings"),
        (b"PK\x03\x04\x14\x00", "cut short or damaged"),
        (bytes(range(256)), "not text"),
        (CLEAN.replace("Zoë", "Зоя").encode("cp1251"), "line 2 is in an unknown code page"),
        (CLEAN.encode() + b"# \xe9", "line 2 is in an unknown code page"),
        (CLEAN.replace("task", "day"), "two columns are named day"),
        (CLEAN.replace("b.edf", "c.edf"), "line 3: there is no file 'in/c.edf'"),
        (CLEAN.replace("b.edf", "../in/a.edf"), "line 3: 'in/../in/a.edf' is on line 2 too"),
        (CLEAN.replace("probe", "test"), "line 3: role 'test' is unknown"),
        (CLEAN.replace("Zoë", "", 1), "line 2: person is empty"),
        (CLEAN.replace("Zoë", "ZOË", 1), "differs from 'ZOË' only in case"),
        (CLEAN.replace("song", "\x1b[2J"), "line 3: .* holds a control character"),
        (CLEAN.replace("song", "a,b"), "line 3 has more cells than the header"),
        (CLEAN.replace("12", "-1"), "day '-1' is not understood"),
        (CLEAN.replace("12", "1.000"), "day '1.000' is not understood"),
        (CLEAN.replace("12", "01/02/2026"), "day '01/02/2026' is not understood"),
        (CLEAN.replace("12", "2026-02-30"), "day '2026-02-30' is not understood"),
        (CLEAN.replace("12", "2026-02-01"), "mixes dates and numbers"),
    ],
)
def test_a_bad_manifest_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ManifestError, match=message) as refusal:
        read(content)
    assert "manifest.csv" in str(refusal.value)


def dated(first, second):
    return CLEAN.replace(",0,", f',"{first}",').replace(",12,", f',"{second}",')


SECOND_OF_MARCH = """
    2 Mar 2026|March 2, 2026|02-Mar-26|2026/03/02|2MAR2026|Mar. 2nd, 2026|2nd of March 2026|2026-Mar-02
    Monday, March 2, 2026|Mon 2 Mar '26 9:30 PM|Mon Mar  2 09:30:00 CET 2026|March 2, 2026 at 9am|20260302
    Mon, 02 Mar 2026 23:30:00 -0500|2026-03-02T09:30:00.5+01:00|20260302T093000Z|2026-03-02 (Mon)
    Mon 02/03/2026|Mon 3/2/2026 9:30|Montag, 2. März 2026|02. Mrz 26|lundi 2 mars 2026|2 de marzo de 2026
    2026年3月2日|2026년 3월 2일|2\u00a0Mar\u00a02026 9:30\u202fAM
"""


def test_dates_as_people_and_spreadsheets_write_them(read):
    for spelling in re.split(r"\||\n +", SECOND_OF_MARCH.strip()):
        assert read(dated("2026-02-18", spelling))[1][2] == 12, spelling


def test_every_month_by_name(read):
    for number, name in enumerate(calendar.month_name[1:], 1):
        for spelling in (name, name[:3]):
            assert read(dated(f"2026-{number}-1", f"13 {spelling} 2026"))[1][2] == 12


@pytest.mark.parametrize(
    "pair", [("18/02/2026", "02/03/2026"), ("2/18/26", "3/2/26 9:30"), ("01.01.2026", "13.01.2026")]
)
def test_one_row_can_settle_the_order_of_a_column(read, pair):
    assert [entry[2] for entry in read(dated(*pair))] == [0, 12]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("01/02/2026", "02/01/2026", "line 2: .* could be 2026-01-02 or 2026-02-01"),
        ("2026-02-18", "02.03.2026", "line 3: .* could be 2026-02-03 or 2026-03-02"),
        ("18/02/26", "19/02/26", "could be 2018-02-26 or 2026-02-18"),
        *(
            ("2026-02-18", bad, "is not understood. Give")
            for bad in ("Mar-26", "2 Mar", "Tue 2 Mar 2026", "2 jui 2026", "30 Feb 2026", "2-3 Mar 2026", "")
        ),
    ],
)
def test_a_date_in_doubt_is_refused(read, first, second, message):
    with pytest.raises(ManifestError, match=message):
        read(dated(first, second))
