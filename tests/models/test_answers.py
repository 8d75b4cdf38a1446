"""Reading answers, on assembled signals and, where a rule must hold exactly, on simulated ones."""

from dataclasses import replace
from itertools import cycle
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from authd.capture.features import engine_for, windows_of
from authd.pictures import DECK
from benchmarks.pictures.cued import as_if_cued
from benchmarks.pictures.wearer import CONDITIONS, LONGEST_SECONDS, MUSE_CONDITIONS, QUICK, Condition, Wearer
from drivers.simulator import simulate
from models.answers.cues import CuedSignal
from models.answers.frames import Framer
from models.answers.quiet import masked, quiet_rows, shuffled
from models.answers.rounds import Rounds
from models.fingerprint import FRAMES_PER_SECOND, SeenSignals, fingerprint
from tests.challenges import BLINK, CLENCH, real_cued_blinker, real_eeg, real_gestures

SECRET = frozenset(DECK[1::3])
EEG = simulate("mindwave", "sim-1", LONGEST_SECONDS, seed=1)


def run(wearer, seed=0, answers=lambda cue: cue.picture, pace=1.5):
    """`answers` gives the picture that the wearer takes a cue for."""
    signal = CuedSignal(engine_for(wearer.profile).spec)
    rounds, cues = Rounds(signal, DECK, 5, pace, Random(seed)), []
    while True:
        block = wearer.take(signal.rows_due)
        signal.push(block.samples, block.poor_signal, block.gaps)
        if (cue := rounds.next_cue()) is None:
            return rounds.guess, cues
        signal.start_cue(cue)
        cues.append(cue)
        wearer.see(answers(cue))


def simulated_wearer(pictures=SECRET, gesture=CLENCH, **condition):
    return Wearer(EEG, gesture, pictures, np.random.default_rng(0), Condition(**condition))


def guesses(corpus, gestures, condition=None):
    eeg = real_eeg(corpus, gestures.headset)
    wearers = (Wearer(eeg, gestures, SECRET, np.random.default_rng(seed), condition) for seed in range(5))
    pace = (condition or Condition()).pace
    return [run(wearer, seed, pace=pace)[0] for seed, wearer in enumerate(wearers)]


@pytest.mark.parametrize(
    "gesture",
    [("k5", "long-blink"), ("b1", "clench"), ("b1", "brow"), ("n08", "brow"), ("n10", "clench")],
    ids=str,
)
def test_each_real_gesture_is_read(corpus, gestures, gesture):
    assert guesses(corpus, real_gestures(gestures)[gesture]) == [SECRET] * 5


def flat_ear(samples, _):
    return samples * [0, 1, 1, 1]


@pytest.mark.parametrize("name", [*CONDITIONS, *MUSE_CONDITIONS, "a flat ear"])
def test_answers_are_read_through_trouble(corpus, gestures, name):
    condition = (CONDITIONS | MUSE_CONDITIONS).get(name, Condition(disturb=flat_ear))
    for gesture in [("k1", "long-blink"), ("b1", "brow"), *[("n03", "brow")] * (name in CONDITIONS)]:
        assert guesses(corpus, real_gestures(gestures)[gesture], condition).count(SECRET) >= 4, gesture


@pytest.mark.parametrize(
    "person",
    ["mindwave-cued 01", "mindwave-cued 03", "mindwave-cued 05", "ganglion-digits 06", "openbci-random 01"],
)
def test_real_cued_blinks_are_read_at_a_quick_pace(cued, person):
    """The fourth person holds their blinks, and the last one's electrode is wired the other way round."""
    blinks, eeg = real_cued_blinker(cued, person)
    wearers = [Wearer(eeg, blinks, SECRET, np.random.default_rng(seed), QUICK) for seed in range(15)]
    runs = [run(wearer, seed, pace=QUICK.pace) for seed, wearer in enumerate(wearers)]
    assert [guess for guess, _ in runs].count(SECRET) >= 14
    assert np.median([len(cues) for _, cues in runs]) <= (16 if "mindwave" in person else 22)


def test_ordinary_blinks_are_read_on_a_muse_among_natural_ones(corpus, gestures, cued):
    timed_like, _ = real_cued_blinker(cued, "mindwave-cued 05")
    blinks = as_if_cued(real_gestures(gestures)["k6", "short-blink"], timed_like)
    assert guesses(corpus, blinks, QUICK) == [SECRET] * 5


@pytest.mark.parametrize("pace", [0.6, 6])
def test_a_wearer_is_read_at_their_own_pace(pace):
    eeg = simulate("mindwave", "sim-1", 40 * pace, seed=1)
    anywhere_in_the_picture = Condition(reaction_seconds=(0.5 * pace, 0.7 * pace))
    wearer = Wearer(eeg, BLINK, SECRET, np.random.default_rng(0), anywhere_in_the_picture)
    assert run(wearer, pace=pace)[0] == SECRET


@pytest.mark.parametrize("every", [1, 2, 3.2])
def test_blinking_in_a_rhythm_does_not_pass(every):
    wearer = simulated_wearer((), BLINK)
    for seconds in np.arange(0.9, LONGEST_SECONDS, 1.5 * every):
        wearer.gesture_after(seconds)
    assert run(wearer)[0] != SECRET


@pytest.mark.parametrize("value", [0, np.nan, 1e30])
def test_a_signal_with_nothing_in_it_is_no_guess(value):
    wearer = simulated_wearer((), disturb=lambda samples, _: np.full_like(samples, value))
    guess, cues = run(wearer)
    assert (guess, len(cues)) == (None, 16)


def test_a_blink_for_some_pictures_and_a_brow_for_others(corpus, gestures):
    kinds = cycle([real_gestures(gestures)[each] for each in [("k1", "long-blink"), ("b1", "brow")]])
    mixed = SimpleNamespace(headset="muse", draw=lambda *how: next(kinds).draw(*how))
    assert guesses(corpus, mixed).count(SECRET) >= 4


@pytest.mark.parametrize("late_seconds", [0, 0.4, 0.8, 1.1])
def test_a_late_answer_belongs_to_its_own_cue(late_seconds):
    guess, cues = run(simulated_wearer(late_seconds=late_seconds))
    assert (guess, sorted(cue.picture for cue in cues)) == (SECRET, sorted(DECK))


@pytest.mark.parametrize("gesture", [BLINK, CLENCH], ids=["blink", "clench"])
@pytest.mark.parametrize("count", [0, 1, 3, 4, 6, 8, 16])
def test_too_few_or_too_many_answers_are_no_guess_and_repeats_are_bounded(count, gesture):
    guess, cues = run(simulated_wearer(DECK[:count], gesture))
    assert guess is None
    assert len(cues) <= (16 if count in (0, 16) else 67)


def test_a_forgotten_answer_is_a_doubt_that_repeats_settle():
    forgotten = min(SECRET)
    guess, cues = run(
        simulated_wearer(gesture=BLINK),
        answers=lambda cue: None if (cue.picture, cue.round) == (forgotten, 1) else cue.picture,
    )
    assert guess == SECRET
    assert forgotten in [cue.picture for cue in cues[16:]]


@pytest.mark.parametrize("slip", ["a stray twitch", "a faint answer"])
def test_a_doubtful_picture_is_shown_again(slip):
    doubtful = min(SECRET) if slip == "a faint answer" else min({*DECK} - SECRET)
    wearer, gain = simulated_wearer(SECRET | {doubtful}), [1]
    wearer._gestures = SimpleNamespace(draw=lambda *how: gain[0] * CLENCH.draw(*how))

    def answers(cue):
        is_slip = (cue.picture, cue.round) == (doubtful, 1)
        gain[0] = (0.07 if doubtful in SECRET else 0.7) if is_slip else 1
        return cue.picture if is_slip or cue.picture in SECRET else None

    guess, cues = run(wearer, answers=answers)
    assert guess == SECRET
    assert doubtful in [cue.picture for cue in cues[16:]]


def test_an_answer_lost_with_its_samples_is_asked_for_again():
    _, cues = run(simulated_wearer())
    start = 0.5 + 1.5 * next(index for index, cue in enumerate(cues) if cue.picture in SECRET)

    def with_a_hole(samples, rate_hz):
        seconds = np.arange(len(samples))[:, None] / rate_hz
        return np.where((seconds > start) & (seconds < start + 1.5), np.nan, samples)

    guess, cues = run(simulated_wearer(disturb=with_a_hole))
    assert (guess, len(cues) > 16) == (SECRET, True)


def test_repeats_hold_about_as_many_own_pictures_as_a_random_handful(corpus, gestures):
    eeg, uneven = real_eeg(corpus, "mindwave"), real_gestures(gestures)["n03", "clench"]
    runs = (run(Wearer(eeg, uneven, SECRET, np.random.default_rng(seed)), seed) for seed in range(40))
    is_own = [cue.picture in SECRET for _, cues in runs for cue in cues[16:] if cue.count < 16]
    assert len(is_own) > 100
    assert np.mean(is_own) == pytest.approx(5 / 16, abs=0.06)


def test_frames_are_the_same_however_the_input_is_split():
    block, (whole, pieces) = EEG.block[:3000], (Framer(engine_for(EEG.profile).spec) for _ in range(2))
    whole.push(block.samples, block.poor_signal, block.gaps)
    for piece in (block[at : at + 37] for at in range(0, len(block), 37)):
        pieces.push(piece.samples, piece.poor_signal, piece.gaps)
    np.testing.assert_allclose(pieces.frames.muscle, whole.frames.muscle)
    np.testing.assert_allclose(pieces.frames.level, whole.frames.level, atol=1e-9)
    np.testing.assert_allclose(pieces.frames.trace, whole.frames.trace, atol=1e-9)


def test_what_is_kept_of_the_eeg_does_not_show_where_the_answers_fell():
    wearer, spans = simulated_wearer(), np.array([[3.0, 5.0], [9.0, 11.0], [15.0, 17.0]])
    windows = windows_of(replace(wearer.recording, block=wearer.recording.block[: 25 * 512]))
    rows = quiet_rows(windows, spans)
    assert not any(start < at + 1 and at < end for at in windows.start_s[rows] for start, end in spans)
    kept = shuffled(windows[rows])
    assert set(np.diff(kept.start_s)) == {0.5}
    assert not np.array_equal(kept.power, windows.power[rows])
    assert np.array_equal(np.sort(kept.power, axis=0), np.sort(windows.power[rows], axis=0))

    whole = fingerprint(windows)
    sought, stored = masked(whole, spans)
    hidden = ~sought.any(axis=1)
    assert hidden.sum() == pytest.approx(6 * FRAMES_PER_SECOND, abs=6)
    assert abs(np.corrcoef(stored[hidden].ravel(), whole[hidden].ravel())[0, 1]) < 0.3
    assert stored[hidden].std() == pytest.approx(stored[~hidden].std(), rel=0.3)
    assert SeenSignals([stored]).contains(sought)
    assert SeenSignals([stored]).contains(whole)
