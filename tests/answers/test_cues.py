"""Recorded cues are read without their labels, whatever the shape of the run."""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfiltfilt

from authd.bids.reading import read_data_set, read_for_answers
from authd.evaluation.cues import AROUND_CUE_SECONDS, CuedRun, read_cues, score_cues
from benchmarks.pictures.recorded import with_sham_cues
from drivers.files import read_recording
from drivers.signal import Block
from models.answers.model import shipped_model
from models.metrics import Estimate
from tests.answers.cued_runs import answering, cues_at, run_of
from tests.challenges import BLINK, CLENCH


@cache
def recorded(folder):
    return [(run, read_for_answers(run)) for run in read_data_set(folder).runs]


def read(run, recording):
    return read_cues(run, recording, shipped_model())


@pytest.fixture
def blinker(cued):
    """A MindWave's wearer, who blinks at each of some cues that are 3 to 8 s apart."""
    return next(
        (run, recording) for run, recording in recorded(cued / "mindwave-cued") if run.task == "blink"
    )


@pytest.mark.parametrize(
    ("name", "targets", "nontargets", "people", "lag"),
    [
        ("mindwave-cued", (76, 76), (0, 0), (0, 3), 0.35),
        ("ganglion-letters", (10, 10), (0, 58), (0, 1), 0.42),
        ("ganglion-digits", (0, 0), (0, 0), (5, 8), 0.25),
        ("cyton-countdown", (58, 60), (0, 0), (1, 1), 0.25),
        ("openbci-random", (15, 15), (0, 0), (1, 1), 0.71),
    ],
)
def test_each_real_set_is_read_and_the_shipped_model_knows_whom_it_has_seen(
    cued, name, targets, nontargets, people, lag
):
    cues = score_cues([read(*each) for each in recorded(cued / name)])
    assert (cues.targets_answered, cues.targets) == targets
    assert (cues.nontargets_answered, cues.nontargets) == nontargets
    assert (cues.hit_rate is None, cues.false_rate is None) == (not cues.targets, not cues.nontargets)
    assert (cues.people_fitted_on, cues.people) == people
    assert cues.lag.median == pytest.approx(lag, abs=0.05)


def test_a_recording_whose_muscle_band_was_filtered_out_is_not_taken_for_flat(blinker):
    run, recording = blinker
    low_pass = butter(4, 10, fs=recording.profile.rate_hz, output="sos")
    filtered = replace(recording, block=Block.of(sosfiltfilt(low_pass, recording.block.samples, axis=0)))
    cues = score_cues([read(run, filtered)])
    assert (cues.targets_answered, cues.unmeasured) == (len(run.cues), 0)


@pytest.mark.parametrize("relabel", [lambda label: not label, lambda _: None, lambda _: True])
def test_the_labels_play_no_part_in_the_reading(cued, relabel):
    for run, recording in recorded(cued / "ganglion-letters"):
        other = replace(run, cues=tuple(replace(cue, is_target=relabel(cue.is_target)) for cue in run.cues))
        assert np.array_equal(read(other, recording).lags, read(run, recording).lags, equal_nan=True)


def test_inverted_and_late_answers_are_found(blinker):
    run, recording = blinker
    inverted = replace(recording, block=Block.of(-recording.block.samples))
    assert read(run, inverted).answered.all()
    late = read(replace(run, cues=tuple(replace(cue, onset=cue.onset - 1.5) for cue in run.cues)), recording)
    assert late.answered.all()
    assert np.median(late.lags) == pytest.approx(1.85, abs=0.15)


def test_one_cue_is_read_even_at_the_first_sample(blinker):
    run, recording = blinker
    for cue in run.cues:
        first = round(cue.onset * 512)
        alone = replace(recording, block=recording.block[first : first + 1024])
        assert read(replace(run, cues=(cue,)), recording).answered.tolist() == [True]
        assert read(run_of(cues_at([0], [True])), alone).answered.tolist() == [True]


def test_blinks_that_come_far_from_every_cue_are_no_answers(cued):
    """This wearer blinks like clockwork, so their blinks keep a steady lag from cues in mid-pause too."""
    for run, recording in recorded(cued / "cyton-countdown"):
        cues = cues_at([cue.onset + 3.8 for cue in run.cues[:-1]], [False] * 19)
        assert read(run_of(cues), recording).answered.sum() <= 2


def test_a_calm_run_in_which_nothing_was_answered_has_no_answers():
    cues = cues_at(np.arange(1, 90, 1.5), [False] * 60)
    assert not read(run_of(cues), answering(cues)).answered.any()


def test_a_long_run_is_read_as_well_as_a_short_one_in_little_more_memory(blinker):
    run, recording = with_sham_cues(blinker[0]), blinker[1]
    peaks = []
    for copies in (2, 20):
        shifts = recording.seconds * np.arange(copies)
        cues = [replace(cue, onset=cue.onset + shift) for shift in shifts for cue in run.cues]
        joined = replace(recording, block=Block.join([recording.block] * copies))
        tracemalloc.start()
        scored = score_cues([read(run_of(cues), joined)])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert scored.hit_rate.value > 0.97
        assert scored.false_rate.value < 0.01
    assert peaks[1] < 2 * peaks[0]


@pytest.mark.parametrize("gesture", [BLINK, CLENCH])
def test_cues_among_long_pauses_keep_their_places(gesture):
    labels = [True, False, False, True, False, True, True, False, True]
    cues = cues_at([2, 3.5, 5, 60, 61.5, 63, 150, 170, 171.5], labels)
    assert read(run_of(cues), answering(cues, gesture)).answered.tolist() == labels


def test_the_trace_around_a_cue_peaks_at_its_blink(blinker):
    reading = read(*blinker)
    assert reading.trace.shape == reading.muscle.shape == (len(reading.run.cues), len(AROUND_CUE_SECONDS))
    assert AROUND_CUE_SECONDS[reading.trace.argmax(axis=1)] == pytest.approx(reading.lags + 0.06, abs=0.15)


@pytest.mark.parametrize("filler", [np.nan, 0.0])
@pytest.mark.parametrize("lost", [(4, 6), (4.3, 4.8)])
def test_a_cue_with_no_signal_is_neither_a_hit_nor_a_miss(filler, lost):
    cues = cues_at(np.arange(1, 30, 3), [True] * 10)
    recording = answering(cues)
    recording.block.samples[round(lost[0] * 512) : round(lost[1] * 512)] = filler
    reading = read(run_of(cues), replace(recording, block=recording.block[: 28 * 512 + 1]))
    assert reading.measured.tolist() == reading.answered.tolist() == [True, False, *[True] * 7, False]
    scored = score_cues([reading])
    assert (scored.targets_answered, scored.targets, scored.unmeasured) == (8, 8, 2)


def test_a_loss_between_the_times_for_answers_costs_no_cue():
    labels = [True, False] * 5
    cues = cues_at(np.arange(1, 30, 3), labels)
    recording = answering(cues)
    for cue in cues:
        recording.block.gaps[round((cue.onset + 1.2) * 512)] = True
    reading = read(run_of(cues), recording)
    assert reading.measured.all()
    assert reading.answered.tolist() == labels


@pytest.mark.parametrize(("seconds", "is_measured"), [(1, True), (5, False)])
def test_a_gesture_that_overloads_the_amplifier_is_no_loss_unless_it_never_lets_go(
    blinker, seconds, is_measured
):
    run, recording = blinker
    samples = recording.block.samples.clip(-300, 300)
    first = round((run.cues[3].onset + 0.3) * 512)
    samples[first : first + seconds * 512] = 300
    assert read(run, replace(recording, block=Block.of(samples))).measured[3] == is_measured


@pytest.fixture
def frequent_blinker(corpus):
    """A minute of a Muse's wearer who blinks about 50 times a minute, and was given no cues."""
    recording = read_recording(corpus / "muse-cueing" / "c05" / "01.edf")
    return replace(recording, block=recording.block[: 60 * 256])


def with_blinks(recording, peaks, microvolts):
    """Add a simulated blink at each of these times, with the given height at each electrode."""
    times = np.arange(len(recording.block))[:, None] / recording.profile.rate_hz
    blinks = np.exp(-(((times - peaks) / 0.07) ** 2)).sum(axis=1)
    return replace(recording, block=Block.of(recording.block.samples + np.outer(blinks, microvolts)))


def test_lost_signal_does_not_make_natural_blinks_seem_rare(frequent_blinker):
    onsets = np.arange(3, 72, 1.5)
    run = run_of(cues_at(onsets, [None] * len(onsets)))
    answered = with_blinks(frequent_blinker, onsets[::3] + 0.45, [-200, 40, 40, -200])
    short = answered.block[: round(29.9 * 256)]
    padded = Block.join([short, Block.of(np.zeros((45 * 256, 4)))])
    alone, with_loss = (read(run, replace(answered, block=block)) for block in (short, padded))
    assert with_loss.measured.sum() == alone.measured.sum() == 18
    assert with_loss.answered[:18].tolist() == alone.answered.tolist()


def test_someone_who_blinks_often_does_not_seem_to_answer_every_cue_on_one_electrode(frequent_blinker):
    onsets = np.arange(3, 58, 1.5)
    forehead = Block.of(-resample_poly(frequent_blinker.block.samples[:, [3]], 2, 1, padtype="line"))
    recording = replace(answering(cues_at([0], [False])), block=forehead)
    cues = cues_at(onsets, [place % 3 == 0 for place in range(len(onsets))])
    scored = score_cues([read(run_of(cues), with_blinks(recording, onsets[::3] + 0.45, [200]))])
    assert scored.hit_rate.value > 0.9
    assert scored.false_rate.value < 0.5


def test_a_lone_answer_is_timed_by_its_blink_and_not_by_a_weaker_wave_after_it():
    calm = answering(cues_at([2], [False]))
    recording = with_blinks(with_blinks(calm, np.array([1.4, 2.45, 3.95]), [400]), 2.95, [140])
    assert read(run_of(cues_at([2], [True])), recording).lags == pytest.approx([0.39], abs=0.05)


@pytest.mark.parametrize("samples", [np.zeros((9000, 1)), np.full((9000, 1), np.nan), np.ones((20, 1))])
@pytest.mark.parametrize("onsets", [[], [0], [0, 0, 0], [0.01, 5, 900]])
def test_flat_lost_and_tiny_recordings_have_no_measured_cues(samples, onsets):
    cues = cues_at(onsets, [True] * len(onsets))
    recording = replace(answering(cues_at([0], [False])), block=Block.of(samples))
    scored = score_cues([read(run_of(cues), recording)])
    assert (scored.hit_rate, scored.unmeasured) == (None, sum(onset < recording.seconds for onset in onsets))


def reading_of(person, task, labels, answered):
    run = run_of(cues_at(range(len(labels)), labels), person, task)
    measured, lags = np.ones(len(labels), bool), np.where(answered, 0.4, np.nan)
    return CuedRun(run, measured, np.array(answered, bool), lags, None, None, person == "a")


def test_the_rates_count_only_labelled_cues_and_never_claim_certainty():
    labels = [True] * 4 + [False] * 5 + [None]
    scored = score_cues(
        [
            reading_of("a", "blink", labels, [1, 1, 1, 1, 0, 0, 0, 0, 0, 1]),
            reading_of("b", "blink", labels, [1, 1, 1, 1, 0, 0, 0, 0, 0, 0]),
            reading_of("c", "clench", labels, [1, 0, 0, 0, 0, 0, 0, 0, 0, 1]),
            reading_of("d", "rest", [], []),
        ]
    )
    assert scored.hit_rate.value == 0.75
    assert scored.hit_rate.interval[0] <= 0.5
    assert scored.false_rate == Estimate(0, (0, pytest.approx(1 - 0.025 ** (1 / 3))))
    assert (scored.unlabelled_answered, scored.unlabelled, scored.people, scored.people_fitted_on) == (
        2,
        3,
        3,
        1,
    )
    assert scored.by_task["blink"].hit_rate == Estimate(1)  # two people give no interval
    assert {name: each.hit_rate.value for name, each in scored.by_person.items()} == {
        "a": 1,
        "b": 1,
        "c": 0.25,
    }
    assert score_cues([]).hit_rate is None
