import numpy as np
import pytest

from authd.offline import windows_of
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
    "rails": (Verdict.CLIPPED, lambda x, rate: (x * 200).clip(-900, 900)),
    "overflow": (Verdict.CLIPPED, lambda x, rate: x * 1e300),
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
def test_a_packet_lost_every_second_on_one_electrode_leaves_nothing(filler):
    samples = worn("muse")
    samples[(np.arange(len(samples)) - 50) % 256 < 12, TP9] = filler
    with pytest.raises(PoorSignalError, match="TP9: samples are being lost"):
        require_probe(analysed(samples, block=without_fillers(Block.of(samples))), 10)


@pytest.mark.parametrize(
    ("column", "value", "named"), [(AF7, np.nan, "AF7: samples"), (TP10, 0, "TP10: .* flat")]
)
def test_one_dead_electrode_is_refused_by_name(column, value, named):
    samples = worn("muse")
    samples[:, column] = value
    with pytest.raises(PoorSignalError, match=named):
        require_probe(analysed(samples), 10)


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
