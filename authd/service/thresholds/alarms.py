"""Points out what shuts nearly everyone out or may let strangers in, each with its remedy."""

from collections.abc import Iterator
from contextlib import suppress

from authd.errors import DamagedRecordError
from authd.service.people import HEADSETS, Roster
from authd.service.thresholds.in_force import Thresholds
from authd.service.thresholds.rates import implied_far, is_out_of_reach
from authd.settings import Settings
from authd.store import census, visits
from authd.store.core import Transaction
from drivers.config import may_be
from models.errors import ModelError
from models.holding import Standing

_OPEN_FAR = 0.1  # at this false accept rate, a few tries let nearly anyone in
_MOST_NAMED = 10
# For a threshold that is out of reach, by where it came from.
_REMEDIES = {
    "fixed": "Lower policy.threshold, or set policy.target_far in its place.",
    "shipped": "Raise policy.target_far.",
    "automatic": "If one person has several ids, delete the spare ones. Otherwise check the headset's stream "
    "with `eeg-authd inspect`, run `eeg-authd calibrate --reset`, or raise policy.target_far.",
    "calibrated": "Run `eeg-authd calibrate --reset`, and delete any spare ids that one person has.",
}


def headsets_in_use(settings: Settings) -> list[str]:
    """Return the kinds of headset that the configured devices may be, or all kinds if there is no device."""
    configured = [name for name in HEADSETS if any(may_be(each, name) for each in settings.devices.values())]
    return configured or list(HEADSETS)


def threshold_alarms(settings: Settings, thresholds: Thresholds, transaction: Transaction) -> Iterator[str]:
    """Yield a message for each alarming threshold. `check_policy` reports one that cannot be had at all."""
    yield from _unvouched_background(thresholds, transaction)
    if settings.policy.rule == "published" or settings.policy.pictures == "required":
        return
    for headset in headsets_in_use(settings):
        with suppress(ModelError, DamagedRecordError):
            threshold = thresholds.for_site(transaction, headset)
            if is_out_of_reach(thresholds, headset, threshold.value):
                yield (
                    f"Hardly anyone can reach the {headset} threshold of {threshold.value:.3g}, so nearly "
                    f"everyone is shut out of signing in by EEG. {_REMEDIES[threshold.source]}"
                )
    exposed = list(_exposed_users(thresholds, transaction))
    if exposed:
        yield (
            f"A user's own threshold lets nearly anyone in, given a few tries: {_listed(exposed)}. "
            "Clear it with `eeg-authd users set USER --clear-threshold`."
        )


def _unvouched_background(thresholds: Thresholds, transaction: Transaction) -> Iterator[str]:
    """Yield a message if templates are trained against people in whom no administrator has had a say."""
    method = thresholds.method
    if not method.others_needed:
        return
    for headset in HEADSETS:
        background = Roster(transaction, method, headset).background()
        names = [repr(each.user_id) for each in background if each.standing is Standing.UNVOUCHED]
        if names and len(background) > method.others_needed:
            yield (
                f"{method.name} trains every {headset} template against people whom no administrator "
                f"enrolled, and signal from elsewhere would weaken them all: {_listed(names)}. Delete any "
                "who do not belong here, and then accept the rest with `eeg-authd calibrate --reset`."
            )


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _exposed_users(thresholds: Thresholds, transaction: Transaction) -> Iterator[str]:
    """Name each user whose own threshold or target is far too loose, with the rate that it implies."""
    for user in census.with_own_threshold(transaction):
        if user.threshold is None:
            far = user.target_far or 0
        else:
            headsets = visits.counts(transaction, user.uid)
            far = max((implied_far(thresholds, headset, user.threshold) for headset in headsets), default=0)
        if far >= _OPEN_FAR:
            yield f"{user.id!r} (about {far:.0%} of impostors)"
