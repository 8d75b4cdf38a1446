from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from authd.evaluation.attempts import run_sequential
from authd.evaluation.dataset import Dataset
from authd.evaluation.experiment import Experiment, strangers
from authd.evaluation.learning import run_learning
from authd.evaluation.protocol import cut_attempts
from authd.evaluation.rates import measure
from authd.evaluation.results import evaluate
from authd.evaluation.trial_table import TrialTable
from authd.evaluation.trials import decide, score_trials
from models.errors import TooFewPeopleError
from models.methods import create_method
from tests.evaluation.simulated import SHORT, site, take, with_takes


@pytest.fixture(scope="module")
def six():
    return site(6)


@pytest.fixture(scope="module")
def unswapped(six):
    """Gives a method's experiment on `six`. Refitting is slow, so the tests of leaks share it."""
    background = [site(16, "background")]
    return cache(lambda method, refit: experiment(six, method, background if refit else None))


def experiment(dataset, method="band-ratio", fitting=None, **protocol):
    return Experiment(dataset, create_method(method), replace(SHORT, **protocol), fitting)


def outcomes(run):
    """By wearer: the scores of their trials as an impostor, and the thresholds that those met."""
    found = {}
    for trials in score_trials(run):
        scores = [None] * len(trials.claims) if trials.refused else trials.scores
        for claimed, score in zip(trials.claims, scores, strict=True):
            if claimed != trials.person:
                found.setdefault(trials.person, []).append(
                    (score, run.thresholds(trials.kiosk, trials.person))
                )
    return found


def test_every_whole_piece_is_tried_against_everyone_enrolled(six):
    unenrolled = [take("guest", "probe", 25), take("guest", "extra")]
    trials = score_trials(experiment(with_takes(six, guest=unenrolled)))
    pieces = [(person, start) for person in six.people for start in (0, 10, 20)] + [
        ("guest", 0),
        ("guest", 10),
    ]
    expected = [(claimed, *piece) for claimed in six.people for piece in pieces]
    tried = [(claimed, each.person, each.probe.start_s) for each in trials for claimed in each.claims]
    assert sorted(tried) == sorted(expected)


def test_only_the_opening_of_the_enrolment_rows_is_used(six):
    longer = [six.people["site0"][0], take("site0", "enroll", wearer="another"), six.people["site0"][1]]
    before, after = (score_trials(experiment(each)) for each in (six, with_takes(six, site0=longer)))
    assert TrialTable.of(before).score.tolist() == TrialTable.of(after).score.tolist()


@pytest.mark.parametrize(
    ("method", "refit"),
    [("population", True), ("mahalanobis", False), ("band-svm", False), ("band-ratio", False)],
)
def test_no_model_or_threshold_has_seen_the_impostor_of_its_trial(six, unswapped, method, refit):
    """Swap everything known of one person but their probes: their attempts on others must fare the same."""
    run = unswapped(method, refit)
    swapped = with_takes(six, site0=[take("site0", "enroll", wearer="another"), six.people["site0"][1]])
    before, after = outcomes(run), outcomes(experiment(swapped, method, run.fitting))
    assert all(thresholds.configured is not None for _, thresholds in before["site0"])
    assert before["site0"] == after["site0"]
    assert before != after


@pytest.mark.parametrize(("method", "refit"), [("population", True), ("mahalanobis", False)])
def test_no_model_has_seen_the_probes_of_those_it_tests(six, unswapped, method, refit):
    run = unswapped(method, refit)
    swapped = with_takes(six, site0=[six.people["site0"][0], take("site0", "probe", wearer="another")])
    (same_half,) = [set(kiosk.people) - {"site0"} for kiosk in run.kiosks if "site0" in kiosk.people]
    before, after = outcomes(run), outcomes(experiment(swapped, method, run.fitting))
    assert [before[person] for person in same_half] == [after[person] for person in same_half]
    assert before["site0"] != after["site0"]


def test_a_refit_leaves_out_tested_people_under_any_name(six):
    people = {"SITE0": [take("SITE0", "extra")], "alias": six.people["site1"], "new": [take("new", "extra")]}
    overlapping = Dataset("more", people)
    assert [list(each.people) for each in strangers(six, [overlapping, six, overlapping])] == [["new"]]
    report, _ = evaluate(six, ["band-ratio"], SHORT, refit=[overlapping])
    assert "leaves out 2 of the people" in report.warnings[0]


def test_each_split_tests_everyone_once_and_repeats_are_counted_once(six):
    run = experiment(six, fitting=[], splits=3)
    halves = [set(kiosk.people) for kiosk in run.kiosks]
    assert all(one == set(six.people) - other for one, other in zip(halves[::2], halves[1::2], strict=True))
    assert len({frozenset(half) for half in halves}) > 2
    assert measure(score_trials(run)).genuine_trials == 18


def test_refusals_are_counted_apart_and_then_as_errors():
    people = site(2).people | {
        "restless": [take("restless", "enroll"), take("restless", "probe", flat=(10, 30))],
        "unplugged": [take("unplugged", "enroll", flat=(0, 30))],
    }
    result = evaluate(Dataset("site", people), ["psd-vote"], SHORT)[0].methods["psd-vote"]
    rates = result.rates
    assert "flat" in result.failed_to_enrol["unplugged"]
    assert (result.enrolled, rates.probes, rates.refused_probes) == (3, 9, 2)
    assert (rates.genuine_trials, rates.impostor_trials) == (7, 14)
    assert rates.eer.value == 0
    assert rates.eer_with_refusals.value == pytest.approx(2 / 9)
    assert rates.frr_at_far_1_percent is None


def test_rates_at_a_threshold_are_the_share_of_trials_on_each_side(six):
    trials = score_trials(experiment(six))
    table = TrialTable.of(trials)
    genuine, impostor = table.score[table.genuine], table.score[~table.genuine]
    for threshold in (np.median(genuine), np.median(impostor)):
        rates = measure(decide(experiment(six, threshold=threshold), trials)).at_threshold
        far, frr = np.mean(impostor >= threshold), np.mean(genuine < threshold)
        assert (rates.far.value, rates.frr.value, rates.hter.value) == pytest.approx(
            (far, frr, (far + frr) / 2)
        )


def test_seeing_no_error_does_not_make_a_rate_certain(six):
    run = experiment(six, threshold=0.0)
    assert measure(decide(run, score_trials(run))).at_threshold.far.interval == (0, 3 / 90)


def test_too_few_people_are_named_as_the_cause():
    with pytest.raises(TooFewPeopleError, match="needs 4 enrolled people, and site has 3"):
        evaluate(site(3), ["band-svm"], SHORT)
    report, _ = evaluate(site(1), ["band-svm", "band-ratio"], SHORT)
    assert report.methods["band-ratio"].rates.eer is None
    assert "band-svm was left out" in report.warnings[0]
    assert any("Too few impostor trials" in warning for warning in report.warnings)


def test_no_sample_serves_two_attempts_and_none_spans_two_days():
    rows = [take("a", "probe", 50), take("a", "probe", 50, task="song"), take("a", "probe", 25, day=1)]
    attempts = list(cut_attempts(rows, SHORT))
    assert [each.windows.usable_seconds for each in attempts] == [30, 30, 30]
    assert [each.start_s for each in attempts] == [0, 30, 60]


@pytest.mark.parametrize(("threshold", "far", "seconds"), [(-1e9, 1, 10), (0.0, 0, 30)])
def test_an_attempt_ends_at_its_first_accept_or_its_last_look(six, threshold, far, seconds):
    result = run_sequential(experiment(six, threshold=threshold))
    assert (result.at_threshold.far.value, result.at_threshold.frr.value) == (far, 1 - far)
    assert result.genuine_wait.mean_s == result.impostor_wait.mean_s == seconds


def test_every_extra_look_is_another_chance_for_an_impostor(six):
    table = TrialTable.of(score_trials(experiment(six)))
    threshold = np.median(table.score[~table.genuine])
    run = experiment(six, threshold=threshold)
    firsts = [trial for trial in decide(run, score_trials(run)) if trial.probe.start_s == 0]
    result = run_sequential(run)
    assert result.at_threshold.far.value >= measure(firsts).at_threshold.far.value
    assert 10 < result.impostor_wait.mean_s < 30


def test_the_wait_includes_unusable_signal():
    people = {"a": [take("a", "enroll"), take("a", "probe", 40, flat=(0, 5))]}
    assert run_sequential(
        experiment(Dataset("site", people), threshold=-1e9)
    ).genuine_wait.mean_s == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize(("changes_on", "frr_with_learning"), [(1, 0), (2, 0.5), (3, 0.5)])
def test_learning_helps_from_the_day_after_a_rejection(six, changes_on, frr_with_learning):
    """Someone's signal changes for good on one day. Days 2 and 3 are scored."""
    days = [take("site0", "probe", day=day, wearer="changed" * (day >= changes_on)) for day in (1, 2, 3)]
    dataset = with_takes(six, site0=[six.people["site0"][0], *days])
    result = run_learning(experiment(dataset, "population", threshold=0))
    assert result.without_learning.genuine_trials == result.with_learning.genuine_trials == 6
    assert result.without_learning.at_threshold.frr.value == (0.5 if changes_on == 3 else 1)
    assert result.with_learning.at_threshold.frr.value == frr_with_learning


def test_breakdowns_and_the_papers_studies():
    def rows(person):
        return [
            take(person, role, day=day, task=task, wearer=person + task, headset="muse")
            for role, day, task in (("enroll", 0, "calc"), ("probe", 3, "calc"), ("probe", 40, "song"))
        ]

    dataset = Dataset("site", {person: rows(person) for person in "abc"})
    report, _ = evaluate(
        dataset, ["psd-vote"], SHORT, studies=("shuffled", "tasks", "stability", "sequential")
    )
    result = report.methods["psd-vote"]
    by_task, by_days = result.breakdown.by_task, result.breakdown.by_days_since_enrolment
    assert by_task["calc"].eer.value == 0 < by_task["song"].eer.value
    assert by_days == {"1 to 7": by_task["calc"], "over 30": by_task["song"]}
    assert [rates.genuine_trials for rates in result.breakdown.by_person.values()] == [6, 6, 6]
    assert np.sum(result.identification.confusion, axis=1).tolist() == [6, 6, 6]
    assert result.identification.rank_1.value == np.trace(result.identification.confusion) / 18
    assert set(result.shuffled_people_apart) == {"calc", "song"}
    assert set(result.shuffled_tasks_apart) == set("abc")
    assert len(report.stability) == 25 * 4 + 6
