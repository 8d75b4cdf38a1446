"""Tables laid out as recording programs lay them out, filled with simulated samples."""

import csv
from datetime import datetime, timedelta

import numpy as np
import pytest

from drivers.errors import RecordingError
from drivers.files import read_recording
from drivers.simulator import simulate
from tests.drivers.rigs import COUNT, gap_rows

UNIX = 1_700_000_000.25
MUSE = simulate("muse", 1, 5, seed=1).block.samples
MINDWAVE = simulate("mindwave", 1, 4, seed=1).block.samples
COUNTS = np.round(MINDWAVE / COUNT).astype(int)


def table(header, row, values, rate, times=None):
    """`row` may use the values by position, the row's number `n`, and its time as `s`, `unix` or `clock`."""
    start = datetime(2024, 2, 1, 23, 59, 57, 250_000)
    times = np.arange(len(values)) / rate if times is None else times
    rows = [
        row.format(*sample, n=n, s=s, unix=UNIX + s, ms=(UNIX + s) * 1e3, clock=start + timedelta(seconds=s))
        for n, (sample, s) in enumerate(zip(values.tolist(), times.tolist(), strict=True))
    ]
    return "".join(f"{line}\n" for line in [header, *rows] if line)


MUSELSL = table(
    "timestamps,TP9,AF7,AF8,TP10,Right AUX", "{unix:.3f},{:.3f},{:.3f},{:.3f},{:.3f},0.0", MUSE, 256
)
NEUROVIEW = table("Time, Value", "{unix:.3f}, {}", COUNTS, 512)


def assert_reads(data, samples, rate, **hints):
    recording = read_recording(data.encode() if isinstance(data, str) else data, **hints)
    assert recording.profile.rate_hz == rate
    np.testing.assert_allclose(recording.block.samples, samples, atol=0.001)
    assert gap_rows(recording.block) == []


@pytest.mark.parametrize(("folder", "fewest"), [("samples", 10), ("reported", 5)])
def test_every_real_sample_reads_as_listed(request, folder, fewest):
    folder = request.getfixturevalue(folder)
    with (folder / "expected.csv").open() as listing:
        readable = [row for row in csv.DictReader(listing) if row["outcome"] == "read"]
    assert len(readable) >= fewest
    for row in readable:
        headset = row["file"].partition("-")[0] if "--headset" in row["note"] else None
        recording = read_recording(folder / row["file"], headset=headset)
        profile, block = recording.profile, recording.block
        assert (profile.rate_hz, " ".join(profile.channels)) == (float(row["rate_hz"]), row["channels"])
        assert len(block) == int(row["samples"])
        assert block.samples[:, 0].std() == pytest.approx(float(row["first_channel_std_uv"]), abs=0.005)
        assert profile.source == "thinkgear" or not block.gaps.any()


@pytest.mark.parametrize(
    ("folder", "name", "words"),
    [
        ("samples", "mindwave-eegid-slow.csv", "every 60 s, which is not raw EEG"),
        ("samples", "muse-mindmonitor-1hz.csv", "recording interval to Constant"),
        ("samples", "mindwave-column.dat", "--headset mindwave"),
        ("reported", "muse-mistyped-site.csv", "TP9 is missing"),
        ("reported", "mindwave-lists.json", "JSON, which is not read"),
        ("reported", "mindwave-polled.csv", "polls for the latest value"),
    ],
)
def test_real_samples_that_cannot_be_read_say_why(request, folder, name, words):
    with pytest.raises(RecordingError, match=words):
        read_recording(request.getfixturevalue(folder) / name)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time, Value", "{clock:%H:%M:%S}, {}"),
        ("Time, Value", "{clock:%I:%M:%S %p}, {}"),
        ("Time (s);Electrode;Sampling Rate", "{s:.6f};{:.10e};512"),
        ("Time:512Hz,Epoch,Electrode,Attention,Delta,Event Id,Event Date", "{s:.10f},0,{:.10f},40,9.5,,"),
        ("timestampMs,poorSignal,eegRawValue,eegRawValueVolts,attention", "{ms:.0f},0,{},1e-5,50"),
        ("Timestamp,Raw,Attention,Meditation", "{clock},{},40,50"),
        ("Date\tTime\tRaw EEG", "{clock:%d/%m/%Y}\t{clock:%H:%M:%S.%f}\t{}"),
        (",time,raw_value", "{n},{s},{}"),
    ],
)
def test_mindwave_layouts(header, row):
    assert_reads(table(header, row, COUNTS, 512), MINDWAVE, 512)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{}"),
        ("", "  {:.7e}"),
        ("", "{},"),
        ("data", "{}"),
        ("trial_1", "{}"),
        ("sep=,", "{}"),
        ("", "{unix:.3f},{}"),
    ],
)
def test_mindwave_dumps_read_once_the_headset_is_named(header, row):
    text = table(header, row, COUNTS, 512)
    assert_reads(text, MINDWAVE, 512, headset="mindwave")
    with pytest.raises(RecordingError, match="--headset"):
        read_recording(text.encode())


FOUR = "{},{},{},{}"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",TP9,AF7,AF8,TP10,Right AUX,timestamps", "{n}," + FOUR + ",nan,{unix}"),
        ("timestamps,TP10,AF8,AF7,TP9,Marker0", "{unix:.3f},{3},{2},{1},{0},0"),
        (
            "Timestamp (ms),TP9 (left ear),AF7 (left forehead),AF8 (right forehead),TP10 (right ear)",
            "{ms}," + FOUR,
        ),
        ("sample_index,t_session_s,TP9,AF7,AF8,TP10", "{n},{s:.6f}," + FOUR),
        ("monotonic_timestamp,tp9,af7,af8,tp10", "{s}," + FOUR),
        (
            "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,HSI_TP9,Elements",
            "{clock},0.5," + FOUR + ",1",
        ),
        ("TimeStamp,RAW_TP9,RAW_FP1,RAW_FP2,RAW_TP10", "{clock:%m/%d/%Y %I:%M:%S %p}," + FOUR),
        ("TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10", "{clock:%Y-%m-%dT%H:%M:%S.%f}+01:00," + FOUR),
        ("timestamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10", "{clock:%Y-%m-%d %H_%M_%S.%f}," + FOUR + ",801.5"),
        (
            "timestamps,eeg_1,eeg_2,eeg_3,eeg_4,eeg_5,drlref_1",
            "{unix:.0f}," + FOUR + ",nan,\n{unix:.0f},,,,,,5",
        ),
        ("", "{unix:.6f}, /muse/eeg, {}, {}, {}, {}\n{unix:.6f}, /muse/acc, 0.1, 0.2, 0.9"),
        ("", "{unix:.6f}, Person0/eeg, {}, {}, {}, {}, nan, nan"),
    ],
)
def test_muse_layouts(header, row):
    assert_reads(table(header, row, MUSE, 256), MUSE, 256)


@pytest.mark.parametrize("rate", [220, 500, 250])
def test_the_rate_comes_from_the_times(rate):
    assert_reads(table("time,TP9,AF7,AF8,TP10", "{unix:.3f}," + FOUR, MUSE, rate), MUSE, rate)


def test_loss_does_not_make_a_later_muse_pass_for_a_slower_one():
    def stamped(values, stamp, rate):
        return table("time,TP9,AF7,AF8,TP10", f"{{unix:{stamp}}},{FOUR}", values, rate)

    of_2014 = np.round(MUSE / 1.645) * 1.645
    assert_reads(stamped(of_2014, ".0f", 220), of_2014, 220)
    assert_reads(stamped(MUSE, ".3f", 247.3), MUSE, 256)
    with pytest.raises(RecordingError, match="may have been lost"):
        read_recording(stamped(MUSE, ".0f", 220).encode())


@pytest.mark.parametrize(
    ("header", "values", "samples"),
    [
        ("time,Fp1 (uV)", COUNTS, COUNTS),
        ("time,Fp1", MINDWAVE * 1e-6, MINDWAVE),
        ("time,raw", MINDWAVE, MINDWAVE),
        ("time,Fp1\ns,mV", MINDWAVE / 1000, MINDWAVE),
    ],
    ids=["stated", "volts that are whole counts", "microvolts that are", "in a second row"],
)
def test_units_come_from_the_file(header, values, samples):
    assert_reads(table(header, "{s},{}", values, 512), samples, 512)


SAVED_AGAIN = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "unmarked UTF-16": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: f"Séance, 1 février\n\n{text}".encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: "".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) + "\n"
        for line in text.splitlines()
    ),
    "upper case": str.upper,
    "empty rows": lambda text: text.replace("0\n", "0\n,,\n\n"),
    "repeated header": lambda text: text + text.partition("\n")[0],
    "no last line feed": str.rstrip,
}


@pytest.mark.parametrize("change", SAVED_AGAIN)
def test_saving_again_changes_nothing(change):
    assert_reads(SAVED_AGAIN[change](MUSELSL), MUSE, 256)
    assert_reads(SAVED_AGAIN[change](NEUROVIEW), MINDWAVE, 512)


STAMPS = {
    "even": (lambda due, noise: due, 0.1, 0),
    "bursts": (lambda due, noise: np.ceil(due / 0.047) * 0.047, 0.2, 12),
    "uneven bursts": (
        lambda due, noise: np.maximum.accumulate(
            due + noise.uniform(0, 0.1, len(due))[::12].repeat(12)[: len(due)]
        ),
        0.3,
        40,
    ),
    "stall that catches up": (lambda due, noise: np.where((due > 3) & (due < 4.5), 4.5, due), 0.5, 12),
    "tenths": (lambda due, noise: due.round(1), 0.3, 26),
    "whole seconds": (lambda due, noise: np.floor(due), 2, 256),
}


@pytest.mark.parametrize("stamping", STAMPS)
def test_coarse_or_bursty_times_are_no_gaps_but_a_real_one_is_kept(stamping):
    stamp, lost_seconds, tolerance = STAMPS[stamping]
    values = np.tile(MUSE, (4, 1))

    def gaps(lost_seconds):
        due = np.arange(len(values)) / 256 + lost_seconds * (np.arange(len(values)) >= 3000)
        times = stamp(due, np.random.default_rng(1))
        recording = read_recording(
            table("time,TP9,AF7,AF8,TP10", "{unix:.3f}," + FOUR, values, 256, times).encode()
        )
        assert recording.profile.rate_hz == 256
        return gap_rows(recording.block)

    assert gaps(0) == []
    assert gaps(lost_seconds) == [pytest.approx(3000, abs=tolerance)]


@pytest.mark.parametrize("between", [", ", " "])
def test_cells_may_hold_lists_of_samples(between):
    def listed(header, values, rate, each):
        rows = (
            ",".join([f"{UNIX + at / rate}", *(f'"[{between.join(map(str, column))}]"' for column in packet)])
            for at in range(0, len(values), each)
            if (packet := values[at : at + each].T.tolist())
        )
        return "\n".join([header, *rows])

    assert_reads(listed("time,raw_data", COUNTS, 512, 512), MINDWAVE, 512)
    assert_reads(listed("time,TP9,AF7,AF8,TP10", MUSE, 256, 12), MUSE, 256)


def test_lost_values_and_contact_are_kept():
    values = MUSE.copy()
    values[100:112, 0], values[200, 1], values[300, 2] = 0.0, np.nan, np.inf
    block = read_recording(table("time,TP9,AF7,AF8,TP10", "{s}," + FOUR, values, 256).encode()).block
    assert np.flatnonzero(np.isnan(block.samples).any(axis=1)).tolist() == [*range(100, 112), 200, 300]
    off_head = table("time,raw,poor_signal", "{s},{},200", COUNTS, 512)
    assert set(read_recording(off_head.encode()).block.poor_signal) == {200}


def with_line(text, number, line):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[: number - 1], line + "\n", *lines[number:]])


REFUSED = {
    "--rate": (table("TP9,AF7,AF8,TP10", FOUR, MUSE, 256), {}),
    "256 Hz, not 220": (MUSELSL, {"rate_hz": 220}),
    "muse recording, not a mindwave": (MUSELSL, {"headset": "mindwave"}),
    "which headset it is from": (table("Time,Value", "{s},{}", COUNTS, 1000), {}),
    "state the unit": (table("time,TP9,AF7,AF8,TP10", "{s}," + FOUR, MUSE * 1e-6, 256), {}),
    "names no unit": (table("time,TP9,AF7,AF8,TP10", "{s}," + FOUR, MUSE * 2.048 + 2048, 256), {}),
    "unfiltered": (table("Time, Value", "{s}, {:.3g}", COUNTS * 0.77, 512), {}),
    "too large": (table("", "{}", COUNTS % 65536, 512), {"headset": "mindwave"}),
    "no raw EEG": (table("Time, PoorSignal, Attention", "{n}, 0, {}", COUNTS, 1), {}),
    "band powers or meters": (table("Attention", "{}", COUNTS, 1), {"headset": "mindwave"}),
    "C3, C4": (table("time,C3,C4,O1,O2", "{s}," + FOUR, MUSE, 256), {}),
    "Line 9 has '#REF!'": (with_line(MUSELSL, 9, "1700000000.277,#REF!,1.5,1.5,1.5,0"), {}),
    "more cells than the header": (NEUROVIEW.replace(".", ","), {}),
    "one decimal mark": (with_line(MUSELSL, 9, '1700000000.277,"1,234",1.5,1.5,1.5,0'), {}),
    "cut short": (MUSELSL[:-20], {}),
    "backwards": (table("time,raw", "{s},{}", COUNTS, 512, np.arange(len(COUNTS))[::-1] / 512), {}),
    "header but no raw EEG": ("Time, Value\n", {}),
    "AF8 is missing": (MUSELSL.replace("AF8", "AF 8"), {"headset": "muse"}),
    "AF7 is repeated": (MUSELSL.replace("Right AUX", "AF7"), {}),
    "write such cells as plain numbers": (table("time,raw", "{s},{}uV", COUNTS, 512), {}),
    "each sample on its own row": ('time,raw\n1,"[74 73 114 ... 29 33]"\n', {}),
    "JSON": ('{\n "raw": [\n' + table("", "  {},", COUNTS, 512), {"headset": "mindwave"}),
    "is JSON": (table("", '{{"time": {s}, "raw": {}}}', COUNTS, 512), {}),
    "web page": ("\n<!DOCTYPE html>\n<html>" + "<p>" * 9000, {}),
    "sample numbers": (table("time,raw", "{n},{}", COUNTS, 512), {}),
    "empty": ("", {}),
    "no known recording format": ("Dear diary,\nnothing here.\n", {}),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_doubtful_is_refused_in_one_line_that_names_the_cause(words):
    text, hints = REFUSED[words]
    with pytest.raises(RecordingError, match=words) as refusal:
        read_recording(text.encode(), **hints)
    assert "\n" not in str(refusal.value)


def test_a_rate_may_be_given_where_the_file_has_none():
    assert_reads(table("TP9,AF7,AF8,TP10", FOUR, MUSE, 220), MUSE, 220, rate_hz=220)
