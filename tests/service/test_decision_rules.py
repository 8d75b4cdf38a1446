"""`decide` over every combination of policies, evidence and caller, against rules written out again."""

from dataclasses import MISSING, fields, replace
from itertools import product
from typing import get_args

import pytest

from authd.decision import (
    Eeg,
    EegPart,
    EegRole,
    Evidence,
    PicturePolicy,
    Pictures,
    Pin,
    PinPolicy,
    decide,
    eeg_part_in_challenge,
)

EITHER = (False, True)
# Every value of every field, except that the tests of suspension and of spent PINs vary those two themselves.
EVIDENCE = [
    Evidence(*values, is_suspended=False, pins_tried=0)
    for values in product(EITHER, Eeg, EITHER, Pin, Pictures, EITHER)
]
WRONG_WEARER = Evidence(
    is_enrolled=True,
    eeg=Eeg.NO_MATCH,
    is_replay=False,
    pin=Pin.NOT_GIVEN,
    pictures=Pictures.NOT_ASKED,
    needs_likeness=False,
    is_suspended=False,
    pins_tried=0,
)
every_policy = pytest.mark.parametrize(
    ("pin", "pictures"), list(product(get_args(PinPolicy), get_args(PicturePolicy)))
)


def to_admin(pin, pictures, seen):
    return decide(pin, seen, pictures=pictures, is_admin=True)


def to_kiosk(pin, pictures, seen):
    return decide(pin, seen, pictures=pictures, is_admin=False)


def has_right_pictures(seen):
    is_alike = seen.eeg in (Eeg.LIKENESS, Eeg.MATCH) and not seen.is_replay
    return seen.pictures is Pictures.RIGHT and (is_alike or not seen.needs_likeness)


def expected_factors(pin, pictures, seen):
    """Return the factors that an accept should name, or none for a rejection."""
    passed = {
        "eeg": pictures != "required" and seen.eeg is Eeg.MATCH and not seen.is_replay,
        "pictures": pictures != "off" and has_right_pictures(seen),
        "pin": pin != "off" and seen.pin is Pin.RIGHT,
    }
    by_headset = passed["eeg"] or passed["pictures"]
    is_enough = (by_headset and passed["pin"]) if pin == "required" else (by_headset or passed["pin"])
    if not (seen.is_enrolled and is_enough):
        return ()
    return tuple(factor for factor, has_passed in passed.items() if has_passed)


def expected_reason(pin, seen):
    """Return the true reason for a rejection."""
    given = Pin.NOT_GIVEN if pin == "off" else seen.pin
    rests_on_eeg = seen.pictures is Pictures.NOT_ASKED or seen.needs_likeness
    if not seen.is_enrolled:
        return "unknown_user"
    if given is Pin.NOT_SET:
        return "no_pin_set"
    if given is Pin.NOT_GIVEN and seen.eeg is Eeg.NO_TEMPLATE and rests_on_eeg:
        return "no_template"
    if seen.is_replay:
        return "replay"
    if given is Pin.WRONG:
        return "wrong_pin"
    if given is Pin.NOT_GIVEN and (seen.eeg is Eeg.MATCH or has_right_pictures(seen)):
        return "no_pin"
    return {
        Pictures.NOT_ASKED: "no_match",
        Pictures.UNCLEAR: "unclear_answers",
        Pictures.LOCKED: "pictures_locked",
        Pictures.NOT_SET: "no_pictures_set",
        Pictures.WRONG: "wrong_pictures",
        Pictures.RIGHT: "wrong_pictures" if has_right_pictures(seen) else "no_likeness",
    }[seen.pictures]


@every_policy
def test_who_gets_in(pin, pictures):
    for seen in EVIDENCE:
        decision, factors = to_admin(pin, pictures, seen), expected_factors(pin, pictures, seen)
        assert (decision.outcome, decision.factors) == ("accept" if factors else "reject", factors), seen
        if factors:
            assert decision.reason == decision.reason_told == factors[0].replace("eeg", "match")


@every_policy
def test_what_follows_a_decision(pin, pictures):
    for seen in EVIDENCE:
        decision = to_admin(pin, pictures, seen)
        is_accepted = bool(decision.factors)
        is_vouched_for = "pin" in decision.factors or "pictures" in decision.factors
        is_fresh = seen.eeg is not Eeg.NOT_HEARD and not seen.is_replay
        assert decision.learns == (is_vouched_for and is_fresh and seen.eeg is not Eeg.NO_TEMPLATE), seen
        assert decision.grants_presence == (is_accepted and is_fresh), seen
        assert decision.stays_open == (not is_accepted and pin != "off"), seen


@every_policy
def test_the_third_pin_closes_an_attempt_and_changes_nothing_else(pin, pictures):
    for seen in EVIDENCE:
        first = to_admin(pin, pictures, seen)
        assert to_admin(pin, pictures, replace(seen, pins_tried=2)) == first
        assert to_admin(pin, pictures, replace(seen, pins_tried=3)) == replace(first, stays_open=False)


@every_policy
def test_a_rejection_has_its_true_reason(pin, pictures):
    for seen in EVIDENCE:
        decision = to_admin(pin, pictures, seen)
        if not decision.factors:
            assert decision.reason == expected_reason(pin, seen), seen


@every_policy
def test_the_caller_changes_only_what_is_told(pin, pictures):
    for seen in EVIDENCE:
        admins, kiosks = to_admin(pin, pictures, seen), to_kiosk(pin, pictures, seen)
        assert (admins.tells_score, kiosks.tells_score) == (True, False)
        assert replace(admins, reason_told=kiosks.reason_told, tells_score=False) == kiosks
        if pin == "required" and not admins.factors:
            assert admins.reason_told == kiosks.reason_told == "not_verified"
        else:
            assert admins.reason_told == admins.reason


@every_policy
def test_to_a_kiosk_any_name_looks_like_a_wrong_wearer_with_wrong_secrets(pin, pictures):
    for seen in EVIDENCE:
        shown = to_kiosk(pin, pictures, seen)
        if shown.factors or seen.pin is Pin.RIGHT:
            continue
        was_judged = seen.pictures not in (Pictures.NOT_ASKED, Pictures.UNCLEAR, Pictures.LOCKED)
        wrong = replace(
            WRONG_WEARER,
            is_replay=seen.is_replay,
            pin=Pin.NOT_GIVEN if seen.pin is Pin.NOT_GIVEN else Pin.WRONG,
            pictures=Pictures.WRONG if was_judged else seen.pictures,
        )
        usual = to_kiosk(pin, pictures, wrong)
        assert replace(shown, reason=usual.reason) == usual, seen


@every_policy
def test_a_suspended_user_never_gets_in_and_looks_unknown_to_a_kiosk(pin, pictures):
    for seen in EVIDENCE:
        suspended = replace(seen, is_suspended=True)
        admins = to_admin(pin, pictures, suspended)
        reason = "suspended" if seen.is_enrolled else "unknown_user"
        assert (admins.outcome, admins.reason, admins.learns) == ("reject", reason, False)
        unknown = replace(
            seen, is_enrolled=False, pin=Pin.NOT_GIVEN if seen.pin is Pin.NOT_GIVEN else Pin.NOT_SET
        )
        kiosks = to_kiosk(pin, pictures, suspended)
        assert replace(kiosks, reason="unknown_user") == to_kiosk(pin, pictures, unknown), seen


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, "no_match"),
        ({"pin": Pin.WRONG}, "wrong_pin"),
        ({"is_replay": True, "pin": Pin.WRONG}, "replay"),
        ({"pictures": Pictures.UNCLEAR}, "unclear_answers"),
        ({"pictures": Pictures.WRONG}, "wrong_pictures"),
        ({"is_replay": True, "pictures": Pictures.UNCLEAR}, "replay"),
        ({"is_replay": True, "pictures": Pictures.WRONG}, "replay"),
    ],
)
def test_what_a_kiosk_is_told_of_a_wrong_wearer(changes, reason):
    seen = replace(WRONG_WEARER, **changes)
    for pictures in get_args(PicturePolicy):
        assert to_kiosk("fallback", pictures, seen).reason_told == reason
        if seen.pin is Pin.NOT_GIVEN:
            assert to_kiosk("off", pictures, seen).reason_told == reason


def test_a_caller_who_forgets_a_policy_or_a_finding_gets_no_decision():
    with pytest.raises(TypeError, match="pictures"):
        decide("fallback", replace(WRONG_WEARER, eeg=Eeg.MATCH), is_admin=False)
    assert [field.name for field in fields(Evidence) if field.default is not MISSING] == []


@pytest.mark.parametrize(
    ("pictures", "target_far", "has_fixed_threshold", "part"),
    [
        ("fallback", 0.75, False, EegPart(EegRole.PASSES_ALONE, 0.5)),
        ("fallback", 0.75, True, EegPart(EegRole.PASSES_ALONE, 0.5, keeps_fixed_threshold=True)),
        ("required", 0.75, False, EegPart(EegRole.NONE, 0.0)),
        ("required", 0.75, True, EegPart(EegRole.NONE, 0.0)),
        ("fallback", 0.25, False, EegPart(EegRole.BACKS_GUESS, 1.0)),
        ("fallback", 0.125, True, EegPart(EegRole.BACKS_GUESS, 0.5)),
        ("required", 0.125, False, EegPart(EegRole.BACKS_GUESS, 0.5)),
    ],
)
def test_the_eeg_gets_what_a_guess_leaves_of_the_target(pictures, target_far, has_fixed_threshold, part):
    found = eeg_part_in_challenge(
        pictures, target_far=target_far, guess_chance=0.25, has_fixed_threshold=has_fixed_threshold
    )
    assert found == part
