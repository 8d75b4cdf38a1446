from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import resample_poly

from authd.capture.features import windows_of
from drivers.files import read_recording
from drivers.signal import Block, Profile, Recording
from models.calibration import shipped_threshold
from models.errors import PoorSignalError, UnsuitableMethodError
from models.methods.population import Population
from models.sequential import schedule_for
from models.windows import Windows
from tests.models.signals import analysed, tone, worn

both_headsets = pytest.mark.parametrize("headset", ["mindwave", "muse"])
METHOD = Population()
SCHEDULE = schedule_for(10, 30, METHOD)
WEARERS = [f"sim-{number}" for number in range(1, 9)]
REAL = {
    "mindwave": [f"mindwave-thesis/t{number}/0{{}}.edf" for number in (1, 3, 6)],
    "muse": [f"muse-cueing/c{number:02}/0{{}}.edf" for number in (1, 5, 13)],
}


@cache
def templates(headset):
    return [METHOD.enrol([analysed(worn(headset, 60, wearer))]) for wearer in WEARERS]


def best_looks(claimed, capture):
    return np.max([METHOD.score_all(claimed, capture.first(seconds)) for seconds in SCHEDULE.looks], axis=0)


def threshold(headset):
    return shipped_threshold(METHOD, headset, SCHEDULE, 0.01)


def real_templates(corpus, headset):
    return [METHOD.enrol([windows_of(read_recording(corpus / path.format(1)))]) for path in REAL[headset]]


@both_headsets
def test_simulated_wearers_pass_as_themselves_and_seldom_as_others(headset):
    scores = [best_looks(templates(headset), analysed(worn(headset, 30, wearer, 1))) for wearer in WEARERS]
    own = np.eye(len(WEARERS), dtype=bool)
    assert np.mean(np.array(scores)[~own] >= threshold(headset)) <= 0.02
    np.testing.assert_array_equal(
        np.array(scores) >= shipped_threshold(METHOD, headset, SCHEDULE, 0.001), own
    )


@both_headsets
def test_a_score_does_not_depend_on_who_else_is_enrolled(headset):
    probe = analysed(worn(headset))
    alone = [METHOD.score(template, probe) for template in templates(headset)]
    assert METHOD.score_all(templates(headset) * 40, probe) == pytest.approx(alone * 40, abs=1e-9)
    assert METHOD.score_all([], probe).shape == (0,)


@both_headsets
def test_hum_offset_and_sample_rate_barely_move_real_scores(corpus, headset):
    claimed = real_templates(corpus, headset)
    for path in REAL[headset]:
        recording = read_recording(corpus / path.format(2))
        rate = round(recording.profile.rate_hz)
        samples = recording.block.samples[: 10 * rate]
        changed = [
            analysed(samples + 800),
            *(analysed(samples + tone(hz, 150, len(samples), rate)) for hz in (49.9, 60.1)),
        ]
        changed += [analysed(resample_poly(samples, to, rate, padtype="line"), to) for to in (220, 250, 500)]
        expected = METHOD.score_all(claimed, analysed(samples))
        assert np.ptp(expected) > 1
        for windows in changed:
            assert METHOD.score_all(claimed, windows) == pytest.approx(expected, abs=0.1)


@both_headsets
@pytest.mark.parametrize("slope", [0.5, 1.0])
def test_coloured_noise_that_passes_for_eeg_matches_nobody(corpus, headset, slope):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=worn(headset, 30).shape), axis=0)
    samples = np.fft.irfft(spectrum / np.maximum(np.arange(len(spectrum)), 30)[:, None] ** slope, axis=0)
    capture = analysed(10 * samples / samples.std())
    assert best_looks(real_templates(corpus, headset), capture).max() < threshold(headset)


def test_what_a_noisy_electrode_carries_is_ignored():
    scores = []
    for microvolts in (80, 150):
        samples = worn("muse", 10, WEARERS[0], 1)
        samples[:, 2] = np.random.default_rng(microvolts).normal(0, microvolts, len(samples))
        scores.append(METHOD.score_all(templates("muse"), analysed(samples)))
    assert scores[0] == pytest.approx(scores[1])
    assert scores[0].argmax() == 0


@pytest.mark.parametrize("columns", [[1], [0, 3], [0, 2, 3]])
def test_some_of_a_muses_electrodes_are_enough(columns):
    def heard(wearer, seed):
        channels = tuple(np.take(["TP9", "AF7", "AF8", "TP10"], columns))
        samples = worn("muse", 20, wearer, seed)[:, columns]
        return windows_of(Recording(Profile("muse", 256, channels, "test"), Block.of(samples)))

    claimed = [METHOD.enrol([heard(wearer, 0)]) for wearer in WEARERS[:3]]
    assert [METHOD.score_all(claimed, heard(wearer, 1)).argmax() for wearer in WEARERS[:3]] == [0, 1, 2]


@both_headsets
@pytest.mark.parametrize(("seconds", "rate"), [(1, None), (10, 128)])
def test_one_window_or_a_low_rate_still_scores(headset, seconds, rate):
    samples = worn(headset, seconds)
    windows = analysed(resample_poly(samples, rate, len(samples) // seconds) if rate else samples, rate)
    assert np.isfinite(METHOD.score_all([METHOD.enrol([windows]), *templates(headset)], windows)).all()


@both_headsets
def test_learning_a_changed_day_helps_on_the_next_such_day(headset):
    def changed_day(seed):
        samples = worn(headset, 20, WEARERS[0], seed)
        return analysed(samples + 0.8 * np.roll(samples, 4, axis=0))

    enrolment = analysed(worn(headset, 60, WEARERS[0]))
    before, after = METHOD.enrol([enrolment]), METHOD.enrol([enrolment, changed_day(1)])
    assert METHOD.score(after, changed_day(2)) > METHOD.score(before, changed_day(2)) + 0.5
    assert best_looks([after], analysed(worn(headset, 30, WEARERS[1]))) < threshold(headset)


def test_a_template_stays_small_and_is_the_same_from_stored_visits():
    visits = [analysed(worn("muse", 20, seed=seed)) for seed in range(10)]
    stored = [Windows.from_arrays(visit.spec, visit.to_arrays()) for visit in visits]
    np.testing.assert_array_equal(METHOD.enrol(stored).rows, METHOD.enrol(visits).rows)
    assert METHOD.enrol(visits).rows.nbytes < 2000


def test_what_cannot_be_scored_says_why():
    with pytest.raises(PoorSignalError, match="No usable signal"):
        METHOD.enrol([analysed(worn("muse") * 0)])
    windows = analysed(worn("mindwave"))
    with pytest.raises(UnsuitableMethodError, match="knows only the electrodes TP9"):
        METHOD.enrol([replace(windows, spec=replace(windows.spec, headset="muse"))])
