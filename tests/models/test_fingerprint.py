from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample

from authd.capture.features import windows_of
from drivers.files import read_recording
from drivers.signal import NO_CONTACT, Block, Recording
from drivers.simulator import simulate, simulated_profile
from models.fingerprint import FRAMES_PER_SECOND, REPLAY_LIKENESS, SeenSignals, fingerprint
from models.windows import chain

both_headsets = pytest.mark.parametrize("headset", ["mindwave", "muse"])


def print_of(samples, profile):
    return fingerprint(windows_of(Recording(profile, Block.of(samples))))


def simulated_print(headset, seconds, seed):
    return fingerprint(windows_of(simulate(headset, "ann", seconds, seed=seed)))


@pytest.fixture(scope="module", params=["mindwave-workload/w00/02.edf", "muse-cueing/c01/01.edf"])
def real(request, corpus):
    """A real recording, and a history that holds it among other signal."""
    recording = read_recording(corpus / request.param)
    others = [simulated_print(recording.profile.headset, 10, seed) for seed in range(4)]
    return recording, SeenSignals([*others[:2], fingerprint(windows_of(recording)), *others[2:]])


def seconds_of(recording, start, seconds):
    rate = recording.profile.rate_hz
    return recording.block.samples[round(start * rate) :][: round(seconds * rate)]


def test_five_seconds_are_caught_at_every_shift(real):
    recording, seen = real
    rate = int(recording.profile.rate_hz)
    for shift in range(3 * rate, 5 * rate, 7):
        assert seen.contains(print_of(recording.block.samples[shift:][: 5 * rate], recording.profile))


ALTERATIONS = {
    "rescaled": lambda x, _: x * [-0.5, 2, 1.3, -1][: x.shape[1]] + 800,
    "electrodes reordered": lambda x, _: x[:, ::-1],
    "requantised": lambda x, _: np.round(x / 2) * 2,
    "noised": lambda x, random: x + random.normal(size=x.shape) * 0.1 * x.std(axis=0),
    "hum added": lambda x, _: x + 50 * np.sin(np.arange(len(x)) * 2 * np.pi * 500 / len(x))[:, None],
    "halves exchanged": lambda x, _: np.roll(x, len(x) // 2, axis=0),
    "samples lost": lambda x, _: np.where((np.arange(len(x)) % (len(x) // 3) == 300)[:, None], np.nan, x),
}


@pytest.mark.parametrize("alteration", ALTERATIONS)
def test_an_altered_copy_is_caught(real, alteration):
    recording, seen = real
    copy = ALTERATIONS[alteration](seconds_of(recording, 4.03, 10), np.random.default_rng(0))
    assert seen.contains(print_of(copy, recording.profile))


@pytest.mark.parametrize("rate_hz", [220, 250, 500])
def test_a_resampled_copy_is_caught(real, rate_hz):
    recording, seen = real
    copy = resample(seconds_of(recording, 4.03, 10), 10 * rate_hz)
    assert seen.contains(print_of(copy, replace(recording.profile, rate_hz=rate_hz)))


@both_headsets
def test_five_seen_seconds_are_found_anywhere_in_a_long_capture(headset):
    long = simulate(headset, "ann", 45, seed=1)
    whole = fingerprint(windows_of(long))
    for start in np.arange(0, 40, 0.77):
        assert SeenSignals([fingerprint(windows_of(long, start, 5))]).contains(whole)


def test_each_recording_of_a_chained_enrolment_is_remembered():
    parts = [simulate("muse", "ann", 7.3, seed=seed) for seed in range(3)]
    seen = SeenSignals([fingerprint(chain([windows_of(part) for part in parts]))])
    assert all(seen.contains(fingerprint(windows_of(part, 0.9))) for part in parts)


@pytest.mark.parametrize(
    "person",
    ["muse-cueing/c49", "muse-cueing/c37", "muse-sequence/q26", "mindwave-workload/w17", "forehead-days/f22"],
)
def test_a_person_never_repeats_themselves(corpus, person):
    prints = [fingerprint(windows_of(read_recording(file))) for file in (corpus / person).glob("*.edf")]
    whole, length = np.concatenate(prints), 10 * FRAMES_PER_SECOND
    for start in range(0, len(whole), length):
        seen = SeenSignals([whole[:start], whole[start + length :]])
        assert seen.likeness(whole[start : start + length]) < 0.9 * REPLAY_LIKENESS


@both_headsets
def test_a_simulated_wearer_never_repeats_themselves(headset):
    seen = SeenSignals([simulated_print(headset, 30, seed) for seed in range(10)])
    assert not any(seen.contains(simulated_print(headset, 30, seed)) for seed in range(10, 20))


def tone(time, hz, microvolts):
    return microvolts * np.sin(2 * np.pi * hz * time)


FAULTS = {
    "flat": lambda t: 0 * t + 812,
    "lost": lambda t: np.nan * t,
    "railing": lambda t: 1000 * np.sign(tone(t, 0.7, 1)),
    "clipped hum": lambda t: tone(t, 50, 1500).clip(-1000, 1000),
    "50 Hz": lambda t: tone(t, 50, 100),
    "60 Hz, overwhelming": lambda t: tone(t, 60, 900),
    "hum off its frequency": lambda t: tone(t, 49.97, 200),
    "aliased harmonics": lambda t: sum(tone(t, 50 * k, 200 / k) for k in range(1, 12)),
    "beating tones": lambda t: tone(t, 9, 20) + tone(t, 11, 20) + tone(t, 23, 9) + tone(t, 26, 9),
}


@both_headsets
@pytest.mark.parametrize("noise_uv", [0, 0.3, 3])
@pytest.mark.parametrize("fault", FAULTS)
def test_faults_do_not_match_each_other(headset, fault, noise_uv):
    profile, random = simulated_profile(headset), np.random.default_rng(0)
    signal = FAULTS[fault](np.arange(30 * profile.rate_hz) / profile.rate_hz)[:, None]
    shape = (len(signal), len(profile.channels))
    one, other = (
        print_of(np.round(2 * (signal + random.normal(0, noise_uv, shape))) / 2, profile) for _ in range(2)
    )
    # Some of these lengths hold no whole number of beats.
    for frames in (73, 153, 160, len(other)):
        assert not SeenSignals([one]).contains(other[:frames])


def test_signal_without_contact_leaves_no_trace():
    recording = simulate("mindwave", "ann", 10, seed=0)
    recording.block.poor_signal[:] = NO_CONTACT
    assert not fingerprint(windows_of(recording)).any()


@pytest.mark.parametrize("seconds", [0, 0.5, 1, 2.5, 10])
def test_nothing_matches_an_empty_history_or_an_empty_capture(seconds):
    whole = simulate("muse", "ann", 10, seed=0)
    short = fingerprint(windows_of(whole, seconds=seconds))
    assert not SeenSignals([]).contains(short)
    assert not SeenSignals([short]).contains(short[:0])


def test_stored_windows_are_refused():
    with pytest.raises(ValueError, match="waveform"):
        fingerprint(replace(windows_of(simulate("muse", "ann", 3, seed=0)), waveform=None))


@both_headsets
def test_a_fingerprint_is_small_and_blind_to_sign_and_amplitude(headset):
    recording = simulate(headset, "ann", 10, seed=0)
    original = print_of(recording.block.samples, recording.profile)
    assert original.nbytes <= 128 * 10
    assert np.array_equal(original, print_of(-recording.block.samples, recording.profile))
    # Not equal, since the floor under the bands is fixed in microvolts.
    louder = print_of(2 * recording.block.samples, recording.profile)
    assert np.corrcoef(original.ravel(), louder.ravel())[0, 1] > 0.99
    assert louder.std() == pytest.approx(original.std(), rel=0.05)


def test_the_stored_form_does_not_change():
    """Fingerprints in existing stores must go on matching."""
    time = np.arange(3 * 512) / 512
    sweeps = 20 * np.sin(2 * np.pi * 7 * time**2) + 10 * np.sin(2 * np.pi * (40 - 5 * time) * time)
    made = print_of(sweeps[:, None], simulated_profile("mindwave"))
    assert (made.dtype, made.shape) == (np.int8, (41, 8))
    np.testing.assert_allclose(
        made[[5, 20, 35]],
        [
            [18, 28, -43, 10, 11, -29, 38, -34],
            [8, -11, -50, 49, 31, -40, 3, 9],
            [18, -29, 42, -10, -24, -22, 62, -37],
        ],
        atol=1,
    )
