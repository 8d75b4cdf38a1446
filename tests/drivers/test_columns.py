"""Tables whose header does not name the electrodes, BrainFlow's among them. The samples are simulated."""

import numpy as np
import pytest

from drivers.errors import RecordingError
from drivers.files import read_recording
from tests.drivers.rigs import gap_rows
from tests.drivers.test_tables import COUNTS, MINDWAVE, MUSE, UNIX, assert_reads

ROWS = np.arange(len(MUSE))
NOISE = np.random.default_rng(1).normal(0, 30, (len(MUSE), 20)).round(3)
COLUMNS = {
    "eeg": MUSE,
    "three": MUSE[:, 1:],
    "aux": NOISE[:, 0],
    "noise": NOISE[:, :4],
    "unix": UNIX + ROWS / 256,
    "seconds": ROWS // 256,
    "ms": ROWS * 1000 // 256,
    "index": ROWS,
    "packet": 65500 + ROWS // 12 & 0xFFFF,
    "byte": ROWS % 256,
    "place": ROWS % 12,
    "marker": (ROWS % 300 == 7) * 3,
    "state": ROWS // 100 % 2,
    "zero": ROWS * 0,
    "word": np.where(ROWS % 2, "left", "right"),
}


def laid_out(layout, header="", delimiter=",", **changed):
    columns = [np.reshape((COLUMNS | changed)[name], (len(MUSE), -1)).astype(str) for name in layout.split()]
    rows = [delimiter.join(row) for row in np.hstack(columns)]
    return "\n".join([header, *rows] if header else rows) + "\n"


CLEAR = [
    ("unix packet eeg", ""),
    ("packet unix eeg aux", ""),
    ("index eeg unix", ""),
    ("index ms byte eeg marker", ""),
    ("seconds place eeg aux zero state", ""),
    ("eeg aux unix", ""),
    ("word unix eeg", ""),
    ("eeg aux unix", "0,1,2,3,4,timestamp"),
    ("eeg unix", "0,1,2,3,4"),
    ("index unix eeg", ",0,1,2,3,4"),
    ("index unix eeg", "Unnamed: 0,0,1,2,3,4"),
    ("unix packet eeg", "time,ch0,ch1,ch2,ch3,ch4"),
    ("unix packet eeg", "V1,V2,V3,V4,V5,V6"),
    ("unix marker eeg aux", "time,marker,a,b,c,d,aux"),
    ("index unix eeg", "time,TP9,AF7,AF8,TP10"),
]
UNCLEAR = [
    ("unix packet three", ""),
    ("unix marker three", ""),
    ("unix marker eeg", ""),
    ("unix zero three aux", ""),
    ("unix eeg noise", ""),
    ("unix index", ""),
    ("unix index three", "time,a,b,c,d"),
    ("unix index three", "time,eeg0,eeg1,eeg2,eeg3"),
    ("unix state eeg", "time,ch0,ch1,ch2,ch3,ch4"),
    ("unix aux eeg", "time,a,b,c,d,e"),
    ("unix aux three", "time,AccX,a,b,c"),
]


@pytest.mark.parametrize(("layout", "header"), CLEAR)
def test_counters_indexes_clocks_and_markers_are_never_electrodes(layout, header):
    assert_reads(laid_out(layout, header), MUSE, 256, headset="muse")


@pytest.mark.parametrize(("layout", "header"), UNCLEAR)
@pytest.mark.parametrize("headset", [None, "muse"])
def test_unclear_columns_are_asked_about(layout, header, headset):
    with pytest.raises(RecordingError, match=r"not clear which .*; .*name the electrodes"):
        read_recording(laid_out(layout, header).encode(), headset=headset, rate_hz=256)


@pytest.mark.parametrize("layout", ["index eeg", "packet eeg", "byte eeg aux"])
def test_a_counter_is_no_clock_either(layout):
    assert_reads(laid_out(layout), MUSE, 256, headset="muse", rate_hz=256)
    with pytest.raises(RecordingError, match="no times"):
        read_recording(laid_out(layout).encode(), headset="muse")


@pytest.mark.parametrize(
    ("layout", "header"), [("index raw", ""), ("index raw", ",0"), ("raw byte zero", "")]
)
def test_a_mindwaves_column_is_told_from_its_counter(layout, header):
    text = laid_out(layout, header, raw=COUNTS[: len(MUSE)])
    assert_reads(text, MINDWAVE[: len(MUSE)], 512, headset="mindwave")


def test_a_first_row_with_a_lost_value_is_no_header():
    lost = MUSE.copy()
    lost[0, 1] = np.nan
    assert_reads(laid_out("unix eeg", eeg=lost), lost, 256, headset="muse")


BRAINFLOW = {
    "Muse 2016": "packet eeg unix marker",
    "Muse 2 and S": "packet eeg aux unix marker",
    "no packet numbers or auxiliary input": "zero eeg zero unix zero",
    "Athena": "byte eeg noise unix marker",
    "with other sensors in the same rows": "packet eeg noise noise unix marker",
}


@pytest.mark.parametrize("board", BRAINFLOW)
@pytest.mark.parametrize("delimiter", ["\t", ","])
def test_brainflow_needs_no_option(board, delimiter):
    text = laid_out(BRAINFLOW[board], delimiter=delimiter)
    assert_reads(text, MUSE, 256)
    assert read_recording(text.encode()).profile.source == "brainflow"


@pytest.mark.parametrize(("first", "header"), [("", "0,1,2,3,4,5,6,7"), ("index", ",0,1,2,3,4,5,6,7")])
def test_brainflow_as_pandas_saves_it(first, header):
    assert_reads(laid_out(f"{first} zero eeg aux unix marker", header), MUSE, 256)


def test_a_dead_electrode_keeps_its_place_in_brainflows_layout():
    dead = MUSE.copy()
    dead[:, 0] = -1000
    assert_reads(laid_out(BRAINFLOW["Muse 2 and S"], eeg=dead), dead, 256)


def test_a_packet_that_brainflows_times_hide_is_a_gap():
    text = laid_out(BRAINFLOW["Muse 2016"], packet=ROWS // 12 + (ROWS >= 600))
    assert gap_rows(read_recording(text.encode()).block) == [600]


def athena_numbers(blocks, first_packet, packet_period=65536):
    """Packets of five blocks, some of them followed by a packet that has no EEG."""
    packets = first_packet + blocks // 5 + blocks // 15
    return packets % packet_period * 256 + blocks % 256


@pytest.mark.parametrize("layout", [BRAINFLOW["Athena"], "unix packet eeg"])
@pytest.mark.parametrize(("first_packet", "period"), [(0, 65536), (65500, 65536), (200, 256)])
@pytest.mark.parametrize("lost_blocks", [0, 1, 5, 256])
def test_an_athenas_numbers_show_only_real_losses(layout, first_packet, period, lost_blocks):
    numbers = athena_numbers(ROWS // 4 + lost_blocks * (ROWS >= 600), first_packet, period)
    text = laid_out(layout, byte=numbers, packet=numbers)
    assert gap_rows(read_recording(text.encode(), headset="muse").block) == ([600] if lost_blocks else [])


def test_an_athenas_numbers_from_brainflows_first_releases_are_ignored():
    blocks = ROWS // 2
    numbers = np.where(blocks % 3 == 0, blocks // 3 + 90, blocks) % 256
    assert_reads(laid_out(BRAINFLOW["Athena"], byte=numbers), MUSE, 256)


def test_a_loss_at_the_wrap_of_brainflows_counter_is_a_gap():
    numbers = (65486 + ROWS // 12 + (ROWS >= 600)) % 65536
    assert gap_rows(read_recording(laid_out(BRAINFLOW["Muse 2016"], packet=numbers).encode()).block) == [600]


def test_an_athena_is_read_in_microvolts_on_either_of_brainflows_scales():
    counts = np.round(MUSE / (1450 / 16383)) + 8192
    for step in (1450 / 16383, 1650 / 4095):
        assert_reads(laid_out(BRAINFLOW["Athena"], eeg=counts * step), counts * 1450 / 16383, 256)


def test_another_makers_board_is_not_taken_for_a_muse():
    with pytest.raises(RecordingError, match="if it is from one, give --headset muse"):
        read_recording(laid_out("byte noise aux unix marker", unix=UNIX + ROWS / 250).encode())
    with pytest.raises(RecordingError, match="not clear which"):
        read_recording(laid_out("byte noise noise noise unix marker").encode(), headset="muse")


@pytest.mark.parametrize(
    ("sensor", "inputs", "rate"), [("motion", 6, 52), ("pulse", 3, 64), ("optical", 17, 64)]
)
def test_brainflows_other_presets_are_named(sensor, inputs, rate):
    text = laid_out("byte noise unix marker", noise=NOISE[:, :inputs], unix=UNIX + ROWS / rate)
    with pytest.raises(RecordingError, match=f"BrainFlow's {sensor} data"):
        read_recording(text.encode(), headset="muse")
