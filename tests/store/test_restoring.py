"""A restore keeps the later fact, and says what it changes. The people are simulated."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from authd.client import Client
from tests.challenges import deal
from tests.forks import ForkedCommand
from tests.sites import ENVIRONMENT, decision, problem, verify_file, verify_pin
from tests.waiting import eventually


@pytest.fixture
def site(new_site):
    site = new_site(allow_uploads=True).start_in_thread()
    site.enrol("sim-1", pin="2468")
    return site


@pytest.fixture
def new_machine(new_site, site):
    """A site with the first one's key, an empty store, and clients with the first one's tokens."""
    other = new_site(allow_uploads=True)
    shutil.rmtree(other.database.parent)
    other.database.parent.mkdir()
    shutil.copy(site.key_file, other.key_file)
    other.admin_token = site.admin_token
    other.admin, other.kiosk = other.client(site.admin_token), other.client(site.kiosk_token)
    return other


def back_up(site, name="backup.db"):
    assert site.run("backup", site.folder / name).returncode == 0
    return site.folder / name


def restore(site, backup, *options):
    done = site.run("restore", backup, *options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def user(site, user_id="sim-1"):
    return site.admin.get(f"/users/{user_id}").json()


def visit_ids(site):
    return [visit["visit_id"] for visit in site.admin.get("/users/sim-1/visits").json()]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)], ids=["older first", "newer first"])
def test_the_later_facts_win_in_either_order(order, site, new_machine):
    stolen = site.token("admin")
    site.enrol("sim-2", pin="2468")
    for _ in range(5):
        verify_pin(site, "0000", "sim-2")
    older = back_up(site, "older.db")
    site.run("token", "revoke", stolen)
    site.admin.patch("/users/sim-1", json={"pin": "1357"})
    site.admin.patch("/users/sim-2", json={"locked": False})
    for _ in range(5):
        verify_pin(site, "0000", "ghost")
    backups = [older, back_up(site, "newer.db")]

    for index in order:
        restore(new_machine, backups[index])
    new_machine.start_in_thread()
    assert problem(new_machine.client(stolen).get("/users")) == (401, "unauthorized")
    assert new_machine.kiosk.get("/lockouts/ghost").json()["tries_left"] <= 1
    assert user(new_machine, "sim-2")["failures"] == 0
    assert [decision(verify_pin(new_machine, pin)) for pin in ("2468", "1357")] == ["reject", "accept"]


def test_failures_on_two_machines_do_not_lift_each_other(site, new_machine):
    restore(new_machine, back_up(site, "older.db"))
    for _ in range(4):
        verify_pin(site, "0000")
    verify_pin(new_machine.start_in_thread(), "0000")
    restore(new_machine, back_up(site, "newer.db"))
    assert user(new_machine)["pin_failures"] == 4


def test_an_older_backup_revives_nothing_that_was_taken_from_a_user(site):
    deal(site)
    verify_file(site, "sim-2", pin="2468")
    backup = back_up(site)
    site.admin.patch("/users/sim-1", json={"pin": "1357", "target_far": 0.005})
    site.admin.delete("/users/sim-1/pictures")
    said = restore(site, backup)
    assert decision(verify_pin(site, "2468")) == "reject"
    assert decision(verify_pin(site, "1357")) == "accept"
    assert (user(site)["has_pictures"], user(site)["target_far"], user(site)["visits"]) == (False, 0.005, 1)
    assert "changed after the backup: sim-1 (PIN, pictures, threshold)." in said


def test_a_suspension_and_a_removed_visit_outlast_a_restore(site):
    site.enrol("sim-1", site.simulated("sim-2", 60), mode="add")
    backup = back_up(site)
    own, strangers = visit_ids(site)
    site.admin.delete(f"/users/sim-1/visits/{strangers}")
    site.admin.patch("/users/sim-1", json={"suspended": True})
    restore(site, backup)
    assert (visit_ids(site), user(site)["suspended"]) == ([own], True)


def test_a_replaced_enrolment_outlasts_a_restore(site):
    backup = back_up(site)
    site.enrol("sim-1", site.simulated("sim-2", 60), mode="replace")
    restore(site, backup)
    assert [decision(verify_file(site, person)) for person in ("sim-1", "sim-2")] == ["reject", "accept"]


def test_a_deleted_user_is_named_and_comes_back_without_a_replaced_pin(site):
    backup = back_up(site)
    site.admin.patch("/users/sim-1", json={"pin": "1357"})
    site.admin.delete("/users/sim-1")
    site.enrol("sim-2")
    said = json.loads(restore(site, backup, "--json"))
    assert decision(verify_pin(site, "2468")) == "reject"
    assert decision(verify_file(site, "sim-1")) == "accept"
    assert (said["brought_back"], said["removed"]) == (["sim-1"], ["sim-2"])
    assert said["not_restored"] == {"sim-1": ["pin"]}


def test_rolling_back_undoes_later_changes_says_which_and_can_itself_be_undone(site):
    backup = back_up(site)
    site.admin.patch("/users/sim-1", json={"pin": "1357", "suspended": True})
    site.run("token", "revoke", revoked := site.token("verify"))
    later = back_up(site, "later.db")
    assert "in place of the store's: sim-1 (PIN, suspension)." in restore(site, backup, "--roll-back")
    restore(site, later)
    assert decision(verify_pin(site, "2468")) == "accept"
    assert problem(site.client(revoked).get("/devices")) == (401, "unauthorized")
    restore(site, later, "--roll-back")
    assert user(site)["suspended"]


def test_a_new_machine_is_told_which_tokens_work_and_what_it_cannot_know(site, new_machine):
    said = restore(new_machine, back_up(site))
    listed = json.loads(site.run("token", "list", "--json").stdout)
    assert all(f"{token['role']} token {token['id']}" in said for token in listed)
    assert "cannot know" in said


def test_someone_who_loses_a_later_enrolment_or_pace_is_named(site):
    site.enrol("sim-2", pin="2468")
    backup = back_up(site)
    site.enrol("sim-1", site.simulated("sim-1", 60, "muse"), mode="add")
    site.admin.patch("/users/sim-1", json={"picture_seconds": 8})
    verify_file(site, "sim-2", "sim-2", pin="2468")  # nearly everyone loses a learned visit
    assert json.loads(restore(site, backup, "--json"))["overwritten"] == {"sim-1": ["visits", "pace"]}


def test_an_enrolment_that_was_rolled_back_stays_away(site):
    backup, own = back_up(site), visit_ids(site)
    site.enrol("sim-1", site.simulated("sim-2", 60), mode="add")
    later = back_up(site, "later.db")
    restore(site, backup, "--roll-back")
    restore(site, later)
    assert visit_ids(site) == own


def test_a_restore_says_that_a_deleted_user_comes_back_without_what_was_changed(site):
    backup = back_up(site)
    site.admin.patch("/users/sim-1", json={"pin": "1357"})
    assert "no longer has" not in restore(site, backup)
    site.admin.delete("/users/sim-1")
    assert "no longer has the later ones of sim-1" in restore(site, backup)


@pytest.mark.parametrize("table", ["users", "visits"])
def test_someone_who_is_damaged_in_the_backup_is_named(table, site):
    backup = back_up(site)
    with closing(sqlite3.connect(backup)) as connection, connection:
        connection.execute(f"UPDATE {table} SET sealed = zeroblob(90)")
    assert "Damaged in the backup: sim-1." in restore(site, backup)


def test_undoing_a_wrong_restore_brings_back_the_count_of_wrong_pins(site):
    wrong = back_up(site)
    site.enrol("sim-2", pin="2468")
    verify_pin(site, "0000", "sim-2")
    site.admin.patch("/users/sim-2", json={"display_name": "Bo"})
    restore(site, json.loads(restore(site, wrong, "--json"))["replaced"])
    assert user(site, "sim-2")["pin_failures"] == 1


def test_a_machine_that_was_set_up_first_is_told_how_to_add_the_backups_key(site, new_site):
    backup, other = back_up(site), new_site()
    assert f"to the end of {other.key_file}" in other.run("restore", backup).stderr
    other.key_file.write_text(other.key_file.read_text() + site.key_file.read_text())
    restore(other, backup)
    assert decision(verify_pin(other.start_in_thread(), "2468")) == "accept"


def test_a_machine_whose_own_key_was_overwritten_is_told_how_to_go_on(site, new_site):
    backup, other = back_up(site), new_site()
    shutil.copy(site.key_file, other.key_file)
    assert f"move {other.database} away" in other.run("restore", backup).stderr
    other.database.rename(other.folder / "unused.db")
    assert "Restored 1 users" in restore(other, backup)


def test_the_copy_that_a_killed_restore_leaves_goes_with_the_next_restore(site):
    def copies():
        return list(site.database.parent.glob("*/backup.db"))

    backup = back_up(site)
    with site.store() as store, store.write():  # the restore waits for this write
        command = ForkedCommand(["restore", backup, "--config", site.config], ENVIRONMENT)
        eventually(copies)
        command.kill()
    restore(site, backup)
    assert copies() == []


def feed_status(site, position):
    with site.admin.stream("GET", "/decisions", headers={"Last-Event-ID": position}) as stream:
        return stream.status_code


def decide_twice(site):
    """Return the positions in the feed of two new decisions."""
    with Client(site.url, site.admin_token) as client:
        feed = client.decisions()
        for _ in range(2):
            verify_pin(site, "2468")
        return next(feed).id, next(feed).id


@pytest.mark.parametrize("is_backup", [True, False], ids=["a backup", "a dead kiosk's database"])
def test_a_reader_who_missed_decisions_before_a_restore_is_told(is_backup, site, new_machine):
    behind, caught_up = decide_twice(site)
    file = back_up(site) if is_backup else site.database
    site.stop()
    restore(new_machine, file)
    new_machine.start_in_thread()
    assert (feed_status(new_machine, behind), feed_status(new_machine, caught_up)) == (410, 200)
    assert feed_status(new_machine, decide_twice(new_machine)[0]) == 200


def test_a_reader_from_after_the_backup_is_told_that_that_time_is_lost(site, new_machine):
    backup = back_up(site)
    lost, _ = decide_twice(site)
    restore(new_machine, backup)
    decide_twice(new_machine.start_in_thread())
    assert feed_status(new_machine, lost) == 410
