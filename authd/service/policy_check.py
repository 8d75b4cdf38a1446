"""Refuses a policy that cannot be held, and says what the one in force implies."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from authd.errors import SettingsError
from authd.service.calibrator import HEADSETS, Calibrator
from authd.settings import PolicySettings, Settings
from authd.store import users
from authd.store.core import Store
from drivers.config import may_be
from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods.base import Method

_LOOSE_FAR = 0.05
_HOPELESS_FRR = 0.97
_DEAL = "see `eeg-authd users deal-pictures`."


@dataclass(frozen=True)
class Remark:
    text: str
    is_warning: bool


def check_policy(settings: Settings, method: Method[Any], store: Store) -> Iterator[Remark]:
    policy = settings.policy
    if policy.allow_uploads:
        yield Remark("policy.allow_uploads is on, so a file can stand in for a wearer.", True)
    yield from _missing_secrets(policy, store)
    if policy.rule == "published":
        if not method.has_published_rule:
            raise SettingsError(f'{policy.method} has no published rule; use rule = "calibrated".')
        yield Remark(f"The published rule of {policy.method} holds no false accept rate.", True)
        return
    calibrator = Calibrator(store, method, policy)
    configured = [name for name in HEADSETS if any(may_be(each, name) for each in settings.devices.values())]
    for headset in configured or HEADSETS:
        try:
            with store.read() as transaction:
                threshold = calibrator.in_force(transaction, headset)
        except UnsupportedTargetError as error:
            if policy.pictures == "off" or not _challenge_holds_target(calibrator, store, headset):
                raise SettingsError(f"policy.target_far on a {headset}: {error}") from None
            yield Remark(
                f"EEG alone cannot hold policy.target_far on a {headset}; only a challenge can.", True
            )
            continue
        except TooFewPeopleError:
            yield Remark(f"{policy.method} takes its {headset} threshold from the enrolled people.", False)
            continue
        rates = calibrator.implied_rates(headset, threshold.value)
        implied = f"of about {rates.far:.1%}" if rates else "known only on site"
        yield Remark(
            f"The {headset} threshold is {threshold.value:.3g} ({threshold.source}), "
            f"which implies a false accept rate {implied}. Higher is stricter.",
            rates is None or rates.far >= _LOOSE_FAR,
        )
        if rates and (rates.frr or 0) >= _HOPELESS_FRR and threshold.source in ("automatic", "calibrated"):
            yield Remark(
                f"Hardly anyone can reach the {headset} threshold. Raise policy.target_far or, if one person "
                "has several ids, delete the spare ones and run `eeg-authd calibrate --reset`.",
                True,
            )


def _missing_secrets(policy: PolicySettings, store: Store) -> Iterator[Remark]:
    with store.read() as transaction:
        everyone, deal = list(users.undamaged(transaction)), policy.deal
    if policy.pin == "required" and (count := sum(user.pin_hash is None for user in everyone)):
        yield Remark(f"Users with no PIN cannot verify ({count}); see `eeg-authd users set`.", True)
    if policy.pictures != "off" and (count := sum(user.has_outdated_pictures(deal) for user in everyone)):
        yield Remark(
            f"Pictures dealt under another deck_size or secret_size do not count ({count}); {_DEAL}", True
        )
    if policy.pictures == "required" and (count := sum(user.pictures_hash is None for user in everyone)):
        yield Remark(f"Users with no pictures cannot verify by headset ({count}); {_DEAL}", True)


def _challenge_holds_target(calibrator: Calibrator, store: Store, headset: str) -> bool:
    part, target_far = calibrator.part_of_eeg()
    try:
        with suppress(TooFewPeopleError), store.read() as transaction:
            if part == "likeness" and target_far:
                calibrator.for_target(transaction, headset, target_far)
    except UnsupportedTargetError:
        return False
    return True
