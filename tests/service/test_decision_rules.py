"""`decide` over every combination of policy, evidence and caller, against rules written out again."""

from dataclasses import replace
from itertools import product
from typing import get_args

import pytest

from authd.decision import Eeg, Evidence, Pictures, Pin, PinPolicy, decide

WITHOUT_LIKENESS = [each for each in Eeg if each is not Eeg.LIKENESS]  # which only a challenge finds
EVIDENCE = [Evidence(*each) for each in product((True, False), WITHOUT_LIKENESS, (False, True), Pin)]
ASKED = [each for each in Pictures if each is not Pictures.NOT_ASKED]
CHALLENGES = [
    Evidence(*each) for each in product((True, False), Eeg, (False, True), Pin, ASKED, (False, True))
]
HEARD = Evidence(is_enrolled=True, eeg=Eeg.NO_MATCH, is_replay=False, pin=Pin.NOT_GIVEN)
every_policy = pytest.mark.parametrize("policy", get_args(PinPolicy))


def decisions(policy):
    return [
        (seen, decide(policy, seen, is_admin=is_admin)) for seen in EVIDENCE for is_admin in (True, False)
    ]


@every_policy
def test_who_gets_in(policy):
    ways_in = {  # by whether the EEG passed, and whether the PIN did
        "off": {(True, False): ("eeg",), (True, True): ("eeg",)},
        "fallback": {(True, False): ("eeg",), (False, True): ("pin",), (True, True): ("eeg", "pin")},
        "required": {(True, True): ("eeg", "pin")},
    }[policy]
    for seen, decision in decisions(policy):
        passed = (seen.eeg is Eeg.MATCH and not seen.is_replay, seen.pin is Pin.RIGHT)
        factors = ways_in.get(passed, ()) if seen.is_enrolled else ()
        assert (decision.outcome, decision.factors) == ("accept" if factors else "reject", factors), seen
        if factors:
            assert decision.reason == decision.reason_told == ("match" if "eeg" in factors else "pin")


@every_policy
def test_what_follows_a_decision(policy):
    for seen, decision in decisions(policy):
        is_accepted, is_new = bool(decision.factors), not seen.is_replay
        has_template = seen.eeg in (Eeg.MATCH, Eeg.NO_MATCH)
        assert decision.learns == ("pin" in decision.factors and has_template and is_new), seen
        assert decision.grants_presence == (is_accepted and seen.eeg is not Eeg.NOT_HEARD and is_new), seen
        assert decision.stays_open == (not is_accepted and policy != "off"), seen
        assert not decide(policy, replace(seen, pins_tried=3), is_admin=True).stays_open


@every_policy
def test_a_rejection_has_its_true_reason(policy):
    for seen, decision in decisions(policy):
        pin = Pin.NOT_GIVEN if policy == "off" else seen.pin
        if decision.factors:
            continue
        if not seen.is_enrolled:
            reason = "unknown_user"
        elif pin is Pin.NOT_SET:
            reason = "no_pin_set"
        elif pin is Pin.NOT_GIVEN and seen.eeg is Eeg.NO_TEMPLATE:
            reason = "no_template"
        elif seen.is_replay:
            reason = "replay"
        elif pin is Pin.WRONG:
            reason = "wrong_pin"
        else:
            reason = "no_pin" if seen.eeg is Eeg.MATCH else "no_match"
        assert decision.reason == reason, seen


@every_policy
def test_the_caller_changes_only_what_is_told(policy):
    for seen in EVIDENCE:
        to_admin, to_kiosk = (decide(policy, seen, is_admin=is_admin) for is_admin in (True, False))
        assert (to_admin.tells_score, to_kiosk.tells_score) == (True, False)
        assert replace(to_admin, reason_told=to_kiosk.reason_told, tells_score=False) == to_kiosk
        if policy == "required" and not to_admin.factors:
            assert to_admin.reason_told == to_kiosk.reason_told == "not_verified"
        else:
            assert to_admin.reason_told == to_admin.reason


@every_policy
def test_to_a_kiosk_any_name_looks_like_a_wrong_wearer_with_a_wrong_pin(policy):
    for seen in EVIDENCE:
        if not (shown := decide(policy, seen, is_admin=False)).factors and seen.pin is not Pin.RIGHT:
            pin = Pin.NOT_GIVEN if seen.pin is Pin.NOT_GIVEN else Pin.WRONG
            usual = decide(policy, replace(HEARD, is_replay=seen.is_replay, pin=pin), is_admin=False)
            assert replace(shown, reason=usual.reason) == usual, seen


@every_policy
def test_a_suspended_user_never_gets_in_and_looks_unknown_to_a_kiosk(policy):
    for seen in (each for each in EVIDENCE + CHALLENGES if each.is_enrolled):
        suspended = replace(seen, is_suspended=True)
        to_admin, to_kiosk = (decide(policy, suspended, is_admin=is_admin) for is_admin in (True, False))
        assert (to_admin.outcome, to_admin.reason, to_admin.learns) == ("reject", "suspended", False)
        pin = Pin.NOT_GIVEN if seen.pin is Pin.NOT_GIVEN else Pin.NOT_SET
        unknown = decide(policy, replace(seen, is_enrolled=False, pin=pin), is_admin=False)
        assert replace(to_kiosk, reason="unknown_user") == unknown, seen


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({}, "no_match"), ({"pin": Pin.WRONG}, "wrong_pin"), ({"is_replay": True, "pin": Pin.WRONG}, "replay")],
)
def test_what_a_kiosk_is_told_of_a_wrong_wearer(changes, reason):
    assert decide("fallback", replace(HEARD, **changes), is_admin=False).reason_told == reason


@every_policy
@pytest.mark.parametrize("pictures", ["fallback", "required"])
def test_who_gets_in_by_a_challenge_and_what_follows(policy, pictures):
    for seen in CHALLENGES:
        decision = decide(policy, seen, is_admin=True, pictures=pictures)
        is_alike = seen.eeg in (Eeg.LIKENESS, Eeg.MATCH) and not seen.is_replay
        by_pictures = seen.pictures is Pictures.RIGHT and (is_alike or not seen.needs_likeness)
        by_eeg = pictures == "fallback" and seen.eeg is Eeg.MATCH and not seen.is_replay
        by_pin, by_headset = policy != "off" and seen.pin is Pin.RIGHT, by_eeg or by_pictures
        is_in = seen.is_enrolled and (
            (by_headset and by_pin) if policy == "required" else (by_headset or by_pin)
        )
        factors = ("eeg",) * by_eeg + ("pictures",) * by_pictures + ("pin",) * by_pin
        assert decision.factors == factors * is_in, seen
        is_learnable = seen.eeg not in (Eeg.NOT_HEARD, Eeg.NO_TEMPLATE) and not seen.is_replay
        assert decision.learns == (is_in and (by_pictures or by_pin) and is_learnable), seen


@every_policy
def test_a_kiosk_is_told_of_a_failed_challenge_only_what_the_signal_shows(policy):
    for seen in CHALLENGES:
        if not (shown := decide(policy, seen, is_admin=False)).factors and seen.pin is Pin.NOT_GIVEN:
            told = "unclear_answers" if seen.pictures is Pictures.UNCLEAR else "wrong_pictures"
            told = "not_verified" if policy == "required" else "replay" if seen.is_replay else told
            assert shown.reason_told == told, seen
