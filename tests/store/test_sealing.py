"""Encryption: rows that open only where they belong, the key, and erasure."""

import sqlite3
from contextlib import closing

import pytest

from tests.sites import decision, eventually, problem, verify_file, verify_pin


@pytest.fixture
def site(new_site):
    site = new_site(allow_uploads=True).start_in_thread()
    site.enrol("sim-1", pin="2468")
    site.enrol("sim-2", pin="1357")
    return site


def sql(site, statement):
    with closing(sqlite3.connect(site.database)) as connection, connection:
        return connection.execute(statement).fetchall()


OWN, OTHER = (f"(SELECT uid FROM users WHERE id = '{name}')" for name in ("sim-1", "sim-2"))


@pytest.mark.parametrize(
    "tampering",
    [
        f"UPDATE visits SET sealed = (SELECT sealed FROM visits WHERE user_uid = {OTHER})",
        f"UPDATE visits SET user_uid = {OWN}",
        "UPDATE visits SET headset = 'muse'",
        "UPDATE visits SET sealed = substr(sealed, 1, length(sealed) - 1)",
        "UPDATE visits SET sealed = 'text'",
        "UPDATE users SET sealed = (SELECT sealed FROM users WHERE id = 'sim-2')",
    ],
)
def test_a_swapped_or_altered_row_fails_closed_and_can_be_repaired(tampering, site):
    sql(site, tampering)
    for person in ("sim-1", "sim-2"):
        assert problem(verify_file(site, person, pin="1357")) == (503, "record_damaged")
    assert site.admin.get("/users").json()["total"] == 2
    assert site.admin.delete("/users/sim-1").status_code == 204
    site.enrol("sim-1")
    assert decision(verify_file(site, "sim-1")) == "accept"


def test_the_database_alone_cannot_promote_or_revive_a_token(site):
    site.run("token", "revoke", site.admin_token)
    sql(site, "UPDATE tokens SET role = 'admin', revoked_at = NULL")
    assert site.kiosk.get("/users").status_code == site.admin.get("/users").status_code == 401


def test_only_the_owner_can_read_the_state(site):
    assert {
        path.stat().st_mode & 0o077 for path in (site.database.parent, *site.database.parent.iterdir())
    } == {0}


@pytest.mark.parametrize("beside_a_reader", [False, True])
def test_deleting_leaves_nothing_but_the_trail(beside_a_reader, site):
    verify_file(site, "sim-2", pin="2468")
    verify_pin(site, "0000")
    [(uid, sealed)] = sql(site, "SELECT uid, sealed FROM users WHERE id = 'sim-1'")
    rows = sql(site, f"SELECT sealed FROM visits WHERE user_uid = {OWN}")
    rows += sql(site, "SELECT sealed FROM signals WHERE user_id = 'sim-1'")
    blobs = [sealed, *(blob for (blob,) in rows)]
    scraps = [uid.encode(), *(blob[at : at + 16] for blob in blobs for at in range(0, len(blob) - 16, 500))]

    def remaining():
        files = b"".join(path.read_bytes() for path in site.database.parent.glob("*.db*"))
        return sum(scrap in files for scrap in scraps)

    assert remaining() > 0.9 * len(scraps)
    if beside_a_reader:
        with site.store() as store, store.read() as transaction:
            transaction.get_meta("key_id")
            assert site.admin.delete("/users/sim-1").status_code == 204
        eventually(lambda: remaining() == 0)
    else:
        site.admin.delete("/users/sim-1")
    assert remaining() == 0
    assert sql(site, "SELECT * FROM lockouts") == []
    assert site.admin.get("/attempts?user_id=sim-1").json()["total"] == 4


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "missing"), ("ab" * 32, "wrong key"), ("", "not a key")]
)
def test_a_missing_or_wrong_key_stops_start_up_and_is_not_replaced(content, cause, site):
    site.stop()
    site.key_file.unlink() if content is None else site.key_file.write_text(content)
    before = site.database.read_bytes()
    for command in (["serve"], ["token", "create", "--role", "admin"]):
        done = site.run(*command)
        assert done.returncode == 2
        assert cause in done.stderr.splitlines()[-1]
    assert (site.key_file.read_text() if site.key_file.exists() else None) == content
    assert site.database.read_bytes() == before


def test_rotation_beside_the_daemon_retires_the_old_key(site):
    [old] = site.key_file.read_text().split()
    assert site.run("key", "rotate").returncode == 0
    assert verify_file(site, "sim-1", pin="2468").json()["factors"] == ["eeg", "pin"]
    site.stop()
    new, _ = site.key_file.read_text().split()
    site.key_file.write_text(old)
    assert "wrong key" in site.run("serve").stderr
    site.key_file.write_text(new)
    assert decision(verify_file(site.start_in_thread(), "sim-1")) == "accept"
