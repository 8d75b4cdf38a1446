"""What is doubtful about a new id or visit. These only warn, as each can be innocent."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from authd.errors import DamagedRecordError
from authd.service.calibrator import comparable
from authd.service.core import Service
from authd.service.evidence.replay_guard import ReplayGuard
from authd.service.ids import look_alikes
from authd.store import users, visits
from authd.store.core import Transaction
from authd.store.tokens import Token
from authd.store.visits import Visit
from models.errors import ModelError
from models.fingerprint import is_loop
from models.population.prior import Prior
from models.population.rates import same_person_score, threshold_of

# A user's own signal on another day is often weak, so it need only beat nine strangers in ten.
_RESEMBLANCE_FAR = 0.1


def doubts_about_id(transaction: Transaction, token: Token, user_id: str) -> Iterator[str]:
    """Of an id that nobody has yet."""
    if alike := look_alikes(user_id, users.revisions(transaction)):
        yield f"This id looks like another{_named(token, alike[0])}. Check it for a slip of the keyboard."


def _named(token: Token, user_id: str) -> str:
    """Only an administrator may learn who is enrolled."""
    return f", {user_id!r}" if token.is_admin else ""


def doubts_about(
    service: Service, token: Token, user_id: str, visit: Visit, earlier: list[Visit]
) -> Iterator[str]:
    """`earlier` has the visits that this one is added to."""
    twin = _twin(service, user_id, visit)
    if twin is not None:
        yield (
            f"This person matches another id{_named(token, twin)}. If they are the same person, delete one "
            "id and add visits to the other."
        )
    if _is_unlike(service, visit, [each for each in earlier if each.headset == visit.headset]):
        yield (
            f"This visit does not resemble the earlier ones of {user_id!r}. That is common on another day, "
            "but if someone else wore the headset, remove the visit."
        )
    if _is_repeat(service, user_id, twin, visit):
        yield "This signal is a repeat of one seen before. Check its source, and enrol from fresh signal."
    if is_loop(visit.windows, visit.fingerprint):
        yield "This signal is a loop that repeats itself. Check its source, and enrol from fresh signal."


def _twin(service: Service, user_id: str, visit: Visit) -> str | None:
    others = service.gallery.templates_now(visit.headset)
    others.pop(user_id, None)
    if not others:
        return None
    with suppress(ModelError, DamagedRecordError):
        scores = service.method.score_all(list(others.values()), visit.windows)
        schedule = service.calibrator.schedule
        least = _score(service, visit.headset, lambda prior: same_person_score(prior, schedule, len(others)))
        if (scores >= least).any():
            return list(others)[int(np.nanargmax(scores))]
    return None


def _is_unlike(service: Service, visit: Visit, earlier: list[Visit]) -> bool:
    method, schedule = service.method, service.calibrator.schedule
    if (own := comparable(method, earlier)) and not method.others_needed:
        with suppress(ModelError, DamagedRecordError):
            least = _score(
                service, visit.headset, lambda prior: threshold_of(prior, schedule, _RESEMBLANCE_FAR)
            )
            return method.score(method.enrol(own), visit.windows) < least
    return False


def _score(service: Service, headset: str, by_prior: Callable[[Prior], float]) -> float:
    """A method without a prior has only the site's threshold to go by, once there is one."""
    if service.method.uses_prior:
        return by_prior(service.method.prior(headset))
    with service.store.read() as transaction:
        return service.calibrator.in_force(transaction, headset).value


def _is_repeat(service: Service, user_id: str, twin: str | None, visit: Visit) -> bool:
    """Enrolling again is how a damaged user is mended, so damage must not stop it."""
    with service.store.read() as transaction:
        stored = []
        for name in filter(None, (user_id, twin)):
            with suppress(DamagedRecordError):
                stored += visits.of_name(transaction, name, visit.headset)
        with suppress(DamagedRecordError):
            guard = ReplayGuard(transaction, user_id, visit.headset, stored)
            return guard.has_seen(transaction, visit.fingerprint)
    return False
