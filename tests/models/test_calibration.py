import re
from functools import cache

import numpy as np
import pytest
from scipy import stats

from models.calibration import (
    automatic_threshold,
    calibrated_threshold,
    shipped_rates,
    shipped_threshold,
    site_evidence,
)
from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods import create_method
from models.methods.population import Population
from models.population.curves import LOOKS_S, RATES, curve_for, tabulate
from models.population.rates import is_out_of_reach
from models.sequential import schedule_for
from models.site import SiteEvidence
from tests.models.signals import analysed, worn

both_headsets = pytest.mark.parametrize("headset", ["mindwave", "muse"])
METHOD = Population()
SCHEDULE = schedule_for(10, 30, METHOD)


@cache
def enrolled(person, seed=0):
    return [analysed(worn("muse", 40, f"sim-{person}", seed))]


def in_force(people):
    return automatic_threshold(METHOD, "muse", SCHEDULE, 0.01, site_evidence(METHOD, people, SCHEDULE))


def normal_site(people, mean=0.0):
    return SiteEvidence(people, np.random.default_rng(0).normal(mean, 1, (people * (people - 1), 3)))


@pytest.mark.parametrize(
    ("first", "last", "looks"),
    [(10, 30, (10, 20, 30)), (10, 10, (10,)), (10, 12, (10, 12)), (2, 122, (2, 32, 62, 92, 122))],
)
def test_looks_are_few_and_even(first, last, looks):
    assert schedule_for(first, last).looks == looks


def test_only_an_unsure_attempt_listens_on():
    assert [SCHEDULE.judge(0, score, 4) for score in (4, 2, 1.5)] == [True, None, False]
    assert [SCHEDULE.judge(1, score, 4) for score in (4, 3.5, 2)] == [True, None, False]
    assert [SCHEDULE.judge(2, score, 4) for score in (4, 3.99)] == [True, False]
    assert SCHEDULE.conclude(0, 3.99, 4) is False
    assert SCHEDULE.judge(0, np.nan, 4) is False
    assert schedule_for(10, 30, create_method("band-ratio")).judge(0, -1e9, 4) is None


def test_the_table_charges_for_every_look():
    table = tabulate(np.random.default_rng(0).normal(size=(100_000, len(LOOKS_S))))
    for looks in [(10,), (10, 20), (10, 20, 30)]:
        expected = stats.norm.ppf(0.99 ** (1 / len(looks)))
        assert np.interp(0.01, RATES, curve_for(table, looks)) == pytest.approx(expected, abs=0.04)


@both_headsets
def test_more_looks_or_a_lower_target_never_lower_the_threshold(headset):
    spans = [(10, 10), (10, 14), (10, 30), (7, 30), (2, 60), (2, 120)]
    thresholds = np.array(
        [
            [shipped_threshold(METHOD, headset, schedule_for(*span), far) for far in (0.1, 0.01, 0.001)]
            for span in spans
        ]
    )
    assert (np.diff(thresholds, axis=0) > -1e-6).all()
    assert (thresholds[-1] > thresholds[0]).all()
    assert (np.diff(thresholds, axis=1) > 0).all()


@both_headsets
def test_a_threshold_gives_its_rate_back_and_its_cost(headset):
    loose, strict = (
        shipped_rates(METHOD, headset, SCHEDULE, shipped_threshold(METHOD, headset, SCHEDULE, far))
        for far in (0.1, 0.01)
    )
    assert (loose.far, strict.far) == pytest.approx((0.1, 0.01))
    assert 0 < loose.frr < strict.frr < 1


@pytest.mark.parametrize(
    "ask", [lambda far: shipped_threshold(METHOD, "muse", SCHEDULE, far), normal_site(7).supported_threshold]
)
def test_an_unsupported_target_is_refused_with_one_that_works(ask):
    with pytest.raises(UnsupportedTargetError) as refusal:
        ask(1e-4)
    lowest = float(re.search(r"the lowest is (0\.\d+)", str(refusal.value))[1])
    assert np.isfinite(ask(lowest))
    with pytest.raises(UnsupportedTargetError):
        ask(0.9 * lowest)


def test_a_large_site_supports_what_the_prior_cannot():
    threshold = automatic_threshold(METHOD, "muse", SCHEDULE, 1e-4, normal_site(200, mean=3))
    assert 2e-5 < stats.norm.sf(threshold - 3) < 1e-4


def threshold_at(site, method=METHOD):
    return automatic_threshold(method, "muse", SCHEDULE, 0.01, site)


def test_a_site_moves_the_threshold_either_way_and_further_with_more_people():
    shipped = threshold_at(None)
    higher, lower = ([threshold_at(normal_site(n, mean)) for n in (2, 5, 40)] for mean in (1.5, -0.7))
    assert shipped == higher[0] < higher[1] < higher[2]
    assert shipped == lower[0] > lower[1] > lower[2]


@pytest.mark.parametrize("mean", [-0.5, 0.5, 3, 10])
def test_many_people_bring_the_rate_near_its_target(mean):
    assert 0.004 < stats.norm.sf(threshold_at(normal_site(40, mean)) - mean) < 0.025


def test_no_crowd_of_unlike_ids_opens_the_door():
    assert threshold_at(normal_site(40, -50)) == pytest.approx(
        shipped_threshold(METHOD, "muse", SCHEDULE, 0.1)
    )


@pytest.mark.parametrize("people", [4, 11, 40])
def test_one_alike_pair_barely_moves_the_threshold(people):
    site = normal_site(people)
    before = threshold_at(site)
    site.scores[[0, people - 1]] = 50
    assert threshold_at(site) == pytest.approx(before, abs=0.25)


def test_people_whom_a_sites_own_prior_may_know_never_loosen_it():
    method = Population({"muse": METHOD.prior("muse")}, from_site=True)
    flattering = normal_site(40, -2)
    assert threshold_at(flattering, method) == threshold_at(None) > threshold_at(flattering)
    assert calibrated_threshold(method, "muse", SCHEDULE, 0.01, flattering) == threshold_at(None)
    assert threshold_at(normal_site(40, 3), method) > threshold_at(None)


@both_headsets
def test_a_threshold_that_few_reach_is_known_for_one(headset):
    assert not is_out_of_reach(
        METHOD.prior(headset), SCHEDULE, shipped_threshold(METHOD, headset, SCHEDULE, 0.005)
    )
    assert is_out_of_reach(METHOD.prior(headset), SCHEDULE, 6.5)


def test_one_person_under_two_ids_does_not_turn_everyone_away():
    strangers = [enrolled(person) for person in (1, 2, 4)]
    assert in_force([*strangers, enrolled(1, seed=1)]) == in_force(strangers)
    with pytest.raises(TooFewPeopleError, match="look like one person"):
        in_force([enrolled(1), enrolled(1, seed=1)])


def test_a_site_where_everyone_looks_alike_is_not_explained_away():
    alike = [enrolled(1, seed) for seed in range(6)]
    newcomer = METHOD.score(METHOD.enrol(alike[0]), enrolled(1, seed=9)[0].first(10))
    assert shipped_threshold(METHOD, "muse", SCHEDULE, 0.01) < newcomer < in_force(alike)


def test_a_method_without_a_prior_needs_the_site():
    method = create_method("band-ratio")
    with pytest.raises(TooFewPeopleError, match="no threshold yet"):
        automatic_threshold(method, "muse", SCHEDULE, 0.1, None)
    with pytest.raises(TooFewPeopleError, match="needs 2 enrolled people"):
        site_evidence(method, [enrolled(1)], SCHEDULE)
    site = site_evidence(method, [[method.prepare(enrolled(person)[0])] for person in range(6)], SCHEDULE)
    assert 0 < site.far(automatic_threshold(method, "muse", SCHEDULE, 0.1, site)) <= 0.1
