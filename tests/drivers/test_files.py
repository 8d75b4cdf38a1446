"""Byte logs, EDF, BDF, XDF and archives, and the limits on every file."""

import gzip
import struct
import tracemalloc

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import RecordingError, RecordingTooLargeError
from drivers.files import read_recording
from drivers.files.edf import write_edf
from drivers.simulator import simulate
from tests.drivers.rigs import ELECTRODES, counts_of, gap_rows, muse_rows, raw, summary, zipped

COUNTS = np.random.default_rng(1).integers(-300, 300, 9000).tolist()
CAPTURE = summary(26) + raw(*COUNTS)
ROWS = muse_rows(512)


def lines(spell, width=16):
    return "\n".join(spell(CAPTURE[at : at + width], at) for at in range(0, len(CAPTURE), width))


def characters(data):
    return "".join(chr(byte) if 32 <= byte < 127 else "." for byte in data)


LOGS = {
    "streamLog": lambda: (
        "\n" + lines(lambda data, at: f"{1.7e9 + at / 4132:.3f}:  {data.hex(' ').upper()}", 11)
    ),
    "one line": lambda: CAPTURE.hex(" "),
    "unspaced": CAPTURE.hex,
    "a byte a line": lambda: lines(lambda data, at: data.hex(), 1),
    "C array": lambda: lines(lambda data, at: "".join(f"0x{byte:02X}, " for byte in data)),
    "Arduino": lambda: lines(lambda data, at: "12:30:01.250 -> " + " ".join(f"{byte:X}" for byte in data)),
    "xxd": lambda: lines(lambda data, at: f"{at:08x}: {data.hex(' ', -2):39}  {characters(data)}"),
    "hexdump -C": lambda: lines(
        lambda data, at: f"{at:08x}  {data[:8].hex(' ')}  {data[8:].hex(' ')}  |{characters(data)}|"
    ),
    "decimal": lambda: lines(lambda data, at: str(data[0]), 1),
    "signed decimal": lambda: lines(lambda data, at: str(np.frombuffer(data, np.int8).tolist())),
    "Python": lambda: lines(lambda data, at: repr(data)),
    "dataLog": lambda: (
        "1.5: [02] 26\n" + "".join(f"1.5: [80] {n:6}, {n & 0xFFFF:04X}, -2.5\n" for n in COUNTS)
    ),
}


@pytest.mark.parametrize("notation", LOGS)
def test_a_log_reads_as_the_bytes_it_shows(notation):
    block = read_recording(LOGS[notation]().encode(), headset="mindwave").block
    assert (counts_of(block), gap_rows(block), set(block.poor_signal)) == (COUNTS, [], {26})


def test_a_pause_in_a_log_is_a_gap():
    log = "".join(f"{1.7e9 + n / 512 + 5 * (n >= 70):.3f}:  {raw(n).hex(' ')}\n" for n in range(99))
    assert gap_rows(read_recording(log.encode()).block) == [70]


def test_samples_before_the_first_report_do_not_pass_for_good_contact():
    assert set(read_recording(raw(*range(99)) + summary(200) + raw(1)).block.poor_signal) == {200}


@pytest.mark.parametrize("headset", ["mindwave", "muse"])
def test_a_saved_recording_comes_back_whole(tmp_path, headset):
    recording = simulate(headset, 1, 2.3, seed=1)
    block = recording.block
    block.gaps[100], block.samples[200, -1], block.poor_signal[300:] = True, np.nan, 200
    write_edf(tmp_path / "saved", recording)
    again = read_recording(tmp_path / "saved")
    assert again.profile == recording.profile
    np.testing.assert_allclose(again.block.samples, block.samples, atol=0.001)
    assert gap_rows(again.block) == [100]
    assert np.array_equal(again.block.poor_signal, block.poor_signal)


def edf(labels=ELECTRODES, unit="uV", scale=1.0, kind=(edfio.Edf, edfio.EdfSignal), **options):
    signals = [
        kind[1](column * scale, 256, label=label, physical_dimension=unit)
        for label, column in zip(labels, ROWS.T, strict=False)
    ]
    return kind[0](signals, **options).to_bytes()


def xdf(*streams, rate_hz=256, values=ROWS):
    def chunk(tag, content):
        return b"\x04" + struct.pack("<IH", len(content) + 2, tag) + content

    data = b"XDF:"
    for number, (name, kind, labels, stamps) in enumerate(streams):
        channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        header = (
            f"<info><name>{name}</name><type>{kind}</type>"
            f"<channel_count>{values.shape[1]}</channel_count>"
            f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>float32</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        rows = b"".join(
            struct.pack(f"<Bd{len(row)}f", 8, stamp, *row) for stamp, row in zip(stamps, values, strict=False)
        )
        data += chunk(2, struct.pack("<I", number) + header.encode())
        data += chunk(3, struct.pack("<IBI", number, 4, len(stamps)) + rows)
    return data


STAMPS = 5000 + np.arange(512) / 256
MUSE_STREAM = ("Muse", "EEG", ELECTRODES, STAMPS)
TABLE = (
    "time,TP9,AF7,AF8,TP10\n"
    + "".join(f"{n / 256},{str(row)[1:-1]}\n" for n, row in enumerate(ROWS.tolist()))
).encode()
SOUND = {
    "EDF": edf(),
    "EDF in millivolts": edf([f"EEG {site}-Fpz" for site in ELECTRODES], "mV", 1e-3),
    "EDF never closed": edf()[:236] + b"-1      " + edf()[244:],
    "EDF+": edf(annotations=[edfio.EdfAnnotation(0.5, None, "eyes closed")]),
    "BDF": edf(kind=(edfio.Bdf, edfio.BdfSignal)),
    "XDF": xdf(("Muse", "ACC", "XYZW", STAMPS), MUSE_STREAM),
    "XDF of Petal": xdf(("PetalStream_eeg", "EEG", [], STAMPS)),
    "zip": zipped({"a/muse.csv": TABLE, "__MACOSX/a/._muse.csv": b"\0", "notes.txt": b"rest"}),
    "gzip": gzip.compress(TABLE, mtime=0),
}


@pytest.mark.parametrize("kind", SOUND)
def test_binary_formats_give_microvolts_at_their_rate(kind):
    recording = read_recording(SOUND[kind])
    assert recording.profile.rate_hz == 256
    np.testing.assert_allclose(recording.block.samples, ROWS, atol=0.01)
    assert gap_rows(recording.block) == []


def test_interruptions_in_edf_and_xdf_are_gaps():
    interrupted = SOUND["EDF+"].replace(b"EDF+C", b"EDF+D").replace(b"+1\x14\x14", b"+7\x14\x14")
    late = xdf(("Muse", "EEG", ELECTRODES, STAMPS + 0.1 * (np.arange(512) >= 256)))
    assert gap_rows(read_recording(interrupted).block) == gap_rows(read_recording(late).block) == [256]


@pytest.mark.parametrize("kind", ["EDF", "BDF", "XDF", "zip", "gzip"])
@pytest.mark.parametrize("share", [0.02, 0.5, 0.99])
def test_a_truncated_file_is_refused(kind, share):
    with pytest.raises(RecordingError, match="cut short"):
        read_recording(SOUND[kind][: round(len(SOUND[kind]) * share)])


@pytest.mark.parametrize("rate_hz", [0, 256])
@pytest.mark.parametrize("inputs", [4, 5, 8])
def test_an_unlabelled_stream_that_is_named_as_a_muses_is_read(inputs, rate_hz):
    values = np.hstack([ROWS, muse_rows(512, inputs - 4, seed=1)])
    recording = read_recording(xdf(("muse_eeg", "EEG", [], STAMPS), rate_hz=rate_hz, values=values))
    assert recording.profile.rate_hz == 256
    np.testing.assert_array_equal(recording.block.samples, ROWS)


def test_any_other_unlabelled_stream_needs_the_users_word():
    data = xdf(("alpha", "EEG", [], STAMPS[::26]), ("osc", "EEG", [], STAMPS), rate_hz=0)
    with pytest.raises(RecordingError, match="give --headset muse"):
        read_recording(data)
    assert len(read_recording(data, headset="muse").block) == 512

    eight = muse_rows(512, 8)
    with pytest.raises(RecordingError, match="not clear which of the 8"):
        read_recording(xdf(("cap", "EEG", [], STAMPS), rate_hz=0, values=eight), headset="muse")
    athena = xdf(("osc", "EEG", [], STAMPS), rate_hz=0, values=eight * 4 * 1450 / 16383)
    assert read_recording(athena, headset="muse").block.samples.shape == (512, 4)


def footer(stream):
    content = struct.pack("<HI", 6, stream) + b"<info><sample_count>512</sample_count></info>"
    return b"\x04" + struct.pack("<I", len(content)) + content


def test_an_xdf_cut_anywhere_in_its_footers_is_read_with_a_warning(caplog):
    footers = footer(0) + footer(1)
    assert read_recording(SOUND["XDF"] + footers).warnings == ()
    assert not caplog.records
    for kept in range(len(footers)):
        recording = read_recording(SOUND["XDF"] + footers[:kept])
        np.testing.assert_array_equal(recording.block.samples, ROWS)
        (warning,) = recording.warnings
        assert "footer is cut short" in warning
        assert warning in caplog.messages[kept]


def test_a_real_xdf_cut_in_its_footer_keeps_every_sample(samples):
    data = (samples / "muse-labrecorder.xdf").read_bytes()
    whole, cut = read_recording(data), read_recording(data[:-100])
    assert np.array_equal(whole.block.samples, cut.block.samples)
    assert cut.warnings
    assert not whole.warnings


REFUSED = {
    "is not a voltage": edf(unit="degC"),
    "C3, C4": edf(["C3", "C4"]),
    "several headsets": xdf(MUSE_STREAM, MUSE_STREAM),
    "no Muse or MindWave samples": xdf(("Cap", "EEG", ["C3", "C4", "O1", "O2"], STAMPS)),
    "exactly one recording": zipped({"a.csv": TABLE, "b.csv": TABLE}),
    "not a spreadsheet": zipped({"[Content_Types].xml": b"", "xl/workbook.xml": b""}),
    "no raw data": summary() * 50,
    "baud rate": raw(*range(20)) + bytes(range(128)) * 50,
    "no known recording format": bytes(range(256)) * 9,
}


@pytest.mark.parametrize("words", REFUSED)
def test_other_content_is_refused_with_its_cause(words):
    with pytest.raises(RecordingError, match=words):
        read_recording(REFUSED[words])


def test_a_path_that_is_no_file_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(RecordingError, match=str(path)):
            read_recording(path)


@pytest.mark.parametrize("data", [CAPTURE, TABLE, *SOUND.values()], ids=["capture", "table", *SOUND])
def test_every_format_keeps_to_the_limits(data):
    for limit in ({"max_seconds": 1.5}, {"max_bytes": 1000}):
        with pytest.raises(RecordingTooLargeError, match="limit"):
            read_recording(data, **limit)


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_excess_is_refused_without_being_held(tmp_path):
    for name, size in (("oversized", 3 << 30), ("zeros", 1 << 30)):
        with (tmp_path / name).open("wb") as sparse:
            sparse.truncate(size)
    refusals = [
        (tmp_path / "oversized", {}, "more than the limit"),
        (tmp_path / "zeros", {}, "no known recording format"),
        (zipped({"a.csv": b"1\n" * 20_000_000}), {}, "150 times"),
        (gzip.compress(b"1\n" * 1_000_000) * 20, {}, "150 times"),
        (b"1\n" * 20_000_000, {"headset": "mindwave", "max_seconds": 10}, "longer than the limit"),
        (b"1," * 20_000_000, {}, "too long"),
    ]

    def refuse_all():
        for source, hints, words in refusals:
            with pytest.raises(RecordingError, match=words):
                read_recording(source, **hints)

    assert peak_bytes(refuse_all) < 20e6


def test_memory_follows_the_samples_and_not_the_text(tmp_path):
    (tmp_path / "wide.csv").write_bytes(TABLE.replace(b"\n", b",%s\n" % (b"x" * 8000)))
    assert (
        peak_bytes(lambda: read_recording(tmp_path / "wide.csv")) < (tmp_path / "wide.csv").stat().st_size / 2
    )


@settings(max_examples=200)
@given(
    st.sampled_from([TABLE, CAPTURE[:4000], *SOUND.values()]),
    st.floats(0, 1),
    st.binary(min_size=1, max_size=8),
)
def test_damage_anywhere_gives_a_recording_or_one_line(data, place, damage):
    at = int(place**3 * len(data))  # headers most of all
    try:
        lines_said = [f"{len(read_recording(data[:at] + damage + data[at + len(damage) :]).block)} samples"]
    except RecordingError as error:
        lines_said = str(error).splitlines()
    assert len(lines_said) == 1
    assert lines_said != ["0 samples"]
