"""The arithmetic of the answer model, the choice of repeats, and the fit."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations
from random import Random
from typing import get_args

import numpy as np
import pytest

from authd.pictures import DECK
from benchmarks.pictures.cued import cued_blinks
from benchmarks.pictures.fit import example
from benchmarks.pictures.material import SCORED_CUED_SETS, is_fitted_on
from benchmarks.pictures.onlooker import SignIn, chance_of_guessing
from benchmarks.pictures.wearer import QUICK
from models.answers.belief import SetEvidence, believe, chance_of
from models.answers.fitting import fit_model, loss
from models.answers.gestures import Sign
from models.answers.likelihood import Likelihoods
from models.answers.model import shipped_model
from models.answers.repeats import choose_repeats
from models.answers.timing import possible_timings
from tests.challenges import real_cued_blinker, real_cued_runs


def test_the_sums_over_sets_are_those_of_listing_every_set():
    chance, shown = np.random.default_rng(0), [*range(7), 2, 5, 2]
    weights, ratios = chance.random(4), chance.lognormal(0, 2, (4, len(shown)))
    evidence = SetEvidence(Likelihoods(weights, ratios, np.ones(4), np.ones(4)), shown, deck_size=7)

    def listed(pictures):
        return weights @ ratios[:, np.isin(shown, pictures)].prod(axis=1)

    means = [np.mean([listed(each) for each in combinations(range(7), size)]) for size in range(1, 8)]
    assert evidence.by_size == pytest.approx([1, *means])
    chances = {each: chance_of(evidence, each) for each in combinations(range(7), 3)}
    assert len({round(chances[each] / listed(each), 12) for each in chances}) == 1

    belief = believe(evidence, 3)
    assert belief.right_number_chance == pytest.approx(sum(chances.values()))
    assert belief.best_set_chance == pytest.approx(chances[tuple(sorted(belief.best_set))])
    holding = [sum(value for each, value in chances.items() if picture in each) for picture in range(7)]
    assert belief.own_chances * belief.right_number_chance == pytest.approx(holding)


@pytest.mark.parametrize("pace", [0.6, 1.5, 15])
def test_the_timings_are_probabilities_and_reach_the_pace(pace):
    timings, times = possible_timings(shipped_model(), pace), np.arange(0, 80, 0.005)
    assert timings.priors.sum() == pytest.approx(1)
    assert timings.lags.max() >= pace
    areas = timings.densities(np.array([0.0]), times).sum(axis=(1, 2)) * 0.005
    assert timings.priors @ areas == pytest.approx(1, abs=0.01)


def test_with_no_doubt_a_round_holds_as_many_own_pictures_as_a_random_handful():
    own_chances, chance = np.array([1.0] * 5 + [0.0] * 11), Random(0)
    rounds = [choose_repeats(own_chances, range(16), 6, chance) for _ in range(3000)]
    assert {len(set(each)) for each in rounds} == {6}
    counts = Counter(sum(picture < 5 for picture in each) for each in rounds)
    for own in range(6):
        by_chance = math.comb(5, own) * math.comb(11, 6 - own) / math.comb(16, 6)
        assert counts[own] / 3000 == pytest.approx(by_chance, abs=0.025)


def test_two_rivals_are_repeated_far_more_often_than_chance_would():
    own_chances, chance = np.array([1.0] * 4 + [0.5] * 2 + [0.0] * 10), Random(0)
    rounds = [choose_repeats(own_chances, range(16), 6, chance) for _ in range(200)]
    assert np.mean([{4, 5} <= set(each) for each in rounds]) > 0.85


def test_the_onlooker_sees_through_repeats_that_favour_the_answers_and_no_others():
    chance, secret = Random(0), frozenset(DECK[:5])

    def guessed(repeated):
        sign_ins = [SignIn([chance.sample(DECK, 16), repeated()], secret) for _ in range(200)]
        return chance_of_guessing(sign_ins, np.random.default_rng(0), guesses=400)

    assert guessed(lambda: chance.sample(DECK[:5], 3) + chance.sample(DECK[5:], 3)) > 0.5
    assert guessed(lambda: chance.sample(DECK, 6)) < 0.01


def test_nobody_whose_cued_blinks_are_scored_is_fitted_on(cued):
    fitted = {each.person.split()[0] for each in cued_blinks(real_cued_runs(cued)) if is_fitted_on(each)}
    assert fitted == {"ganglion-digits", "cyton-countdown", "openbci-random"}
    assert fitted.isdisjoint(SCORED_CUED_SETS)


def test_fitting_makes_the_true_sets_likelier(cued):
    (blinks, eeg), chance = real_cued_blinker(cued, "ganglion-digits 02"), np.random.default_rng(0)
    examples, tried = [example(blinks, [[eeg]], QUICK, chance) for _ in range(2)], []
    examples = [replace(each, sightings={"blink": each.sightings["blink"]}) for each in examples]

    def losses(models):
        tried.extend(loss(model, examples) for model in models)
        return tried[-len(models) :]

    assert loss(fit_model(["blink"], losses), examples) < tried[0] - 0.01


def test_the_shipped_model_has_every_sign():
    assert set(shipped_model().signs) == set(get_args(Sign))
