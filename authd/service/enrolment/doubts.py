"""What is doubtful about a new id or visit. These only warn, as each can be innocent."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from authd.digits import PLAIN_DIGITS, with_digits
from authd.errors import DamagedRecordError
from authd.service.core import Service
from authd.service.ids import look_alikes
from authd.service.people import comparable
from authd.service.replay_guard import ReplayGuard
from authd.store import users, visits
from authd.store.core import Transaction
from authd.store.tokens import Token
from authd.store.visits import Visit
from models.errors import ModelError, TooFewPeopleError
from models.fingerprint import is_loop
from models.population.rates import same_person_score, threshold_of

log = logging.getLogger(__name__)

# A user's own signal on another day is often weak, so it need only beat nine strangers in ten.
_RESEMBLANCE_FAR = 0.1


def doubts_about_id(transaction: Transaction, token: Token, user_id: str) -> list[str]:
    """Return the warnings about an id that nobody has yet."""
    warnings = []
    alike = look_alikes(user_id, users.revisions(transaction))
    if alike:
        warnings.append(
            f"This id looks like another{_named(token, alike[0])}. Check it for a slip of the keyboard."
        )
    if with_digits(user_id, PLAIN_DIGITS) != user_id:
        warnings.append(
            "This id has digits other than 0 to 9. Ids match exactly, so the kiosk's keys cannot type it."
        )
    return warnings


def doubts_about_visit(
    service: Service, token: Token, user_id: str, visit: Visit, earlier: list[Visit]
) -> list[str]:
    """Return the warnings about a fresh visit. `earlier` has the visits that it is added to."""
    warnings = []
    twin = _matching_other_user(service, user_id, visit)
    if twin is not None:
        warnings.append(
            f"This person matches another id{_named(token, twin)}. If they are the same person, delete one "
            "id and add visits to the other."
        )
    if _is_unlike(service, visit, [each for each in earlier if each.headset == visit.headset]):
        warnings.append(
            f"This visit does not resemble the earlier ones of {user_id!r}. That is common on another day, "
            "but if someone else wore the headset, remove the visit."
        )
    if _was_seen_before(service, user_id, twin, visit):
        warnings.append(
            "This signal is a repeat of one seen before. Check its source, and enrol from fresh signal."
        )
    if is_loop(visit.windows, visit.fingerprint):
        warnings.append(
            "This signal is a loop that repeats itself. Check its source, and enrol from fresh signal."
        )
    return warnings


def _named(token: Token, user_id: str) -> str:
    """Return the words that name another user, or none: only an administrator may learn who is enrolled."""
    return f", {user_id!r}" if token.is_admin else ""


def _matching_other_user(service: Service, user_id: str, visit: Visit) -> str | None:
    """Return the id of another user who is probably the same person, if there is one."""
    method = service.method
    others = service.gallery.templates_now(visit.headset)
    others.pop(user_id, None)
    if not others:
        return None
    with _skipped_if_it_fails("the other users"):
        scores = method.score_all(list(others.values()), visit.windows)
        if method.uses_prior:
            least = same_person_score(method.prior(visit.headset), service.thresholds.schedule, len(others))
        else:
            least = _site_threshold(service, visit.headset)
        if (scores >= least).any():
            return list(others)[int(np.nanargmax(scores))]
    return None


def _is_unlike(service: Service, visit: Visit, earlier: list[Visit]) -> bool:
    """Say whether a visit scores no better against the user's earlier ones than a stranger's might."""
    method = service.method
    own = comparable(method, earlier)
    if not own or method.others_needed:
        return False
    with _skipped_if_it_fails("the user's earlier visits"):
        if method.uses_prior:
            least = threshold_of(method.prior(visit.headset), service.thresholds.schedule, _RESEMBLANCE_FAR)
        else:
            least = _site_threshold(service, visit.headset)
        return method.score(method.enrol(own), visit.windows) < least
    return False


def _site_threshold(service: Service, headset: str) -> float:
    """Return the site's threshold, which is all that a method without a prior has to go by."""
    with service.store.read() as transaction:
        return service.thresholds.for_site(transaction, headset).value


@contextmanager
def _skipped_if_it_fails(compared_with: str) -> Iterator[None]:
    """Leave a comparison that cannot be made, and log why. A doubt must never stop an enrolment."""
    try:
        yield
    except TooFewPeopleError:
        pass  # a young site has no threshold yet
    except (ModelError, DamagedRecordError) as error:
        log.warning("A new visit could not be compared with %s: %s", compared_with, error)


def _was_seen_before(service: Service, user_id: str, twin: str | None, visit: Visit) -> bool:
    """Say whether the signal repeats a recent capture, or a visit of this user or of their twin.

    Damaged records are passed over, since enrolling again is how a damaged user is mended.
    """
    names = [user_id] if twin is None else [user_id, twin]
    with service.store.read() as transaction:
        stored = []
        for name in names:
            with suppress(DamagedRecordError):
                stored += visits.of_name(transaction, name, visit.headset)
        with suppress(DamagedRecordError):
            guard = ReplayGuard(transaction, user_id, visit.headset, stored)
            return guard.has_seen(transaction, visit.fingerprint)
    return False
