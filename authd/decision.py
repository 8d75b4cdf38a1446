"""Who gets in. `decide` is the only place where a verification is accepted, and it does no I/O.

Three factors can pass:
- The EEG passes when the capture matches the user's template and is no replay of earlier signal.
- The pictures pass when a challenge's answers make one guess, and it is the user's secret. Where a lucky
  guess is likelier than the target allows, fresh EEG must also show some likeness to the user. After too
  many wrong guesses, the pictures are locked for a time, and no guess passes.
- The PIN passes when it is the user's PIN. Both secrets count as they are at the moment of the decision.

`policy.pictures` says how a user passes through the headset.
- off: by the EEG.
- fallback: by the EEG or the pictures.
- required: by the pictures.

`policy.pin` says what lets an enrolled user in. Nobody else ever gets in, and nor does a suspended user.
- off: the headset. A PIN is ignored.
- fallback: the headset or the PIN. Either is enough, even if the other failed or could not be measured.
- required: the headset and the PIN together.

After an accept with a capture that is no replay:
- If a secret passed and the user has a template, it learns the capture, even one that did not match.
- The kiosk may go on checking that the same person wears the headset, which is called presence.

After a rejection:
- If the policy uses a PIN, one may still finish the attempt within a minute, until three have been tried.
- The audit trail gets the true reason. Where a PIN is required, every caller is told only `not_verified`.
- Otherwise admin tokens get the true reason too. To other tokens an unknown or suspended name looks like a
  wrong wearer, and right pictures without the likeness look like wrong ones.

Only admin tokens see the score and the threshold.

`authd/service/verification` gathers the evidence and acts on the decision. There, a locked name or device, a
revoked token or any fault ends the attempt with an error, and nobody gets in. The one exception is EEG that
could not be measured: under `fallback`, a PIN that came with the request is then judged alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal

PinPolicy = Literal["off", "fallback", "required"]
PicturePolicy = Literal["off", "fallback", "required"]
Factor = Literal["eeg", "pictures", "pin"]

PINS_AN_ATTEMPT = 3


class Eeg(Enum):
    NOT_HEARD = auto()  # no capture was asked for, or it could not be measured
    NO_TEMPLATE = auto()  # scored against a decoy to take the usual time, which counts for nothing
    NO_MATCH = auto()
    LIKENESS = auto()  # enough to back right pictures, and no more
    MATCH = auto()


class Pin(Enum):
    NOT_GIVEN = auto()
    NOT_SET = auto()  # one was given, but the name has none
    WRONG = auto()
    RIGHT = auto()


class Pictures(Enum):
    NOT_ASKED = auto()
    UNCLEAR = auto()  # the answers made no guess
    LOCKED = auto()  # they made one, but it is not judged, after too many wrong guesses
    NOT_SET = auto()  # they made one, but the name has no pictures that count
    WRONG = auto()
    RIGHT = auto()


@dataclass(frozen=True)
class Evidence:
    """All that a decision rests on. No field has a default, since a forgotten one could let someone in."""

    is_enrolled: bool
    eeg: Eeg
    is_replay: bool
    pin: Pin
    pictures: Pictures
    needs_likeness: bool
    is_suspended: bool
    pins_tried: int


@dataclass(frozen=True)
class Decision:
    factors: tuple[Factor, ...]  # those that passed; empty for a rejection
    reason: str  # for the audit trail
    reason_told: str  # for the caller
    tells_score: bool
    learns: bool = False
    grants_presence: bool = False
    stays_open: bool = False

    @property
    def outcome(self) -> Literal["accept", "reject"]:
        return "accept" if self.factors else "reject"


class EegRole(Enum):
    """What the EEG between a challenge's answers can do."""

    NONE = auto()  # only the guess counts
    PASSES_ALONE = auto()  # a match lets the user in, and so does the guess
    BACKS_GUESS = auto()  # the guess passes only together with some likeness


@dataclass(frozen=True)
class EegPart:
    """The EEG's role in a challenge, and how strictly it is judged."""

    role: EegRole
    target_far: float  # the share of impostors whose EEG may pass
    keeps_fixed_threshold: bool = False  # if so, that threshold is used in place of `target_far`


_Test = Callable[[Evidence], bool]

_PASSES: dict[Factor, _Test] = {
    "eeg": lambda seen: seen.eeg is Eeg.MATCH and not seen.is_replay,
    "pictures": lambda seen: (
        seen.pictures is Pictures.RIGHT
        and (not seen.needs_likeness or (seen.eeg in (Eeg.LIKENESS, Eeg.MATCH) and not seen.is_replay))
    ),
    "pin": lambda seen: seen.pin is Pin.RIGHT,
}
# The factors that count. The others are never reported as passed.
_COUNTED: dict[PicturePolicy, tuple[Factor, ...]] = {
    "off": ("eeg", "pin"),
    "fallback": ("eeg", "pictures", "pin"),
    "required": ("pictures", "pin"),
}
# All the factors of any one set let a user in.
_WAYS_IN: dict[PinPolicy, list[set[Factor]]] = {
    "off": [{"eeg"}, {"pictures"}],
    "fallback": [{"eeg"}, {"pictures"}, {"pin"}],
    "required": [{"eeg", "pin"}, {"pictures", "pin"}],
}
_SECRETS: set[Factor] = {"pictures", "pin"}  # these vouch for a capture, so that it may be learned
_ACCEPTED_FOR: dict[Factor, str] = {"eeg": "match", "pictures": "pictures", "pin": "pin"}
# The first that holds is the true reason. Other tokens get the first that holds of `_TOLD_TO_ANYONE`.
_REJECTED_FOR: dict[str, _Test] = {
    "unknown_user": lambda seen: not seen.is_enrolled,
    "suspended": lambda seen: seen.is_suspended,
    "no_template": lambda seen: (
        seen.eeg is Eeg.NO_TEMPLATE
        and seen.pin is Pin.NOT_GIVEN
        and (seen.pictures is Pictures.NOT_ASKED or seen.needs_likeness)
    ),
    "no_pin_set": lambda seen: seen.pin is Pin.NOT_SET,
    "replay": lambda seen: seen.is_replay,
    "no_pin": lambda seen: seen.pin is Pin.NOT_GIVEN and (seen.eeg is Eeg.MATCH or _PASSES["pictures"](seen)),
    "wrong_pin": lambda seen: seen.pin in (Pin.NOT_SET, Pin.WRONG),
    "unclear_answers": lambda seen: seen.pictures is Pictures.UNCLEAR,
    "pictures_locked": lambda seen: seen.pictures is Pictures.LOCKED,
    "no_pictures_set": lambda seen: seen.pictures is Pictures.NOT_SET,
    "no_likeness": lambda seen: seen.pictures is Pictures.RIGHT and not _PASSES["pictures"](seen),
    "wrong_pictures": lambda seen: seen.pictures is not Pictures.NOT_ASKED,
    "no_match": lambda seen: True,
}
_TOLD_TO_ANYONE = {"replay", "wrong_pin", "unclear_answers", "pictures_locked", "wrong_pictures", "no_match"}


def decide(policy: PinPolicy, evidence: Evidence, *, pictures: PicturePolicy, is_admin: bool) -> Decision:
    """Accept or reject by the rules above, and say what follows and what the caller is told.

    `policy` is `policy.pin`, and `pictures` is `policy.pictures`.
    """
    if not uses(policy, "pin"):
        evidence = replace(evidence, pin=Pin.NOT_GIVEN)
    if evidence.is_suspended and evidence.pin is Pin.RIGHT:
        evidence = replace(evidence, pin=Pin.WRONG)  # or the reason told would confirm it
    may_enter = evidence.is_enrolled and not evidence.is_suspended
    passed = tuple(factor for factor in _COUNTED[pictures] if may_enter and _PASSES[factor](evidence))

    if any(way.issubset(passed) for way in _WAYS_IN[policy]):
        reason = _ACCEPTED_FOR[passed[0]]
        is_fresh = evidence.eeg is not Eeg.NOT_HEARD and not evidence.is_replay
        learns = is_fresh and evidence.eeg is not Eeg.NO_TEMPLATE and bool(_SECRETS.intersection(passed))
        return Decision(passed, reason, reason, is_admin, learns=learns, grants_presence=is_fresh)

    reasons = [reason for reason, holds in _REJECTED_FOR.items() if holds(evidence)]
    told = next(reason for reason in reasons if is_admin or reason in _TOLD_TO_ANYONE)
    told = "not_verified" if hides_which_failed(policy) else told
    stays_open = uses(policy, "pin") and evidence.pins_tried < PINS_AN_ATTEMPT
    return Decision((), reasons[0], told, is_admin, stays_open=stays_open)


def eeg_part_in_challenge(
    pictures: PicturePolicy, *, target_far: float, guess_chance: float, has_fixed_threshold: bool
) -> EegPart:
    """Say what the EEG must add to a challenge, so that all its ways in together hold `target_far`.

    If a lucky guess is rarer than the target, the guess passes alone, and the EEG may have what is left of
    the target. Otherwise the EEG must turn away enough of the lucky guessers. That holds beside a fixed
    threshold too, so that a small deck is never a way in by itself.
    """
    if target_far <= guess_chance:
        return EegPart(EegRole.BACKS_GUESS, target_far / guess_chance)
    if pictures == "required":
        return EegPart(EegRole.NONE, 0.0)
    return EegPart(EegRole.PASSES_ALONE, target_far - guess_chance, keeps_fixed_threshold=has_fixed_threshold)


def ways_in(
    policy: PinPolicy, *, pictures: PicturePolicy, held: set[Factor], needs_likeness: bool
) -> list[list[Factor]]:
    """Return each set of factors that can let in a user who is not suspended, if all goes as well as it can.

    `held` has `eeg` if the user has a template, and each secret of theirs that counts.
    """
    best = Evidence(
        is_enrolled=True,
        eeg=Eeg.MATCH if "eeg" in held else Eeg.NO_TEMPLATE,
        is_replay=False,
        pin=Pin.RIGHT if "pin" in held else Pin.NOT_SET,
        pictures=Pictures.RIGHT if "pictures" in held else Pictures.NOT_SET,
        needs_likeness=needs_likeness,
        is_suspended=False,
        pins_tried=0,
    )
    passed = [factor for factor in _COUNTED[pictures] if _PASSES[factor](best)]
    return [
        [factor for factor in passed if factor in way] for way in _WAYS_IN[policy] if way.issubset(passed)
    ]


def uses(policy: PinPolicy, factor: Factor) -> bool:
    """Say whether a factor is part of any way in."""
    return any(factor in way for way in _WAYS_IN[policy])


def is_enough(policy: PinPolicy, factor: Factor) -> bool:
    """Say whether a factor lets a user in by itself."""
    return {factor} in _WAYS_IN[policy]


def hides_which_failed(policy: PinPolicy) -> bool:
    """Say whether a rejection must hide which factor failed.

    Where factors are needed together, knowing that one passed would let each be guessed by itself.
    """
    return any(len(way) > 1 for way in _WAYS_IN[policy])
