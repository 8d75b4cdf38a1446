"""Kills, a full disk, and stores of other formats."""

import itertools
import random
import resource
import sqlite3
import threading
from contextlib import closing, suppress

import httpx
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from authd.store import audit, schema, users, visits
from tests.sites import decision, problem, upload, verify_file
from tests.waiting import PATIENCE_SECONDS

# A hundred kills in all. One store for all of them would grow, and each start would load it again.
STORES, KILLS = 10, 10


def assert_whole(site):
    """Returns the users, each of whom has a visit that opens and an entry in the trail."""
    with site.store() as store, store.read() as transaction:
        assert transaction.connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
        names = set(users.revisions(transaction))
        for name in names:
            [visit] = visits.load(transaction, users.get(transaction, name))
            assert visit.windows.usable.any()
        recorded = audit.page(transaction, {"action": "enroll", "outcome": "done"}, 10**6)
    assert sorted(entry.user_id for entry in recorded) == sorted(names)
    return names


@pytest.mark.parametrize("seed", range(STORES))
def test_kills_during_enrolments_lose_nothing_acknowledged(seed, new_site):
    # Short files keep the daemon writing for much of the time.
    site = new_site(enroll_seconds=3, method="band-ratio", threshold=0)
    file, numbers, chance = site.simulated("sim-1", 3), itertools.count(), random.Random(seed)
    acknowledged, refused = set(), []

    def enrol_until_killed(started):
        with suppress(httpx.TransportError):
            while True:
                name = f"user-{next(numbers)}"
                response = upload(site.admin, "/enroll", [file], user_id=name)
                acknowledged.add(name) if response.status_code == 201 else refused.append(response.text)
                started.set()

    for _ in range(KILLS):
        try:
            site.start()
            started = threading.Event()
            clients = [threading.Thread(target=enrol_until_killed, args=[started]) for _ in range(2)]
            for client in clients:
                client.start()
            assert started.wait(PATIENCE_SECONDS)
            threading.Event().wait(chance.uniform(0, 0.04))
        finally:
            site.stop()  # with SIGKILL
        for client in clients:
            client.join()

    assert not refused
    assert len(acknowledged) >= KILLS
    assert acknowledged <= assert_whole(site)


def test_a_full_disk_gives_an_error_and_no_damage(new_site):
    site = new_site(allow_uploads=True).start()
    site.enrol("sim-1")
    unlimited = resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, (1000, unlimited[1]))
    for response in (
        upload(site.admin, "/enroll", [site.simulated("sim-2", 60)], user_id="sim-2"),
        verify_file(site, "sim-1"),
    ):
        assert problem(response) == (503, "store_unavailable")
        assert "free space" in response.json()["detail"]
    assert site.kiosk.get("/healthz").status_code == 503
    resource.prlimit(site.process.pid, resource.RLIMIT_FSIZE, unlimited)
    assert site.kiosk.head("/healthz").status_code == 200
    assert decision(verify_file(site, "sim-1")) == "accept"
    assert assert_whole(site) == {"sim-1"}


def test_a_store_from_a_newer_release_is_refused_untouched(new_site):
    site = new_site()
    with closing(sqlite3.connect(site.database)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    before = site.database.read_bytes()
    done = site.run("serve")
    assert (done.returncode, site.database.read_bytes()) == (2, before)
    assert "newer release" in done.stderr


def test_a_file_that_is_no_store_is_refused_untouched(new_site):
    site = new_site()
    site.database.write_text("notes " * 1000)
    assert "restore a backup" in site.run("serve").stderr
    assert site.database.read_text() == "notes " * 1000


def test_the_migrations_build_the_schema(new_site):
    site = new_site()
    site.database.unlink()
    with site.store() as store, store.read() as transaction:
        assert compare_metadata(MigrationContext.configure(transaction.connection), schema.metadata) == []
