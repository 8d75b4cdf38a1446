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
        (b"PK\x03\x04\x14\x00", "a spreadsheet workbook; save it as CSV"),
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
