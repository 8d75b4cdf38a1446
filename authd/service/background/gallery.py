"""Everyone's template in memory: for identification, and for methods too slow to train during a request."""

import logging
from collections.abc import Callable
from typing import Any

from authd.errors import DamagedRecordError
from authd.service.calibrator import HEADSETS, comparable, load_people
from authd.store import users, visits
from authd.store.core import Store
from models.errors import ModelError, TooFewPeopleError
from models.methods import MOST_OTHERS
from models.methods.base import Method, Visits

log = logging.getLogger(__name__)

_BACKGROUND_PEOPLE = MOST_OTHERS + 1
_BACKGROUND_VISITS = 2
_MOST_BUILT_AT_ONCE = 20


class Gallery:
    def __init__(self, store: Store, method: Method[Any]) -> None:
        self._store = store
        self._method = method
        self._revisions: dict[str, str] = {}
        self._templates: dict[str, dict[str, Any]] = {headset: {} for headset in HEADSETS}
        self._background: dict[str, list[str]] = {headset: [] for headset in HEADSETS}

    def template(self, headset: str, user_id: str) -> Any | None:
        return self._templates[headset].get(user_id)

    def templates(self, headset: str) -> dict[str, Any]:
        return self._templates[headset].copy()

    def templates_now(self, headset: str) -> dict[str, Any]:
        """Without waiting for a refresh: the last few changes are built here, if that is quick."""
        with self._store.read() as transaction:
            revisions = users.revisions(transaction)
        templates = {name: each for name, each in self.templates(headset).items() if name in revisions}
        stale = [name for name, revision in revisions.items() if self._revisions.get(name) != revision]
        for name in () if self._method.others_needed else stale[-_MOST_BUILT_AT_ONCE:]:
            templates[name] = self._build(name, {}).get(headset)
        return {name: each for name, each in templates.items() if each is not None}

    def require_enough_people(self, headset: str) -> None:
        needed, enrolled = self._method.others_needed + 1, len(self._background[headset])
        if self._method.others_needed and enrolled < needed:
            raise TooFewPeopleError(
                f"{self._method.name} learns from other people: it needs {needed} enrolled with it on a "
                f"{headset} and has {enrolled}. Enrol more, or choose another method."
            )

    def refresh(self, revisions: dict[str, str], may_go_on: Callable[[], bool]) -> None:
        for name in self._revisions.keys() - revisions.keys():
            del self._revisions[name]
            self._place(name, {})
        others = self._refresh_background()
        for name, revision in revisions.items():
            if self._revisions.get(name) != revision:
                if not may_go_on():
                    return
                self._place(name, self._build(name, others))
                self._revisions[name] = revision

    def _refresh_background(self) -> dict[str, dict[str, Visits]]:
        others: dict[str, dict[str, Visits]] = {}
        for headset in HEADSETS if self._method.others_needed else ():
            with self._store.read() as transaction:
                names = visits.owners_from(transaction, headset, "", _BACKGROUND_PEOPLE)
            others[headset] = load_people(self._store, self._method, headset, names, _BACKGROUND_VISITS)
            if sorted(others[headset]) != self._background[headset]:
                # Every model was trained against the old company.
                self._revisions = dict.fromkeys(self._revisions, "")
                self._background[headset] = sorted(others[headset])
        return others

    def _build(self, name: str, others: dict[str, dict[str, Visits]]) -> dict[str, Any]:
        try:
            with self._store.read() as transaction:
                stored = visits.of_name(transaction, name)
        except DamagedRecordError as error:
            log.error("User %r: %s", name, error)
            return {}
        built = {}
        for headset in HEADSETS:
            own = comparable(self._method, [visit for visit in stored if visit.headset == headset])
            company = [people for other, people in sorted(others.get(headset, {}).items()) if other != name]
            if own and len(company) >= self._method.others_needed:
                try:
                    built[headset] = self._method.enrol(own, company)
                except ModelError as error:
                    log.warning("User %r has no %s template: %s", name, headset, error)
        return built

    def _place(self, name: str, built: dict[str, Any]) -> None:
        for headset, templates in self._templates.items():
            if headset in built:
                templates[name] = built[headset]
            else:
                templates.pop(name, None)
