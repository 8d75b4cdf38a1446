import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.engine import COHERENCY_EDGES_HZ, FeatureEngine
from models.windows import SignalSpec, Windows, chain, concatenate
from tests.models.signals import analysed, tone, worn


@settings(max_examples=25)
@given(cuts=st.lists(st.integers(0, 1536), max_size=12), rate=st.sampled_from([220, 255.7, 256, 500]))
def test_any_split_gives_exactly_the_offline_windows(cuts, rate):
    samples = worn("muse", 6)
    samples[700:712, 1] = np.nan
    poor, gaps = np.where(np.arange(1536) > 1400, 200, 0).astype(np.uint8), np.arange(1536) == 300
    spec = SignalSpec("muse", rate, ("TP9", "AF7", "AF8", "TP10"))
    whole, engine = FeatureEngine(spec).push(samples, poor, gaps), FeatureEngine(spec)
    pieces = zip(*(np.split(values, sorted(cuts)) for values in (samples, poor, gaps)), strict=True)
    online = concatenate([engine.push(*piece) for piece in pieces])
    for name, values in whole.to_arrays().items():
        np.testing.assert_array_equal(online.to_arrays()[name], values, err_msg=name)


def test_coherency_of_a_delayed_copy_is_the_phase_of_the_delay():
    samples = np.random.default_rng(0).normal(0, 10, (20 * 256, 4))
    samples[:, 1] = np.roll(samples[:, 0], 1)
    found = analysed(samples).coherency[:, 0].astype(float).mean(axis=0) @ [1, 1j]
    middles_hz = (np.add(COHERENCY_EDGES_HZ[:-1], COHERENCY_EDGES_HZ[1:]) - 1) / 2
    np.testing.assert_allclose(found, np.exp(2j * np.pi * middles_hz / 256), atol=0.03)


@pytest.mark.parametrize("hz", [49.9, 60.1])
def test_huge_hum_off_its_nominal_frequency_stays_out_of_the_spectra(hz):
    samples = worn("mindwave")
    clean, humming = analysed(samples), analysed(samples + 800 + tone(hz, 2000, len(samples), 512))
    np.testing.assert_allclose(humming.power.mean(axis=0), clean.power.mean(axis=0), rtol=0.05)
    np.testing.assert_allclose(humming.muscle, clean.muscle, rtol=0.05)


def test_usable_time_counts_overlaps_once_and_skips_faults():
    samples = worn("mindwave")
    samples[1024:1536] = np.nan
    windows = analysed(samples)
    assert windows.usable_seconds == 9
    assert windows.first(5).start_s[-1] == 5
    assert chain([windows, windows]).usable_seconds == 18


def test_a_stored_minute_is_small_and_has_no_waveform():
    windows = analysed(worn("muse", 60))
    arrays = windows.to_arrays()
    assert sum(values.nbytes for values in arrays.values()) < 125_000
    assert Windows.from_arrays(windows.spec, arrays).waveform is None
    upside_down = analysed(-worn("muse", 60)).to_arrays()
    assert all(np.array_equal(upside_down[name], values) for name, values in arrays.items())
