"""Each numerical feature against a closed form, or a second implementation written from its definition."""

import math

import numpy as np
import pytest
from scipy import signal

from models.engine import FREQUENCIES_HZ, FeatureEngine, band_means, channel_pairs
from models.features.spectral import amplitude_spectrum, band_limited, coherence, middle_half
from models.features.temporal import approximate_entropy, burg, hjorth, linear_complexity, zero_crossing_rate
from models.features.warping import warped_distances
from models.methods.fladby import WARP_SAMPLES, warped_distance
from models.windows import SignalSpec


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def tone(hz, rate, seconds=1, phase=0.3):
    return np.sin(2 * np.pi * hz * np.arange(rate * seconds) / rate + phase)


def through_engine(samples, rate):
    spec = SignalSpec("muse", rate, tuple("ABCD"[: samples.shape[1]]))
    return FeatureEngine(spec).push(samples, np.zeros(len(samples), np.uint8), np.zeros(len(samples), bool))


def test_burg_recovers_a_known_process():
    coefficients = [0.9, -0.6, 0.25]
    process = signal.lfilter([1], [1, *np.negative(coefficients)], noise(100_000))
    assert burg(process, 5) == pytest.approx([*coefficients, 0, 0], abs=0.015)


def burg_by_least_squares(series, order):
    """No lattice: each stage filters the series afresh and solves for the reflection numerically."""
    polynomial = np.array([1.0])
    for _ in range(order):
        padded = np.append(polynomial, 0)
        forward, backward = np.convolve(series, padded, "valid"), np.convolve(series, padded[::-1], "valid")
        (reflection,), *_ = np.linalg.lstsq(np.r_[backward, forward][:, None], -np.r_[forward, backward])
        polynomial = padded + reflection * padded[::-1]
    return -polynomial[1:]


def test_burg_minimises_forward_and_backward_error_in_each_short_series():
    batch = noise(2, 3, 125).cumsum(axis=-1)
    assert burg(batch, 6) == pytest.approx(np.apply_along_axis(burg_by_least_squares, -1, batch, 6))


def entropy_by_definition(series, dimension, tolerance):
    def phi(length):
        runs = [series[start : start + length] for start in range(len(series) - length + 1)]
        alike = [sum(max(abs(one - other)) <= tolerance for other in runs) for one in runs]
        return sum(math.log(count / len(runs)) for count in alike) / len(runs)

    return phi(dimension) - phi(dimension + 1)


def test_approximate_entropy_follows_pincus_definition():
    # More series than are compared in one batch.
    batch = 40 * noise(2, 9, 40).cumsum(axis=-1)
    expected = np.apply_along_axis(lambda each: entropy_by_definition(each, 2, 0.15 * each.std()), -1, batch)
    assert approximate_entropy(batch) == pytest.approx(expected)


def test_approximate_entropy_is_zero_for_a_cycle_and_log_two_for_coin_tosses():
    assert approximate_entropy(np.tile([85.0, 80, 89], 100)) == pytest.approx(0, abs=1e-4)
    assert approximate_entropy(np.sign(noise(2000))) == pytest.approx(math.log(2), abs=0.01)


@pytest.mark.parametrize("hz", [3, 10, 40])
def test_hjorth_of_a_sine(hz):
    expected = [5**2 / 2, 2 * math.sin(math.pi * hz / 256), 1]
    assert hjorth(5 * tone(hz, 256, 20)) == pytest.approx(expected, rel=1e-3)


def test_hjorth_of_white_noise():
    assert hjorth(noise(200_000)) == pytest.approx([1, math.sqrt(2), math.sqrt(1.5)], rel=0.01)


def test_a_sine_crosses_zero_twice_a_cycle():
    assert zero_crossing_rate(tone(10, 256, 20)) == pytest.approx(20 / 256, rel=0.005)


def test_linear_complexity_runs_from_one_source_to_two():
    assert linear_complexity(tone(10, 250), 3 * tone(10, 250)) == pytest.approx(1)
    assert linear_complexity(tone(10, 250), tone(11, 250)) == pytest.approx(2)
    assert linear_complexity(tone(10, 250), 2 * tone(11, 250)) == pytest.approx(1 / (0.2**0.2 * 0.8**0.8))


@pytest.mark.parametrize("rate", [220, 256, 512])
def test_the_mean_of_the_engines_windows_is_welchs_estimate(rate):
    samples = 800 + noise(10 * rate, 2).cumsum(axis=0)
    taper = signal.get_window("hann", rate)

    def without_offset(segments):
        return segments - np.average(segments, axis=-1, weights=taper**2, keepdims=True)

    _, expected = signal.welch(samples.T, rate, taper, rate, rate // 2, detrend=without_offset)
    # Removing the mains hum touches the neighbouring bins a little, and those above Han's 40 Hz more.
    measured = through_engine(samples, rate).power.mean(axis=0)[:, FREQUENCIES_HZ <= 40]
    assert measured == pytest.approx(expected[:, 1:41], rel=0.005)


@pytest.mark.parametrize("rate", [220, 256])
def test_coherence_is_scipys(rate):
    samples = 800 + noise(10 * rate, 4) @ noise(4, 4, seed=1)
    expected = [
        signal.coherence(samples[:, one], samples[:, other], rate, "hann", rate, rate // 2, 2 * rate)[1][2:81]
        for one, other in channel_pairs(4)
    ]
    assert coherence(through_engine(samples, rate).waveform, 1, 40) == pytest.approx(np.array(expected))


def warp_by_dynamic_programming(x, y, reach):
    cost = np.full((len(x) + 1, len(y) + 1), np.inf)
    cost[0, 0] = 0
    for i in range(len(x)):
        for j in range(max(0, i - reach), min(len(y), i + reach + 1)):
            cost[i + 1, j + 1] = (x[i] - y[j]) ** 2 + min(cost[i, j], cost[i, j + 1], cost[i + 1, j])
    return math.sqrt(cost[-1, -1] / len(x))


@pytest.mark.parametrize("seed", range(3))
def test_time_warping_finds_the_cheapest_path_over_the_common_length(seed):
    x, y = noise(2, 150, seed=seed).cumsum(axis=-1)
    assert warped_distance(x[:120], y) == pytest.approx(
        warp_by_dynamic_programming(x[:120], y[:120], WARP_SAMPLES)
    )


def test_pairs_of_any_lengths_are_warped_together_as_they_are_alone():
    lengths = np.random.default_rng(0).integers(1, 80, (70, 2))
    pairs = [(noise(n, seed=n), noise(m, seed=100 + m)) for n, m in [(1, 1), *lengths]]
    expected = [warp_by_dynamic_programming(x[: len(y)], y[: len(x)], WARP_SAMPLES) for x, y in pairs]
    assert warped_distances(pairs) == pytest.approx(expected, rel=1e-12)


def test_time_warping_never_finds_a_broken_signal_near():
    whole, broken = noise(2, 50)
    broken[20] = np.nan
    assert np.isnan(warped_distances([(whole, broken), (whole, whole)])).tolist() == [True, False]
    with pytest.raises(ValueError, match="at least one sample"):
        warped_distance(whole, whole[:0])


def test_time_warping_absorbs_a_delay_up_to_its_reach():
    pulse = np.zeros(100)
    pulse[40] = 1
    for sign in (1, -1):
        assert warped_distance(pulse, np.roll(pulse, sign * WARP_SAMPLES)) == 0
        assert warped_distance(pulse, np.roll(pulse, sign * (WARP_SAMPLES + 1))) > 0


@pytest.mark.parametrize("rate", [220, 256, 512])
def test_band_features_do_not_depend_on_the_rate(rate):
    mixture = 100 + 4 * tone(10, rate) + 2 * tone(35, rate)
    assert amplitude_spectrum(mixture)[[10, 20, 35]] == pytest.approx([2, 0, 1])
    assert band_limited(mixture, 30, 50, 128) == pytest.approx(2 * tone(35, 128))


def test_a_band_holds_its_lower_edge_only():
    assert band_means(FREQUENCIES_HZ, (1, 4, 8)).tolist() == [2, 5.5]


def test_the_middles_of_overlapping_windows_tile_the_signal():
    samples = noise(1024, 1)
    assert middle_half(through_engine(samples, 256).waveform).ravel().tolist() == samples[64:-64, 0].tolist()
