"""Backup and restore, beside the running daemon."""

import json
import shutil

from tests.sites import decision, problem, verify_file


def names(site):
    return [user["user_id"] for user in site.admin.get("/users").json()["items"]]


def test_restore_brings_users_back_and_revives_no_token(new_site, tmp_path):
    site, backup = new_site(allow_uploads=True).start_in_thread(), tmp_path / "backup.db"
    site.enrol("sim-1", pin="2468")
    assert site.run("backup", backup).returncode == 0
    assert backup.stat().st_mode & 0o077 == 0
    site.admin.delete("/users/sim-1")
    site.enrol("sim-2")
    site.run("token", "revoke", site.kiosk_token)
    site.run("key", "rotate")

    replaced = json.loads(site.run("restore", backup, "--json").stdout)["replaced"]
    assert names(site) == ["sim-1"]
    assert verify_file(site, "sim-1", client=site.admin, pin="2468").json()["factors"] == ["eeg", "pin"]
    assert problem(site.kiosk.get("/devices")) == (401, "unauthorized")
    assert site.admin.get("/attempts?action=user.delete").json()["total"] == 1
    site.run("restore", replaced)
    assert names(site) == ["sim-2"]


def test_a_backup_and_its_key_rebuild_a_lost_site(new_site, tmp_path):
    site, backup = new_site(allow_uploads=True).start_in_thread(), tmp_path / "backup.db"
    site.enrol("sim-1")
    site.run("backup", backup)
    site.stop()
    key = site.key_file.read_text()
    shutil.rmtree(site.database.parent)
    assert "key file" in site.run("restore", backup).stderr
    site.key_file.write_text(key)
    assert site.run("restore", backup).returncode == 0
    assert decision(verify_file(site.start_in_thread(), "sim-1")) == "accept"


def test_nothing_is_overwritten_and_bad_backups_change_nothing(new_site, tmp_path):
    site, backup, foreign = new_site().start_in_thread(), tmp_path / "backup.db", tmp_path / "foreign.db"
    site.enrol("sim-1")
    site.run("backup", backup)
    whole = backup.read_bytes()
    assert "exists already" in site.run("backup", backup).stderr
    assert backup.read_bytes() == whole
    new_site().run("backup", foreign)
    (tmp_path / "cut.db").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "empty.db").touch()
    for bad in (foreign, tmp_path / "cut.db", tmp_path / "empty.db", site.config, tmp_path / "absent.db"):
        done = site.run("restore", bad)
        assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert names(site) == ["sim-1"]


def test_the_files_of_a_killed_kiosk_restore_whole(new_site, tmp_path):
    site = new_site().start()
    site.enrol("sim-1")
    site.stop()
    shutil.move(site.database.parent, tmp_path / "dead")
    assert (tmp_path / "dead/eeg-authd.db-wal").stat().st_size
    site.key_file.parent.mkdir()
    shutil.copy(tmp_path / "dead/eeg-authd.key", site.key_file)
    assert "Restored 1 users" in site.run("restore", tmp_path / "dead/eeg-authd.db").stdout
    assert "the store itself" in site.run("restore", site.database).stderr
