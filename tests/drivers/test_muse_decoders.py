import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.standins.muse import SENSORS, athena_packet, classic_group, uuid_of
from drivers.errors import RecordingError
from drivers.files import read_recording
from drivers.muse.athena import AthenaDecoder
from drivers.muse.classic import ClassicDecoder
from drivers.muse.protocol import BatteryReader, command
from tests.drivers.rigs import captured, gap_rows

COUNT = 0.48828125
MODELS = pytest.mark.parametrize(
    ("decoder", "encode"),
    [(ClassicDecoder, classic_group), (AthenaDecoder, athena_packet)],
    ids=["classic", "athena"],
)


def rows_of(counter):
    return np.random.default_rng(counter).integers(-1000, 1000, (12, 4)) * COUNT


def decoded(decoder, notifications):
    for source, notification in notifications:
        if source in decoder.sources:
            decoder.feed(source, notification)
    return decoder.take()


def sent(encode, counters):
    return [each for counter in counters for each in encode(counter, rows_of(counter))]


@pytest.mark.parametrize(
    ("name", "samples", "deviations"),
    [
        ("p21.txt", 14_848, [630.22, 654.71, 597.86, 600.30]),
        ("p1041.txt", 5_680, [635.70, 474.80, 479.23, 638.28]),
    ],
)
def test_real_athena_notifications_decode_as_muselsl_reads_them(athena, name, samples, deviations):
    block, left_out = decoded(AthenaDecoder(), captured(athena / name))
    assert (len(block), left_out, gap_rows(block)) == (samples, 0, [])
    # The published figures were summed in single precision.
    assert block.samples.astype(np.float32).std(axis=0) == pytest.approx(deviations, abs=0.005)


@pytest.mark.parametrize("name", ["p21.txt", "p1041.txt"])
@pytest.mark.parametrize("missed", [1, 5, 300])
def test_loss_from_a_real_athena_is_counted_to_the_sample(athena, name, missed):
    notifications = captured(athena / name)
    whole = decoded(AthenaDecoder(), notifications).block
    block, left_out = decoded(AthenaDecoder(), notifications[:200] + notifications[200 + missed :])
    assert len(block) + left_out == len(whole)
    assert np.array_equal(block.samples[-500:], whole.samples[-500:])


def test_an_athenas_log_is_read_whole_whichever_its_firmware(athena, field):
    logs = {field / "athena-new-firmware.txt": 7088, athena / "p21.txt": 14_848, athena / "p1041.txt": 5680}
    for log, samples in logs.items():
        recording = read_recording(log)
        block = recording.block
        assert (recording.profile.headset, recording.profile.rate_hz) == ("muse", 256)
        assert (len(block), gap_rows(block), np.isnan(block.samples).sum()) == (samples, [], 0)


def test_a_log_that_is_cut_or_has_no_eeg_is_refused(athena):
    log = (athena / "p21.txt").read_bytes().rstrip()
    with pytest.raises(RecordingError, match="Line 800 of the log is no whole notification"):
        read_recording(log[:-1])
    with pytest.raises(RecordingError, match="no EEG of a Muse S Athena"):
        read_recording(log.replace(b"273e0013", b"273e0003"))
    with pytest.raises(RecordingError, match="This is a muse recording"):
        read_recording(log, headset="mindwave")


def test_a_classic_packet_and_a_command_have_the_published_bytes():
    packet = bytes.fromhex("0001" + "5721C0" * 6)
    block, _ = decoded(ClassicDecoder(), [(uuid_of(number), packet) for number in (3, 4, 5, 6)])
    assert (block.samples[:2, 0] / COUNT + 2048).tolist() == [1394, 448]
    assert (command("d").hex(" "), command("p21").hex(" ")) == ("02 64 0a", "04 70 32 31 0a")


@MODELS
def test_samples_come_through_in_order_across_the_counters_wrap(decoder, encode):
    counters = range(65530, 65545)
    block, left_out = decoded(decoder(), sent(encode, counters))
    assert block.samples == pytest.approx(np.concatenate(list(map(rows_of, counters))), abs=0.05)
    assert (left_out, gap_rows(block)) == (0, [])


@MODELS
def test_a_short_loss_keeps_its_place_and_a_long_one_is_a_gap(decoder, encode):
    block, left_out = decoded(decoder(), sent(encode, [0, 1, 5, 10, 1011]))
    assert np.isnan(block.samples).all(axis=1).tolist() == [False] * 24 + [True] * 36 + [False] * 36
    assert (left_out, gap_rows(block)) == (12 * (4 + 1000), [72, 84])


@MODELS
def test_a_packet_that_comes_twice_counts_once(decoder, encode):
    twice = [each for notification in sent(encode, range(20)) for each in [notification] * 2]
    once = decoded(decoder(), sent(encode, range(20))).block
    assert np.array_equal(decoded(decoder(), twice + sent(encode, [17])).block.samples, once.samples)


@MODELS
def test_a_restarted_counter_is_a_gap_of_no_known_length(decoder, encode):
    block, left_out = decoded(decoder(), sent(encode, [5000, 5001, 0, 1]))
    assert (len(block), left_out, gap_rows(block)) == (48, 0, [24])


@given(st.lists(st.permutations(range(4)).flatmap(lambda order: st.integers(1, 4).map(lambda n: order[:n]))))
def test_each_electrode_loses_only_its_own_packets_in_whatever_order_they_come(arrivals):
    notifications, expected = [], []
    for counter, electrodes in enumerate([*arrivals, range(4)]):
        group = dict(classic_group(counter, rows_of(counter)))
        notifications += [(uuid_of(3 + each), group[uuid_of(3 + each)]) for each in electrodes]
        expected.append(np.where(np.isin(range(4), electrodes), rows_of(counter), np.nan))
    block, _ = decoded(ClassicDecoder(), notifications)
    assert np.array_equal(block.samples, np.concatenate(expected), equal_nan=True)


@given(st.lists(st.binary(max_size=60) | st.binary(min_size=20, max_size=20)))
def test_nonsense_neither_raises_nor_stops_what_follows(nonsense):
    for decoder, encode, source in (
        (ClassicDecoder(), classic_group, uuid_of(3)),
        (AthenaDecoder(), athena_packet, SENSORS),
    ):
        block, _ = decoded(decoder, [(source, each) for each in nonsense] + sent(encode, range(30)))
        assert block.samples[-12:] == pytest.approx(rows_of(29), abs=0.05)


@pytest.mark.parametrize("length", range(1, 20))
def test_the_battery_is_read_wherever_the_reply_is_cut(length):
    reader, text = BatteryReader(), b'{"rc":0}{"hn":"Muse-1A2B","bp": 100,"ps":33}{"bp":7,"rc":0}'
    parts = [text[at : at + length] for at in range(0, len(text), length)]
    readings = [reader.feed(bytes([len(part)]) + part.ljust(19, b"9")) for part in parts]
    assert [each for each in readings if each is not None] == [100, 7]
