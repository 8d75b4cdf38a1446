"""Tries the people who are enrolled against each other, to learn how strangers score at this site."""

from authd.service.people import load_people
from authd.service.thresholds.in_force import Thresholds
from authd.store import visits
from authd.store.core import Store
from models.calibration import SiteEvidence, site_evidence
from models.errors import MissingTemplateError

_VISITS_EACH = 2


def sample_users(store: Store, headset: str, most: int) -> list[str]:
    """Return the ids of up to `most` users who have a visit on this kind of headset."""
    with store.read() as transaction:
        return sorted(visits.sample_user_ids(transaction, headset, "", most))


def try_users(store: Store, thresholds: Thresholds, headset: str, names: list[str]) -> SiteEvidence:
    """Score each of these users as an impostor of the others. Raises `ModelError` if they are too few."""
    method = thresholds.method
    people = load_people(store, method, headset, names, _VISITS_EACH)
    if names and not people:
        raise MissingTemplateError(f"Nobody has a template for {method.name}; enrol them again.")
    return site_evidence(method, list(people.values()), thresholds.schedule)
