"""Refuses a policy that cannot be held, and says what the one in force implies."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from authd.errors import SettingsError
from authd.service.alarms import headsets_in_use, threshold_alarms
from authd.service.calibrator import Calibrator
from authd.settings import PolicySettings, Settings
from authd.store import users
from authd.store.core import Store
from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods.base import Method

_LOOSE_FAR = 0.05
_DEAL = "see `eeg-authd users deal-pictures`."


@dataclass(frozen=True)
class Remark:
    text: str
    is_warning: bool


def check_policy(settings: Settings, method: Method[Any], store: Store) -> Iterator[Remark]:
    policy = settings.policy
    if policy.allow_uploads:
        yield Remark("policy.allow_uploads is on, so a file can stand in for a wearer.", True)
    if policy.priors and not method.uses_prior:
        yield Remark(f"policy.priors has no effect, as {policy.method} uses no prior.", True)
    with store.read() as transaction:
        everyone = list(users.undamaged(transaction))
    yield from _missing_secrets(policy, everyone)
    if policy.rule == "published":
        if not method.has_published_rule:
            raise SettingsError(f'{policy.method} has no published rule; use rule = "calibrated".')
        yield Remark(f"The published rule of {policy.method} holds no false accept rate.", True)
        return
    calibrator = Calibrator(store, method, policy)
    for headset in headsets_in_use(settings):
        if method.uses_prior and policy.priors:
            origin = (
                policy.priors if method.has_site_prior(headset) else "this release, as policy.priors has none"
            )
            yield Remark(f"The {headset} prior comes from {origin}.", False)
        try:
            with store.read() as transaction:
                threshold = calibrator.in_force(transaction, headset)
        except UnsupportedTargetError as error:
            if policy.pictures == "off" or not _challenge_holds_target(calibrator, store, headset):
                raise SettingsError(f"policy.target_far on a {headset}: {error}") from None
            yield Remark(
                f"EEG alone cannot hold policy.target_far on a {headset}; only a challenge can. {error}", True
            )
            continue
        except TooFewPeopleError:
            yield Remark(f"{policy.method} takes its {headset} threshold from the enrolled people.", False)
            continue
        rates = calibrator.implied_rates(headset, threshold)
        implied = f"of about {rates.far:.1%}" if rates else "known only on site"
        yield Remark(
            f"The {headset} threshold is {threshold.value:.3g} ({threshold.source}), "
            f"which implies a false accept rate {implied}. Higher is stricter.",
            rates is None or rates.far >= _LOOSE_FAR,
        )
    with store.read() as transaction:
        alarms = list(threshold_alarms(settings, calibrator, transaction, everyone))
    yield from (Remark(alarm, True) for alarm in alarms)


def _missing_secrets(policy: PolicySettings, everyone: list[users.User]) -> Iterator[Remark]:
    deal = policy.deal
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
