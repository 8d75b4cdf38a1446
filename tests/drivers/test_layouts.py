"""Known recorders' tables without their header or with other headings, and cells that list samples."""

import csv
import re

import numpy as np
import pytest

from drivers.errors import RecordingError
from drivers.files import read_recording
from tests.drivers.rigs import COUNT, counts_of, gap_rows
from tests.drivers.test_tables import COUNTS, MINDWAVE, MUSE, assert_reads, table

OFFSET = MUSE + 800
FOUR = "{:.4f},{:.4f},{:.4f},{:.4f}"
WAVE = np.round(200 * np.sin(np.arange(40_960) / 9)).astype(int)


def test_files_from_the_field_read_as_listed(field):
    with (field / "expected.csv").open() as listing:
        rows = list(csv.DictReader(listing))
    assert len(rows) >= 4
    for row in rows:
        recording = read_recording(field / row["file"], headset=row["headset"])
        assert recording.profile.rate_hz == float(row["rate_hz"])
        assert recording.seconds == pytest.approx(float(row["seconds"]), abs=0.01)
        trials = list(range(2048, 20_480, 2048)) if "separate trial" in str(row) else []
        assert gap_rows(recording.block) == trials


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("samples", "muse-mindmonitor.csv"),
        ("samples", "muse-direct.csv"),
        ("samples", "mindwave-openvibe.csv"),
        ("reported", "muse-zero-rail.csv"),
        ("reported", "mindwave-list-cells.csv"),
    ],
)
def test_real_tables_read_alike_with_no_header_or_one_in_words(request, folder, name):
    data = (request.getfixturevalue(folder) / name).read_bytes()
    header, rows = data.split(b"\n", 1)
    in_words = re.sub(rb"_|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=\d)", b" ", header).title()
    expected = read_recording(data)
    for changed in (rows, in_words + b"\n" + rows):
        recording = read_recording(changed, headset=expected.profile.headset)
        np.testing.assert_array_equal(recording.block.samples, expected.block.samples)
        assert recording.profile.rate_hz == expected.profile.rate_hz


@pytest.mark.parametrize("first", ["", "{n},"])
@pytest.mark.parametrize("others", [12, 37])
def test_mind_monitor_without_its_header(first, others):
    row = first + "{clock:%Y-%m-%d %H:%M:%S.%f}," + "0.61,-0.2," * 10 + FOUR + ",1.0" * others
    assert_reads(table("", row, OFFSET, 256), OFFSET, 256, headset="muse")


def test_muse_direct_without_its_header():
    rows = "{unix}," + FOUR + ",nan,nan" + "," * 40 + "\n{unix}" + "," * 7 + "0.1,0.2,0.9" + "," * 37
    assert_reads(table("", rows, OFFSET, 256), OFFSET, 256, headset="muse")


@pytest.mark.parametrize(
    "header", ["", "Timestamp Ms,Poor Signal,Eeg Raw Value,Eeg Raw Value Volts,Attention,Tag"]
)
def test_eeg_id_without_its_header_or_with_words(header):
    text = table(header, "{ms:.0f},26,{:.0f},{},69,Tag0", np.hstack([COUNTS, COUNTS * COUNT / 1e6]), 512)
    assert_reads(text, MINDWAVE, 512)
    assert set(read_recording(text.encode()).block.poor_signal) == {26}


def test_electrodes_may_be_named_by_their_places():
    header = "Time,Right ear,Right forehead,Left forehead,Left ear"
    assert_reads(table(header, "{s}," + FOUR, MUSE[:, ::-1], 256), MUSE, 256)


def test_an_athenas_eight_inputs_without_a_header():
    values = np.round(np.hstack([MUSE, MUSE[::-1]]) * 9) * 1450 / 16383
    assert_reads(table("", f"{{unix}},{FOUR},{FOUR}", values, 256), values[:, :4], 256, headset="muse")


SPELLINGS = {
    "quoted": lambda counts: f'"{counts.tolist()}"',
    "bare": lambda counts: str(counts.tolist()),
    "strings": lambda counts: f'"{counts.astype(str).tolist()}"',
    "numpy's numbers": lambda counts: f'"{list(counts)}"',
    "wrapped by numpy": lambda counts: f'"{np.array2string(counts, threshold=len(counts))}"',
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("header", "lists"), [("", 20), ("attention,raw,label\n", 20), ("", 1)])
def test_a_cell_may_list_any_number_of_samples(spelling, header, lists):
    text = header + "".join(f"56,{SPELLINGS[spelling](part)},0\n" for part in np.split(WAVE, lists))
    block = read_recording(text.encode(), headset="mindwave").block
    assert (counts_of(block), gap_rows(block)) == (WAVE.tolist(), [])


@pytest.mark.parametrize("start", ["", "{},"])
def test_lists_that_do_not_join_are_separate_trials(start):
    trials = np.split(WAVE, 20)[::3]
    text = "".join(f'{start.format(1.7e9 + 12 * at)}"{trial.tolist()}"\n' for at, trial in enumerate(trials))
    recording = read_recording(text.encode(), headset="mindwave")
    assert (recording.profile.rate_hz, gap_rows(recording.block)) == (512, list(range(2048, 7 * 2048, 2048)))


def test_lists_that_are_doubtful_or_endless_are_refused():
    cell = f'"{WAVE[:512].tolist()}"'
    refusals = {
        "not clear which": "".join(f"{count},{cell},{cell}\n" for count in COUNTS[:30, 0]),
        "band powers": "time,delta\n" + f"7,{cell}\n" * 9,
        "incomplete": f"raw\n{cell}\n{cell[:700]}",
        "too long": "raw\n[" + "12, " * 2_000_000,
    }
    for words, text in refusals.items():
        with pytest.raises(RecordingError, match=words):
            read_recording(text.encode(), headset="mindwave")


@pytest.mark.parametrize("length", [8, 2048, 20_480])
def test_a_bare_list_on_each_line_is_no_json(length):
    text = "".join(f"{part.tolist()}\n" for part in WAVE.reshape(-1, length))
    block = read_recording(text.encode(), headset="mindwave").block
    assert (counts_of(block), gap_rows(block)) == (WAVE.tolist(), [])


@pytest.mark.parametrize("length", [2, 4, 8, 10, 5120])
def test_a_real_signal_in_lists_of_any_length_has_no_gap(samples, length):
    counts = counts_of(read_recording(samples / "mindwave-openvibe.csv").block)[:10_240]
    text = "".join(f'40,50,0,"{counts[at : at + length]}"\n' for at in range(0, len(counts), length))
    block = read_recording(text.encode(), headset="mindwave").block
    assert (counts_of(block), gap_rows(block)) == (counts, [])


@pytest.mark.parametrize(
    "levels", [[900_000, 200_000, 40_000, 30_000, 20_000, 20_000, 9000, 5000], [100] * 8, [100] * 4]
)
@pytest.mark.parametrize("row", ['40,50,"{}"\n', "{}\n"])
def test_short_lists_of_band_powers_or_channels_are_no_signal(levels, row):
    rows = (np.random.default_rng(0).lognormal(size=(300, len(levels))) * levels).astype(int)
    with pytest.raises(RecordingError):
        read_recording("".join(map(row.format, rows.tolist())).encode(), headset="mindwave")


@pytest.mark.parametrize(
    "header",
    [
        "Front left,Front right,Back left,Back right",
        "leftForehead,rightForehead,leftEar,rightEar",
        "Frontal L (uV),Frontal R (uV),Temporal L (uV),Temporal R (uV)",
    ],
)
def test_other_words_for_the_places(header):
    text = table(f"Time,{header}", "{s}," + FOUR, MUSE[:, [1, 2, 0, 3]], 256)
    assert_reads(text, MUSE, 256, headset="muse")
    assert read_recording(text.encode()).warnings == ()


@pytest.mark.parametrize(
    ("header", "taken"),
    [
        ("vl,vr,hl,hr", "'vl' as TP9, 'vr' as AF7, 'hl' as AF8, 'hr' as TP10"),
        ("s2,s3,s1,s4", "'s2' as TP9, 's3' as AF7, 's1' as AF8, 's4' as TP10"),
        ("s1,s2,s3,s4", None),
        ("ch1,ch2,ch3,ch4", None),
    ],
)
def test_unknown_headings_that_are_read_by_position_get_a_warning(header, taken):
    text = table(f"Time,{header}", "{s}," + FOUR, MUSE, 256)
    warnings = read_recording(text.encode(), headset="muse").warnings
    assert [taken in warning for warning in warnings] == ([True] if taken else [])
