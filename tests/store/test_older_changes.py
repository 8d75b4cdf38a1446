"""Secrets that were changed under an earlier release, whose stores do not say who vouched for a visit."""

import shutil
import sqlite3
import time
from contextlib import closing

import pytest

from authd.store import visits
from tests.challenges import deal
from tests.sites import decision, verify_pin
from tests.store.formats.freeze import FOLDER, PIN

OLDER_FORMATS = ["0001", "0002", "0003", "0004"]


@pytest.fixture(params=OLDER_FORMATS)
def frozen(request):
    return FOLDER / request.param


@pytest.fixture
def site(new_site, frozen):
    """sim-1 has an enrolment, and a visit that their PIN vouched for. The store is not migrated yet."""
    site = new_site()
    shutil.rmtree(site.database.parent)
    site.database.parent.mkdir()
    shutil.copy(frozen / "test.key", site.key_file)
    shutil.copy(frozen / "store.db", site.database)
    return site


def start(site):
    site.admin, site.kiosk = site.client(site.token("admin")), site.client(site.token("verify"))
    return site.start_in_thread()


def audit_a_change(site, detail):
    """Add the entry that an earlier release wrote when an administrator changed sim-1."""
    with closing(sqlite3.connect(site.database)) as connection, connection:
        connection.execute(
            "INSERT INTO audit (id, time, action, outcome, user_id, actor, kiosk, detail) "
            "VALUES ('later', ?, 'user.update', 'done', 'sim-1', 'token', 'kiosk', ?)",
            [time.time(), detail],
        )


def origins_in_template(site):
    with site.store() as store, store.read() as transaction:
        return [visit.origin for visit in visits.of_name(transaction, "sim-1")]


def test_an_older_learned_visit_goes_with_either_secret(site):
    start(site)
    deal(site)
    assert origins_in_template(site) == ["enrolment", "pin"]
    deal(site)
    assert origins_in_template(site) == ["enrolment"]


def test_a_visit_whose_pin_was_changed_before_the_upgrade_is_kept_but_not_used(site):
    audit_a_change(site, "pin, locked=False")
    assert origins_in_template(site) == ["enrolment"]
    assert [visit["in_use"] for visit in start(site).admin.get("/users/sim-1/visits").json()] == [True, False]


def test_another_change_before_the_upgrade_leaves_it_in_use(site):
    audit_a_change(site, "threshold=2.5")
    assert origins_in_template(site) == ["enrolment", "pin"]


def test_an_older_backup_does_not_revive_a_pin(site, frozen):
    start(site).admin.patch("/users/sim-1", json={"pin": "1357"})
    assert site.run("restore", shutil.copy(frozen / "store.db", site.folder)).returncode == 0
    assert decision(verify_pin(site, PIN)) == "reject"
    assert origins_in_template(site) == ["enrolment"]
