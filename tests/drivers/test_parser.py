import csv
import struct
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.signal import NO_CONTACT, Block
from drivers.thinkgear.encoder import ThinkGearEncoder, packet
from drivers.thinkgear.parser import ThinkGearParser
from drivers.thinkgear.rows import Code
from tests.drivers.rigs import COUNT, counts_of, gap_rows, raw, summary


def decode(*pieces):
    parser = ThinkGearParser()
    parts = [*map(parser.feed, pieces), parser.feed(b"", final=True)]
    return Block.join([part.block for part in parts]), [row for part in parts for row in part.rows]


def outcome(*pieces):
    block, rows = decode(*pieces)
    return counts_of(block), gap_rows(block), block.poor_signal.tolist(), repr(rows)


@pytest.mark.parametrize("name", ["clean", "mobile2", "off-head"])
def test_real_captures_decode_as_listed_in_any_pieces(samples, name):
    with (samples / "expected.csv").open() as table:
        (expected,) = [row for row in csv.DictReader(table) if row["file"] == f"thinkgear-{name}.bin"]
    data = (samples / expected["file"]).read_bytes()
    block, _ = decode(data)
    assert len(block) == int(expected["samples"])
    assert block.samples.std() == pytest.approx(float(expected["first_channel_std_uv"]), abs=0.005)
    assert (block.poor_signal[512:] == NO_CONTACT).all() == (name == "off-head")
    assert outcome(*(data[at : at + 101] for at in range(0, len(data), 101))) == outcome(data)


@pytest.mark.parametrize(
    ("data", "counts"),
    [
        ("AA AA 04 80 02 00 6B 12", [107]),
        ("AA AA 04 80 02 FF FF 7F  AA AA 04 80 02 FF 38 46", [-1, -200]),
        ("AA AA 04 80 02 07 FF 77  AA AA 04 80 02 F8 00 85", [2047, -2048]),
        ("AA AA 04 80 02 80 00 FD", [-32768]),
        ("AA AA 04 80 02 00 D3 AA  AA AA 04 80 02 AA AA 29", [211, -21846]),
        ("AA AA 04 80 02 00 55 28", [85]),
        ("AA AA AA AA AA 04 80 02 00 6B 12", [107]),
        ("AA AA 00 FF  AA AA 04 80 02 00 6B 12", [107]),
        ("AA AA 02 BA 04 41  AA AA 02 BC 04 3F  AA AA 04 80 02 00 6B 12", [107]),
        ("AA AA 03 80 02 01 7C  AA AA 02 80 00 7F  AA AA 01 80 7F  AA AA 02 55 55 55", []),
        ("AA AA 06 04 32 80 02 00 6B DC", [107]),
        ("AA AA 05 55 80 02 00 6B BD", []),
    ],
)
def test_sound_packets_give_their_samples_and_no_gap(data, counts):
    assert outcome(bytes.fromhex(data))[:2] == (counts, [])


@pytest.mark.parametrize(
    ("payload", "rows"),
    [
        (
            "02 00 83 18 000094 000042 00000B 000064 00004D 00003D 000007 000005 04 0D 05 3D",
            [
                (Code.POOR_SIGNAL, 0),
                (Code.BANDS, (148, 66, 11, 100, 77, 61, 7, 5)),
                (Code.ATTENTION, 13),
                (Code.MEDITATION, 61),
            ],
        ),
        ("01 7E 03 48", [(Code.BATTERY, 126), (Code.HEART_RATE, 72)]),
        ("06 C8 07 00 16 40", [(Code.RAW_8_BIT, 200), (Code.RAW_MARKER, 0), (Code.BLINK, 64)]),
        ("86 02 03 20", [(Code.HEARTBEAT_MS, 800)]),
        ("81 20" + struct.pack(">8f", *range(8)).hex(), [(Code.FLOAT_BANDS, tuple(range(8)))]),
        ("55 04 32", []),
        ("90 02 01 02 04 32", [(Code.ATTENTION, 50)]),
        ("83 03 01 02 03 81 01 00", []),
        ("D0 02 05 05", [(Code.CONNECTED, 0x0505)]),
        ("D0 03 05 05", [(Code.CONNECTED, 0x0505)]),
        ("D1 00", [(Code.NOT_FOUND, 0)]),
        ("D2 02 05 05 D3 00 D4 01 01", [(Code.DISCONNECTED, 0x0505), (Code.REFUSED, 0), (Code.SCANNING, 1)]),
    ],
)
def test_rows_are_decoded_or_skipped(payload, rows):
    assert decode(packet(bytes.fromhex(payload)))[1] == rows


@pytest.mark.parametrize("damage", ["AA AA 04 80 02 00 6B 13", "AA AA A9", "AA AA FF", "AA AA 04 80", "00"])
def test_damage_is_a_gap_and_costs_no_sound_packet(damage):
    data = raw(1, 2) + bytes.fromhex(damage) + raw(*range(3, 40))
    assert outcome(data)[:2] == (list(range(1, 40)), [2])


def test_a_short_second_shows_that_whole_packets_were_lost():
    seconds = [summary() + raw(*[1] * count) for count in (512, 512, 500, 512)]
    assert outcome(*seconds)[1] == [512 + 512 + 500]


def test_each_sample_carries_the_contact_last_reported():
    assert outcome(raw(1), summary(200), raw(2, 3), summary(26), raw(4))[2] == [0, 200, 200, 26]


counts = st.integers(-32768, 32767)
payloads = st.lists(st.sampled_from(b"\x00\x01\x02\x04\x18\x55\x80\x81\x83\xaa\xba\xd0\xd4\xff"), max_size=40)
fragments = st.one_of(
    st.binary(max_size=20),
    payloads.map(bytes),
    payloads.map(bytes).map(packet),
    st.builds(lambda count, times: raw(count) * times, counts, st.integers(1, 200)),
    st.builds(lambda count, cut: raw(count)[:cut], counts, st.integers(1, 7)),
    st.integers(0, 255).map(summary),
    st.integers(0, 255).map(lambda length: b"\xaa\xaa" + bytes([length])),
)
streams = st.lists(fragments, max_size=25).map(b"".join)


@given(streams, st.lists(st.floats(0, 1), max_size=30))
def test_any_split_decodes_alike(data, places):
    cuts = [0, *sorted(round(place * len(data)) for place in places), len(data)]
    assert outcome(*(data[start:end] for start, end in pairwise(cuts))) == outcome(data)


@given(st.one_of(st.binary(max_size=2000), streams))
def test_no_bytes_keep_later_samples_from_coming_through(data):
    parser = ThinkGearParser()
    parser.feed(data)
    # The longest packet that the bytes could have opened swallows 22 of these.
    assert counts_of(parser.feed(raw(*range(50))).block)[-28:] == list(range(22, 50))


@pytest.mark.parametrize("unit", [b"\xaa", b"\xaa\xaa\xa9", b"\x80", b"\xaa\xaa\x04\x80\x02"])
def test_a_flood_of_false_starts_is_not_hoarded(unit):
    parser = ThinkGearParser()
    assert not len(parser.feed(unit * 20_000).block)
    before = parser.discarded_bytes
    parser.feed(b"", final=True)
    assert parser.discarded_bytes - before < 173


@given(st.lists(st.tuples(counts, st.sampled_from([0, 26, 200]), st.booleans()), min_size=1, max_size=60))
def test_encoding_keeps_values_contact_and_gaps(rows):
    values, contact, gaps = map(np.array, zip(*rows, strict=True))
    data = ThinkGearEncoder().encode(Block(values[:, None] * COUNT, contact.astype(np.uint8), gaps))
    assert outcome(data)[:3] == (values.tolist(), np.flatnonzero(gaps).tolist(), contact.tolist())
