"""Refuses a policy that cannot be held, and says what the one in force implies."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from authd.decision import EegRole, eeg_part_in_challenge
from authd.errors import SettingsError
from authd.service.thresholds.alarms import headsets_in_use, threshold_alarms
from authd.service.thresholds.in_force import Thresholds
from authd.service.thresholds.rates import implied_rates
from authd.settings import PolicySettings, Settings
from authd.store import census
from authd.store.core import Store
from models.answers.model import has_answer_model
from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods.base import Method

_LOOSE_FAR = 0.05  # a site's threshold that implies this rate or more is worth a warning
_HOW_TO_DEAL = "see `eeg-authd users deal-pictures`."


@dataclass(frozen=True)
class Remark:
    """One line for the log at start-up, and for `doctor`."""

    text: str
    is_warning: bool


def check_policy(settings: Settings, method: Method[Any], store: Store) -> Iterator[Remark]:
    """Yield what an administrator should know of the policy, or raise `SettingsError` if it cannot hold."""
    policy = settings.policy
    if policy.allow_uploads:
        yield _warning("policy.allow_uploads is on, so a file can stand in for a wearer.")
    if policy.priors and has_answer_model(policy.priors):
        yield _note(f"The answer model comes from {policy.priors}.")
    elif policy.priors and not method.uses_prior:
        yield _warning(f"policy.priors serves only presence, as {policy.method} uses no prior.")
    with store.read() as transaction:
        missing = census.missing_secrets(transaction, policy.deal)
    yield from _missing_secrets(policy, missing)

    thresholds = Thresholds(method, policy)
    if policy.rule == "published":
        if not method.has_published_rule:
            raise SettingsError(f'{policy.method} has no published rule; use rule = "calibrated".')
        yield _warning(f"The published rule of {policy.method} holds no false accept rate.")
    else:
        for headset in headsets_in_use(settings):
            if method.uses_prior and policy.priors:
                shipped = "this release, as policy.priors has none"
                origin = policy.priors if method.has_site_prior(headset) else shipped
                yield _note(f"The {headset} prior comes from {origin}.")
            yield _describe_threshold(thresholds, store, headset)
    with store.read() as transaction:
        alarms = list(threshold_alarms(settings, thresholds, transaction))
    yield from map(_warning, alarms)


def _missing_secrets(policy: PolicySettings, missing: census.MissingSecrets) -> Iterator[Remark]:
    """Warn of the users who lack a secret that the policy needs."""
    if policy.pin == "required" and missing.without_pin:
        yield _warning(f"Users with no PIN cannot verify ({missing.without_pin}); see `eeg-authd users set`.")
    outdated = missing.with_outdated_pictures
    if policy.pictures != "off" and outdated:
        yield _warning(
            f"Pictures dealt under another deck_size or secret_size do not count ({outdated}); {_HOW_TO_DEAL}"
        )
    if policy.pictures == "required" and missing.without_pictures:
        yield _warning(
            f"Users with no pictures cannot verify by headset ({missing.without_pictures}); {_HOW_TO_DEAL}"
        )


def _describe_threshold(thresholds: Thresholds, store: Store, headset: str) -> Remark:
    """Say what the site's threshold for a headset is, or raise if nothing there can hold the target."""
    policy = thresholds.policy
    try:
        with store.read() as transaction:
            threshold = thresholds.for_site(transaction, headset)
    except UnsupportedTargetError as error:
        if policy.pictures == "off" or not _challenge_holds_target(thresholds, store, headset):
            raise SettingsError(f"policy.target_far on a {headset}: {error}") from None
        return _warning(
            f"EEG alone cannot hold policy.target_far on a {headset}; only a challenge can. {error}"
        )
    except TooFewPeopleError:
        return _note(f"{policy.method} takes its {headset} threshold from the enrolled people.")
    rates = implied_rates(thresholds, headset, threshold)
    implied = f"of about {rates.far:.1%}" if rates else "known only on site"
    return Remark(
        f"The {headset} threshold is {threshold.value:.3g} ({threshold.source}), "
        f"which implies a false accept rate {implied}. Higher is stricter.",
        is_warning=rates is None or rates.far >= _LOOSE_FAR,
    )


def _challenge_holds_target(thresholds: Thresholds, store: Store, headset: str) -> bool:
    """Say whether a challenge can hold the site's target, with whatever backing it needs from the EEG."""
    policy = thresholds.policy
    part = eeg_part_in_challenge(
        policy.pictures,
        target_far=policy.target_far,
        guess_chance=policy.deal.chance,
        has_fixed_threshold=policy.threshold is not None,
    )
    if part.role is not EegRole.BACKS_GUESS:
        return True
    try:
        with suppress(TooFewPeopleError), store.read() as transaction:
            thresholds.for_target(transaction, headset, part.target_far)
    except UnsupportedTargetError:
        return False
    return True


def _warning(text: str) -> Remark:
    return Remark(text, is_warning=True)


def _note(text: str) -> Remark:
    return Remark(text, is_warning=False)
