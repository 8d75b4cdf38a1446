"""Two daemons on one real PostgreSQL."""

import json
import os
import shutil
import subprocess
import tempfile
import uuid
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import psycopg
import pytest

from authd.client import Client
from tests.challenges import DESK, challenge, deal, one_wrong
from tests.conftest import require
from tests.ports import reserved_port
from tests.sites import decision, eventually, problem, upload, verify_file, verify_pin


class Postgres:
    def __init__(self, programs, folder, port):
        self._programs, self._folder, self._port = programs, folder, port
        # PostgreSQL refuses to run as root.
        self._account = {"user": "nobody"} if os.geteuid() == 0 else {}
        if self._account:
            shutil.chown(folder, "nobody")
        self._run("initdb", "--auth=trust", "--username=test", "--encoding=UTF8", "--locale=C", "--no-sync")

    def start(self):
        options = f"-p {self._port} -h 127.0.0.1 -k {self._folder} -F"
        self._run("pg_ctl", "start", "-o", options, "-l", self._folder / "log")

    def stop(self):
        self._run("pg_ctl", "stop", "-m", "immediate")

    def new_database(self, encoding="UTF8"):
        name, address = f"site_{uuid.uuid4().hex}", f"test@127.0.0.1:{self._port}"
        with psycopg.connect(f"postgresql://{address}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0")
        return f"postgresql+psycopg://{address}/{name}"

    def _run(self, program, *arguments):
        command = [self._programs / program, *arguments, "-D", self._folder / "data"]
        subprocess.run(command, check=True, cwd=self._folder, stdout=subprocess.DEVNULL, **self._account)


@pytest.fixture(scope="module")
def postgres():
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    require(initdb, "PostgreSQL is not installed")
    with tempfile.TemporaryDirectory() as folder, reserved_port() as port:
        server = Postgres(Path(initdb).resolve().parent, Path(folder), port)
        server.start()
        yield server
        server.stop()


@pytest.fixture
def kiosks(postgres, new_site, tmp_path):
    store = {"url": postgres.new_database(), "key_file": tmp_path / "common.key"}
    first, second = (new_site(store=store, allow_uploads=True) for _ in range(2))
    first.spawn()
    second.spawn()
    first.await_ready().enrol("sim-1", pin="2468")
    return first, second.await_ready()


def test_one_feed_has_every_kiosks_decisions_once_and_in_order(kiosks):
    first, second = kiosks
    names = [f"name-{number}" for number in range(12)]
    with Client(first.url, token := first.token("observe")) as here, Client(second.url, token) as there:
        feed = here.decisions()
        with ThreadPoolExecutor(6) as pool:
            answers = pool.map(lambda number: verify_pin(kiosks[number % 2], "0", names[number]), range(12))
            heard = list(islice(feed, 12))
        assert {each.attempt_id for each in heard} == {answer.json()["attempt_id"] for answer in answers}
        assert list(islice(there.decisions(after=heard[4].id), 7)) == heard[5:]


def test_what_happens_at_one_kiosk_holds_at_the_other(kiosks):
    first, second = kiosks
    file = second.simulated("sim-1")
    assert decision(upload(second.kiosk, "/verify", [file], user_id="sim-1")) == "accept"
    assert upload(first.kiosk, "/verify", [file], user_id="sim-1").json()["reason"] == "replay"
    assert upload(second.admin, "/identify", [second.simulated("sim-1")]).json()["user_id"] == "sim-1"

    with ThreadPoolExecutor(12) as pool:
        guesses = list(pool.map(lambda number: verify_pin(kiosks[number % 2], "0000"), range(12)))
    assert sum(guess.status_code == 200 for guess in guesses) == 4
    assert problem(verify_pin(second, "2468")) == (429, "locked_out")

    first.admin.delete("/users/sim-1")
    assert decision(verify_file(second, "sim-1", pin="2468")) == "reject"
    assert upload(second.admin, "/identify", [second.simulated("sim-1")]).json()["user_id"] is None
    first.run("token", "revoke", second.kiosk_token)
    assert problem(second.kiosk.get("/devices")) == (401, "unauthorized")
    assert len(first.admin.get("/attempts?format=csv").text.splitlines()) > 20


def test_a_pin_replaced_at_one_kiosk_stays_replaced_at_the_other_through_a_restore(kiosks, tmp_path):
    first, second = kiosks
    assert decision(verify_file(second, "sim-2", pin="2468")) == "accept"
    first.run("backup", tmp_path / "backup.db")
    first.admin.patch("/users/sim-1", json={"pin": "1357"})
    assert second.admin.get("/users/sim-1").json()["visits"] == 1
    assert first.run("restore", tmp_path / "backup.db").returncode == 0
    assert second.admin.get("/users/sim-1").json()["visits"] == 1
    assert [decision(verify_pin(second, pin)) for pin in ("2468", "1357")] == ["reject", "accept"]


def test_pictures_dealt_at_one_kiosk_pass_teach_and_lock_at_another(postgres, new_site, tmp_path):
    store = {"url": postgres.new_database(), "key_file": tmp_path / "common.key"}
    office = new_site(store=store).start_in_thread()
    door = new_site(store=store, devices=DESK, pictures="required").start_in_thread()
    office.enrol("sim-1")
    secret = deal(office)
    assert challenge(door, secret)["factors"] == ["pictures"]
    assert [visit["origin"] for visit in office.admin.get("/users/sim-1/visits").json()][1:] == ["pictures"]
    assert challenge(door, one_wrong(secret))["reason"] == "wrong_pictures"
    assert office.admin.get("/users/sim-1").json()["failures"] == 1


def test_with_the_database_down_it_answers_503_and_recovers(kiosks, postgres):
    first, second = kiosks
    postgres.stop()
    try:
        for response in (first.kiosk.get("/healthz"), verify_pin(first, "2468"), second.admin.get("/users")):
            assert problem(response) == (503, "store_unavailable")
    finally:
        postgres.start()
    eventually(lambda: second.kiosk.get("/healthz").is_success)
    assert [decision(verify_pin(site, "2468")) for site in kiosks] == ["accept", "accept"]


def test_simultaneous_first_starts_migrate_once_and_agree_on_a_key(postgres, new_site, tmp_path):
    url, key = postgres.new_database(), tmp_path / "common.key"
    sites = [new_site() for _ in range(3)]
    for site in sites:
        site.spawn(env={"EEG_AUTHD_STORE__URL": url, "EEG_AUTHD_STORE__KEY_FILE": str(key)})
    for site in sites:
        site.await_ready()
    assert len(key.read_text().split()) == 1


def test_a_kiosk_with_another_key_does_not_start(postgres, new_site):
    url = postgres.new_database()
    new_site(store={"url": url})
    assert "wrong key" in new_site().run("serve", env={"EEG_AUTHD_STORE__URL": url}).stderr


def test_moving_from_sqlite(postgres, new_site, tmp_path):
    site = new_site(allow_uploads=True).start_in_thread()
    site.enrol("sim-1", pin="2468")
    seen = site.simulated("sim-1")
    upload(site.kiosk, "/verify", [seen], user_id="sim-1")
    site.stop()
    assert site.run("backup", tmp_path / "move.db").returncode == 0
    site.tables["store"] = {"url": postgres.new_database()}
    site.configure()
    assert site.run("restore", tmp_path / "move.db").returncode == 0
    site.database.unlink()
    site.start_in_thread()
    assert verify_file(site, "sim-1", pin="2468").json()["factors"] == ["eeg", "pin"]
    assert upload(site.kiosk, "/verify", [seen], user_id="sim-1").json()["reason"] == "replay"
    assert site.admin.get("/attempts?action=enroll").json()["total"] == 1
    assert site.run("backup", tmp_path / "back.db").returncode == 0


def test_sql_ascii_holds_any_text_through_every_command(postgres, new_site, tmp_path):
    name, store = "Зоя-ë-脳", {"url": postgres.new_database("SQL_ASCII")}
    site = new_site(store=store).start_in_thread()
    site.enrol(name, site.simulated("sim-1", 60), pin="2468", display_name=name)
    for command in (
        ["token", "create", "--role", "verify", "--name", name],
        ["key", "rotate"],
        ["backup", tmp_path / "copy.db"],
        ["restore", tmp_path / "copy.db"],
        ["calibrate", "--reset"],
    ):
        done = site.run(*command)
        assert done.returncode == 0, done.stderr
    assert name in [each["name"] for each in json.loads(site.run("token", "list", "--json").stdout)]
    findings = json.loads(site.run("doctor", "--json").stdout)
    assert {each["status"] for each in findings if each["check"] == "store"} == {"ok"}
    assert verify_pin(site, "2468", name).json()["display_name"] == name
    assert [each["user_id"] for each in site.admin.get("/users?search=зоя").json()["items"]] == [name]
    assert site.admin.get("/attempts", params={"user_id": name}).json()["total"] == 2


def test_latin1_refuses_only_the_text_that_it_lacks(postgres, new_site, tmp_path):
    elsewhere = new_site().start_in_thread()
    elsewhere.enrol("Зоя", elsewhere.simulated("sim-2", 60))
    elsewhere.run("backup", tmp_path / "copy.db")
    store = {"url": postgres.new_database("LATIN1"), "key_file": elsewhere.key_file}
    site = new_site(store=store).start_in_thread()
    site.enrol("Zoë", site.simulated("sim-1", 60), pin="2468", display_name="Зоя")

    enrolment = upload(site.admin, "/enroll", [site.simulated("sim-2", 60)], user_id="Зоя")
    for refusal in (enrolment, verify_pin(site, "2468", "Зоя")):
        assert problem(refusal) == (422, "invalid_request")
        assert "LATIN1" in refusal.json()["detail"]
    restore = site.run("restore", tmp_path / "copy.db")
    assert (restore.returncode, "a database in UTF8" in restore.stderr) == (2, True)
    assert site.kiosk.get("/healthz").status_code == 200
    assert verify_pin(site, "2468", "Zoë").json()["display_name"] == "Зоя"


def test_a_database_password_stays_out_of_errors(new_site, tcp_port):
    url = f"postgresql+psycopg://test:hidden-word@127.0.0.1:{tcp_port}/none"
    done = new_site().run("serve", env={"EEG_AUTHD_STORE__URL": url})
    assert done.returncode == 2
    assert "PostgreSQL is up" in done.stderr
    assert "hidden-word" not in done.stderr
