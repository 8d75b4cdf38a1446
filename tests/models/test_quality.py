import numpy as np
import pytest

from authd.capture.features import windows_of
from drivers.files import read_recording
from drivers.fillers import without_fillers
from drivers.signal import NO_CONTACT, USUAL_RATE_HZ, Block
from models.errors import PoorSignalError
from models.quality import REMEDIES, Verdict, summarise
from models.sufficiency import require_enrolment, require_probe
from tests.models.signals import analysed, tone, worn

both_headsets = pytest.mark.parametrize("headset", ["mindwave", "muse"])
TP9, AF7, AF8, TP10 = range(4)


def noise(microvolts, like):
    return np.random.default_rng(0).normal(0, microvolts, like.shape)


def verdicts_of(windows):
    return [electrode.verdict for electrode in summarise(windows.verdicts, windows.spec.channels)]


FAULTS = {
    "constant": (Verdict.FLAT, lambda x, rate: x * 0 + 800),
    "lone tone": (Verdict.FLAT, lambda x, rate: x * 0 + tone(10.4, 50, len(x), rate)),
    "a tone each": (
        Verdict.FLAT,
        lambda x, rate: np.hstack([tone(10.4 + 3 * n, 50, len(x), rate) for n in range(x.shape[1])]),
    ),
    "rails": (Verdict.CLIPPED, lambda x, rate: (x * 200).clip(-900, 900)),
    "overflow": (Verdict.SCALE, lambda x, rate: x * 1e300),
    "volts": (Verdict.SCALE, lambda x, rate: x * 1e-6),
    "each sample twice": (Verdict.REPEATS, lambda x, rate: x.repeat(2, axis=0)),
    "magnitudes": (Verdict.SCALE, lambda x, rate: np.abs(x)),
    "coarse steps": (Verdict.COARSE, lambda x, rate: np.round(x / x.std(axis=0) / 2.5) * 40),
    "hum": (Verdict.MAINS, lambda x, rate: x + tone(50, 9000, len(x), rate)),
    "swaying": (Verdict.MOVEMENT, lambda x, rate: x + tone(2, 500, len(x), rate)),
    "nan": (Verdict.GAP, lambda x, rate: x * np.nan),
    "infinity": (Verdict.GAP, lambda x, rate: x + np.inf),
    "faint white noise": (Verdict.NOISE, lambda x, rate: noise(3, x)),
    "loud white noise": (Verdict.NOISE, lambda x, rate: noise(100, x)),
}


@both_headsets
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named_and_refused(headset, fault):
    verdict, spoil = FAULTS[fault]
    windows = analysed(spoil(worn(headset), USUAL_RATE_HZ[headset]))
    assert set(verdicts_of(windows)) == {verdict}
    assert all(np.isfinite(values).all() for values in windows.to_arrays().values())
    with pytest.raises(PoorSignalError, match=REMEDIES[verdict]):
        require_probe(windows, 10)


def test_the_headsets_own_word_that_it_is_off_overrules_a_good_signal():
    block = Block.of(worn("mindwave"))
    block.poor_signal[:] = NO_CONTACT
    assert verdicts_of(analysed(block.samples, block=block)) == [Verdict.OFF_HEAD]


def test_only_the_windows_that_span_a_gap_are_lost():
    block = Block.of(worn("mindwave"))
    block.gaps[1024] = True
    windows = analysed(block.samples, block=block)
    assert windows.start_s[~windows.usable].tolist() == [1.5]


@both_headsets
def test_ordinary_blinks_are_usable(headset):
    samples, rate = worn(headset), USUAL_RATE_HZ[headset]
    samples += 250 * np.exp(-0.5 * ((np.arange(len(samples)) / rate % 2 - 1) / 0.06) ** 2)[:, None]
    assert analysed(samples).usable.all()


@pytest.mark.parametrize("filler", [0.0, 1.0, np.nan])
def test_a_packet_lost_every_second_is_bridged_and_four_in_a_row_are_not(filler):
    def losing(rows):
        samples = worn("muse")
        samples[(np.arange(len(samples)) - 50) % 256 < rows, TP9] = filler
        return analysed(samples, block=without_fillers(Block.of(samples)))

    assert losing(12).usable.all()
    with pytest.raises(PoorSignalError, match="TP9: samples are being lost"):
        require_probe(losing(48), 10)


@pytest.mark.parametrize("rows", [24, 200, 256])
@pytest.mark.parametrize("offset", [725, 841])
def test_zeros_on_an_offset_scale_are_overload_and_never_bridged(offset, rows):
    samples = worn("muse") + offset
    samples[np.arange(len(samples)) % 256 < rows, TP9] = 0.0
    block = without_fillers(Block.of(samples))
    assert np.array_equal(block.samples, samples)
    with pytest.raises(PoorSignalError, match="TP9: the signal is overloaded"):
        require_probe(analysed(samples, block=block), 10)


def test_a_centred_stream_with_a_railed_electrode_still_has_fillers():
    samples = worn("muse")
    samples[:, TP9], samples[500:512, AF7] = 999.5, 0.0
    assert np.isnan(without_fillers(Block.of(samples)).samples[500:512, AF7]).all()


def test_a_real_recording_on_the_zero_rail_is_overloaded_everywhere(reported):
    windows = windows_of(read_recording(reported / "muse-zero-rail.csv"))
    assert verdicts_of(windows) == [Verdict.CLIPPED] * 4


def test_losses_are_bridged_up_to_a_third_of_a_window():
    def losing(one_in):
        samples = worn("muse")
        samples[np.arange(len(samples)) // 12 % one_in == 0, AF8] = np.nan
        return analysed(samples)

    assert losing(4).usable.all()
    assert not losing(2).usable.any()


def test_a_hole_in_strong_hum_does_not_pass_for_muscle():
    samples = worn("muse") + tone(50, 300, 2560, 256)
    whole = analysed(samples).power[:, TP9, 20:].mean()
    samples[np.arange(len(samples)) // 12 % 10 == 0, TP9] = np.nan
    assert analysed(samples).power[:, TP9, 20:].mean() == pytest.approx(whole, rel=0.25)


@pytest.mark.parametrize("first", [0, 1.7e9])
def test_a_clock_in_an_electrodes_column_is_not_blamed_on_the_skin(first):
    samples = worn("muse").astype(float)
    samples[:, TP10] = first + np.arange(len(samples)) / 256
    with pytest.raises(PoorSignalError, match="TP10: the values are not EEG in microvolts"):
        require_probe(analysed(samples), 10)


@pytest.mark.parametrize(
    ("column", "value", "named"), [(AF7, np.nan, "AF7: samples"), (TP10, 0, "TP10: .* flat")]
)
def test_one_dead_electrode_is_refused_by_name(column, value, named):
    samples = worn("muse")
    samples[:, column] = value
    with pytest.raises(PoorSignalError, match=named):
        require_probe(analysed(samples), 10)


def test_electrodes_with_one_fault_are_named_in_one_list():
    samples = worn("muse")
    samples += tone(50, 1200, len(samples), 256)
    with pytest.raises(PoorSignalError, match="TP9, AF7, AF8 and TP10: the signal is overloaded"):
        require_probe(analysed(samples.clip(-1000, 999.51)), 10)


def test_ears_driven_to_the_rail_by_hum_are_refused_by_name():
    samples = worn("muse")
    samples[:, [TP9, TP10]] += tone(50, 1200, len(samples), 256)
    with pytest.raises(PoorSignalError, match="TP9 and TP10: the signal is overloaded"):
        require_probe(analysed(samples.clip(-1000, 999.51)), 10)


@pytest.mark.parametrize(("noisy", "usable"), [([AF8], True), ([AF8, TP9], False)])
def test_a_muse_can_spare_one_noisy_electrode(noisy, usable):
    samples = worn("muse")
    samples[:, noisy] += noise(80, samples[:, noisy])
    assert set(analysed(samples).usable) == {usable}


@both_headsets
@pytest.mark.parametrize("microvolts", [0, 20, 400])
def test_a_clean_start_does_not_vouch_for_the_rest(headset, microvolts):
    samples, clean = worn(headset, 60), round(3 * USUAL_RATE_HZ[headset])
    samples[clean:] = noise(microvolts, samples[clean:])
    with pytest.raises(PoorSignalError, match="15 s are needed"):
        require_enrolment(analysed(samples), 60)


def test_a_real_amplifier_stall_is_left_out_and_real_blinks_are_not(corpus):
    windows = windows_of(read_recording(corpus / "mindwave-workload/w12/20.edf"))
    assert not windows.usable[windows.start_s < 1.7].any()
    assert windows.usable[windows.start_s > 2.5].all()
    assert np.ptp(windows.waveform[windows.start_s > 2.5]) > 200
