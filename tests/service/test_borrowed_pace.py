"""A name that nobody has gets a steady pace, which looks like an enrolled user's."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest
from sqlalchemy import update

from authd.service.verification.attempt import Attempt
from authd.service.verification.pace import choose_pace
from authd.settings import load_settings
from authd.store import census, schema, transfer, users
from authd.store.core import Transaction
from authd.store.users import User

NAMES = [f"unknown-{number}" for number in range(200)]


@pytest.fixture
def site(new_site):
    site = new_site()
    enrol(site, User("a", "uid-a"), User("b", "uid-b"), User("c", "uid-c", picture_seconds=0.8))
    enrol(site, User("d", "uid-d", picture_seconds=6, suspended=True))
    return site


def enrol(site, *people):
    with site.store() as store, store.write() as transaction:
        for user in people:
            users.save(transaction, user)


def paces(site, names=NAMES, user=None):
    """Each call opens the store anew, as a restart or another kiosk does."""
    with site.store() as store:
        service = SimpleNamespace(store=store, policy=load_settings(site.config).policy)
        return [choose_pace(service, Attempt("attempt", name, "token", user), None) for name in names]


def test_unknown_names_are_spread_over_the_paces_as_users_are(site):
    shares = {pace: count / len(NAMES) for pace, count in Counter(paces(site)).items()}
    assert shares == pytest.approx({1.5: 0.5, 0.8: 0.25, 6: 0.25}, abs=0.07)


def test_a_name_keeps_its_pace_over_a_key_rotation(site):
    before = paces(site)
    with site.store() as store:
        transfer.rotate_key(store, "test")
    assert paces(site) == before


def test_a_newcomer_takes_only_their_own_share_of_the_names(site):
    before = paces(site)
    enrol(site, User("e", "uid-e", picture_seconds=3))
    changed = [new for old, new in zip(before, paces(site), strict=True) if new != old]
    assert set(changed) == {3}
    assert len(changed) / len(NAMES) == pytest.approx(1 / 5, abs=0.07)


def test_the_draw_cannot_be_worked_out_from_ids_and_paces(site, new_site):
    twin = new_site()
    with site.store() as store, store.read() as transaction:
        enrol(twin, *(replace(user, uid=f"other-{user.id}") for user in census.everyone(transaction)))
    assert paces(twin, NAMES[:20]) != paces(site, NAMES[:20])


def test_an_enrolled_name_keeps_its_pace_and_costs_the_same_one_row(site, monkeypatch):
    unsealed, unseal = [], Transaction.unseal
    monkeypatch.setattr(Transaction, "unseal", lambda *given: unsealed.append(1) or unseal(*given))
    assert set(paces(site, NAMES[:20], User("a"))) == {1.5}
    assert len(unsealed) == 20
    paces(site, NAMES[:20])
    assert len(unsealed) == 40


def test_with_nobody_to_borrow_from_a_name_gets_the_sites_pace(site, new_site):
    with site.store() as store, store.write() as transaction:
        transaction.run(update(schema.users).values(sealed=b"damaged"))
    assert set(paces(site, NAMES[:20])) == set(paces(new_site(), NAMES[:20])) == {1.5}
