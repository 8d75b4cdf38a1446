"""What `eeg-authd calibrate` does: sets thresholds from the site's people alone, or forgets them."""

from authd.service.people import HEADSETS
from authd.service.thresholds.in_force import Thresholds
from authd.service.thresholds.site_trials import sample_users, try_users
from authd.store import audit, users
from authd.store import thresholds as stored_thresholds
from authd.store.core import Store
from authd.store.thresholds import Threshold
from models.calibration import SiteEvidence, calibrated_threshold
from models.errors import ModelError, TooFewPeopleError

_MOST_PEOPLE = 300


def calibrate_site(
    store: Store, thresholds: Thresholds, only: str | None, target_far: float, actor: str
) -> dict[str, tuple[float, SiteEvidence]]:
    """Set the threshold of each headset that has users, or of `only`, whether that tightens or loosens it.

    Returns each new threshold with its evidence, by headset. If any headset's people cannot bear out the
    target, it raises `ModelError` and changes nothing.
    """
    results = {}
    for headset in [only] if only else HEADSETS:
        names = sample_users(store, headset, _MOST_PEOPLE)
        if not names:
            continue
        try:
            evidence = try_users(store, thresholds, headset, names)
            value = calibrated_threshold(
                thresholds.method, headset, thresholds.schedule, target_far, evidence
            )
        except ModelError as error:
            raise type(error)(f"Nothing was changed. On the {headset}: {error}") from None
        results[headset] = value, evidence
    if not results:
        raise TooFewPeopleError(f"Nobody is enrolled on a {only or 'headset'}; enrol people first.")

    with store.write() as transaction:
        for headset, (value, _) in results.items():
            thresholds.save(transaction, headset, target_far, Threshold(value, "calibrated"), actor)
    return results


def reset_thresholds(store: Store, actor: str) -> None:
    """Forget every stored threshold, and have each running daemon work out its automatic ones again."""
    with store.write() as transaction:
        stored_thresholds.clear(transaction)
        users.announce_change(transaction)
        audit.record(transaction, audit.Entry("calibrate", actor, detail="reset"))
