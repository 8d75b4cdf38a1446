"""What `eeg-authd calibrate` does: sets thresholds from the site's people alone, or forgets them.

Either way the administrator accepts the people who are enrolled, who may then lower the thresholds.
"""

from authd.service.people import HEADSETS
from authd.service.thresholds.in_force import Thresholds
from authd.service.thresholds.site_trials import sample_users, try_users
from authd.store import audit, users, visits
from authd.store import thresholds as stored_thresholds
from authd.store.core import Store, Transaction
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
    with store.read() as transaction:
        # Noted first, so that nobody who arrives during the trials is accepted unseen.
        present = {headset: _present(transaction, headset) for headset in HEADSETS}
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
            stored_thresholds.accept(transaction, headset, present[headset])
            thresholds.replace_hold(transaction, headset, None)
        users.announce_change(transaction)
    return results


def reset_thresholds(store: Store, actor: str) -> None:
    """Forget every stored threshold, and have each running daemon work out its automatic ones again."""
    with store.write() as transaction:
        stored_thresholds.clear(transaction)
        for headset in HEADSETS:
            stored_thresholds.accept(transaction, headset, _present(transaction, headset))
        users.announce_change(transaction)
        audit.record(transaction, audit.Entry("calibrate", actor, detail="reset"))


def _present(transaction: Transaction, headset: str) -> list[str]:
    return [each.key for each in visits.arrivals(transaction, headset)]
