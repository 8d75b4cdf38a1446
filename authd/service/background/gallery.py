"""Keeps every user's template in memory, for what would be too slow to build during a request.

Identification, and an enrolment's search for the same person under another id, need everyone's template at
once. A method that learns from other people is too slow to train even one. Those other people are the site's
earliest users, called the background.
"""

import logging
from collections.abc import Callable
from typing import Any

from authd.errors import DamagedRecordError
from authd.service.people import HEADSETS, Roster, comparable, load_people
from authd.store import users, visits
from authd.store.core import Store
from models.errors import ModelError, TooFewPeopleError
from models.methods.base import Method, Visits

log = logging.getLogger(__name__)

_BACKGROUND_VISITS = 2  # of each of those people
_MOST_BUILT_IN_A_REQUEST = 20
_OUT_OF_DATE = ""  # a revision that no user has

# The visits of the background's people, by kind of headset and then by user id.
_Background = dict[str, dict[str, Visits]]


class Gallery:
    """The templates of all users, for each kind of headset.

    One background thread calls `refresh`, and requests only read. The gallery can therefore lag behind the
    store, which has the last word on whether a user is still enrolled.
    """

    def __init__(self, store: Store, method: Method[Any]) -> None:
        self._store = store
        self._method = method
        # By user id, the revision in the store that their templates were built from.
        self._built_revisions: dict[str, str] = {}
        self._templates: dict[str, dict[str, Any]] = {headset: {} for headset in HEADSETS}
        self._background_ids: dict[str, list[str]] = {headset: [] for headset in HEADSETS}

    def template(self, headset: str, user_id: str) -> Any | None:
        """Return a user's template for a kind of headset, or None if none has been built."""
        return self._templates[headset].get(user_id)

    def templates(self, headset: str) -> dict[str, Any]:
        """Return the templates built so far for a kind of headset, by user id, in a new dictionary."""
        return self._templates[headset].copy()

    def templates_now(self, headset: str) -> dict[str, Any]:
        """Return what `templates` does, but brought as far up to date as is quick, without a refresh.

        Deleted users are left out. A limited number of new or changed users have their templates built here,
        unless the method learns from other people, which is slow. The gallery itself is not changed.
        """
        with self._store.read() as transaction:
            revisions = users.revisions(transaction)
        templates = {
            user_id: each for user_id, each in self.templates(headset).items() if user_id in revisions
        }
        if not self._method.others_needed:
            stale = [user_id for user_id in revisions if self._is_stale(user_id, revisions[user_id])]
            for user_id in stale[-_MOST_BUILT_IN_A_REQUEST:]:
                templates[user_id] = self._build_templates(user_id, background={}).get(headset)
        return {user_id: each for user_id, each in templates.items() if each is not None}

    def require_enough_people(self, headset: str) -> None:
        """Raise `TooFewPeopleError` if the method learns from others, and the last refresh found too few."""
        needed = self._method.others_needed + 1  # the user, and the others
        enrolled = len(self._background_ids[headset])
        if self._method.others_needed and enrolled < needed:
            raise TooFewPeopleError(
                f"{self._method.name} learns from other people: it needs {needed} enrolled with it on a "
                f"{headset} and has {enrolled}. Enrol more, or choose another method."
            )

    def refresh(self, revisions: dict[str, str], may_go_on: Callable[[], bool]) -> None:
        """Drop the templates of deleted users, and build those of new and changed ones.

        `revisions` is every user's current revision in the store. `may_go_on` is called before each build. It
        can pause to let requests run, or return False to leave the rest for a later refresh.
        """
        for user_id in self._built_revisions.keys() - revisions.keys():
            del self._built_revisions[user_id]
            self._replace_templates(user_id, {})
        background = self._refresh_background()
        for user_id, revision in revisions.items():
            if self._is_stale(user_id, revision):
                if not may_go_on():
                    return
                self._replace_templates(user_id, self._build_templates(user_id, background))
                self._built_revisions[user_id] = revision

    def _is_stale(self, user_id: str, revision: str) -> bool:
        return self._built_revisions.get(user_id) != revision

    def _refresh_background(self) -> _Background:
        """Load the people whom the method learns from, which is nobody for a method that needs no others.

        If they are not the same people as before, every template is marked to be built again, since all were
        trained against the old ones.
        """
        if not self._method.others_needed:
            return {}
        background: _Background = {}
        for headset in HEADSETS:
            with self._store.read() as transaction:
                user_ids = [each.user_id for each in Roster(transaction, self._method, headset).background()]
            people = load_people(self._store, self._method, headset, user_ids, _BACKGROUND_VISITS)
            background[headset] = people
            if sorted(people) != self._background_ids[headset]:
                self._built_revisions = dict.fromkeys(self._built_revisions, _OUT_OF_DATE)
                self._background_ids[headset] = sorted(people)
        return background

    def _build_templates(self, user_id: str, background: _Background) -> dict[str, Any]:
        """Return a user's template for each kind of headset on which one can be built.

        A damaged record, or visits that the method refuses, are logged and not raised, so that one user does
        not hold up the rest.
        """
        try:
            with self._store.read() as transaction:
                stored = visits.of_name(transaction, user_id)
        except DamagedRecordError as error:
            log.error("User %r: %s", user_id, error)
            return {}
        built = {}
        for headset in HEADSETS:
            own = comparable(self._method, [visit for visit in stored if visit.headset == headset])
            people = background.get(headset, {})
            others = [people[other_id] for other_id in sorted(people) if other_id != user_id]
            if own and len(others) >= self._method.others_needed:
                try:
                    built[headset] = self._method.enrol(own, others)
                except ModelError as error:
                    log.warning("User %r has no %s template: %s", user_id, headset, error)
        return built

    def _replace_templates(self, user_id: str, built: dict[str, Any]) -> None:
        """Make `built` the user's templates, and drop theirs for any kind of headset that it lacks."""
        for headset, templates in self._templates.items():
            if headset in built:
                templates[user_id] = built[headset]
            else:
                templates.pop(user_id, None)
