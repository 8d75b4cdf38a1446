"""Recorded cues are read without their labels, whatever the shape of the run."""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from authd.bids.reading import read_data_set, read_for_answers
from authd.evaluation.cues import AROUND_CUE_SECONDS, CuedRun, read_cues, score_cues
from benchmarks.pictures.recorded import with_sham_cues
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


def test_a_cue_with_no_signal_has_no_answer():
    cues = cues_at(np.arange(1, 30, 3), [True] * 10)
    recording = answering(cues)
    recording.block.samples[4 * 512 : 6 * 512] = np.nan
    cut = replace(recording, block=recording.block[: 28 * 512 + 1])
    assert read(run_of(cues), cut).answered.tolist() == [True, False, *[True] * 7, False]


@pytest.mark.parametrize("samples", [np.zeros((9000, 1)), np.full((9000, 1), np.nan), np.ones((20, 1))])
@pytest.mark.parametrize("onsets", [[], [0], [0, 0, 0], [0.01, 5, 900]])
def test_flat_lost_and_tiny_recordings_have_no_answers(samples, onsets):
    cues = cues_at(onsets, [True] * len(onsets))
    recording = replace(answering(cues_at([0], [False])), block=Block.of(samples))
    assert score_cues([read(run_of(cues), recording)]).targets_answered == 0


def reading_of(person, task, labels, answered):
    run = run_of(cues_at(range(len(labels)), labels), person, task)
    return CuedRun(run, np.array(answered, bool), np.where(answered, 0.4, np.nan), None, None, person == "a")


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
