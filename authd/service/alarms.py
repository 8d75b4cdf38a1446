"""Thresholds that shut nearly everyone out or let nearly anyone in, each with its remedy."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from authd.errors import DamagedRecordError
from authd.service.calibrator import HEADSETS, Calibrator
from authd.settings import Settings
from authd.store import visits
from authd.store.core import Transaction
from authd.store.users import User
from drivers.config import may_be
from models.errors import ModelError

_OPEN_FAR = 0.1
_MOST_NAMED = 10
_REMEDIES = {
    "fixed": "Lower policy.threshold, or set policy.target_far in its place.",
    "shipped": "Raise policy.target_far.",
    "automatic": "If one person has several ids, delete the spare ones. Otherwise check the headset's stream "
    "with `eeg-authd inspect`, or raise policy.target_far.",
    "calibrated": "Run `eeg-authd calibrate --reset`, and delete any spare ids that one person has.",
}


def headsets_in_use(settings: Settings) -> list[str]:
    configured = [name for name in HEADSETS if any(may_be(each, name) for each in settings.devices.values())]
    return configured or list(HEADSETS)


def threshold_alarms(
    settings: Settings, calibrator: Calibrator, transaction: Transaction, everyone: Iterable[User]
) -> Iterator[str]:
    """A threshold that cannot be had at all is reported elsewhere."""
    if settings.policy.rule == "published" or settings.policy.pictures == "required":
        return
    for headset in headsets_in_use(settings):
        with suppress(ModelError, DamagedRecordError):
            threshold = calibrator.in_force(transaction, headset)
            if calibrator.is_out_of_reach(headset, threshold.value):
                yield (
                    f"Hardly anyone can reach the {headset} threshold of {threshold.value:.3g}, so nearly "
                    f"everyone is shut out of signing in by EEG. {_REMEDIES[threshold.source]}"
                )
    if exposed := list(_exposed_users(calibrator, transaction, everyone)):
        more = f" and {len(exposed) - _MOST_NAMED} more" if len(exposed) > _MOST_NAMED else ""
        yield (
            "A user's own threshold lets nearly anyone in, given a few tries: "
            f"{', '.join(exposed[:_MOST_NAMED])}{more}. "
            "Clear it with `eeg-authd users set USER --clear-threshold`."
        )


def _exposed_users(
    calibrator: Calibrator, transaction: Transaction, everyone: Iterable[User]
) -> Iterator[str]:
    for user in everyone:
        if user.threshold is None:
            far = user.target_far or 0
        else:
            headsets = visits.counts(transaction, user.uid)
            far = max((calibrator.implied_far(headset, user.threshold) for headset in headsets), default=0)
        if far >= _OPEN_FAR:
            yield f"{user.id!r} (about {far:.0%} of impostors)"
