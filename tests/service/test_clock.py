"""The clock is set back or forward. Only this process's view of it changes."""

import socket
import time

import pytest
from sqlalchemy import func, select

from authd.store import clock, codes, retention, schema, signals
from authd.store.audit import Entry
from tests.service.test_feed import announce
from tests.service.test_lockout import wait_of
from tests.sites import decision, eventually, problem, upload, verify_file, verify_pin

HOUR, DAY, YEAR = 3600, 86400, 365 * 86400


class Machine:
    def __init__(self, monkeypatch):
        self._patch, self._wall, self._uptime = monkeypatch.setattr, 0, 0
        wall, read = time.time, time.clock_gettime
        self._patch(time, "time", lambda: wall() + self._wall)
        self._patch(time, "clock_gettime", lambda which: read(which) + self._uptime)

    def set_clock(self, by):
        self._wall += by

    def wait(self, seconds):
        self._wall, self._uptime = self._wall + seconds, self._uptime + seconds

    def reboot(self, site, clock_moves):
        site.stop()
        self.become(socket.gethostname(), f"boot at {time.time()}")
        self.set_clock(clock_moves)
        site.start_in_thread()

    def become(self, name, boot):
        self._patch(socket, "gethostname", lambda: name)
        self._patch(clock, "_boot_id", lambda: boot)


@pytest.fixture
def machine(monkeypatch):
    return Machine(monkeypatch)


def lock(site):
    assert [decision(verify_pin(site, "0000")) for _ in range(5)] == ["reject"] * 5


def tidy(site, rounds=1):
    """Returns how many audit entries, decisions and signals are left."""
    with site.service.store.write() as transaction:
        for _ in range(rounds):
            retention.renew_ages(transaction)
            retention.prune(transaction, 365)
        tables = schema.audit, schema.decisions, schema.signals
        return [transaction.connection.scalar(select(func.count()).select_from(each)) for each in tables]


@pytest.mark.parametrize("step", [-YEAR, -15, 2 * YEAR])
def test_a_wait_lasts_its_delay_whatever_the_step(step, site, machine):
    lock(site)
    machine.wait(16)
    machine.set_clock(step)
    assert wait_of(verify_pin(site, "2468")) <= 14
    site.stop()
    site.start_in_thread()
    assert wait_of(verify_pin(site, "2468")) <= 14
    machine.wait(14)
    assert decision(verify_pin(site, "0000")) == "reject"
    machine.set_clock(-step)
    assert 30 < wait_of(verify_pin(site, "2468")) <= 60


def test_a_wait_goes_on_after_a_reboot_with_the_clock_behind(site, machine):
    lock(site)
    machine.wait(10)
    tidy(site)
    machine.reboot(site, -YEAR)
    assert wait_of(verify_pin(site, "2468")) <= 20
    machine.wait(20)
    assert decision(verify_pin(site, "2468")) == "accept"


def test_a_slow_kiosk_ends_a_wait_in_time_and_frees_no_other(site, machine):
    machine.become("fast", "one")
    lock(site)
    machine.become("slow", "two")
    machine.set_clock(-HOUR)
    assert 0 < site.kiosk.get("/lockouts/sim-1").json()["locked_seconds"] <= 30
    machine.become("fast", "one")
    machine.set_clock(HOUR)
    assert wait_of(verify_pin(site, "2468")) <= 30
    machine.become("slow", "two")
    machine.set_clock(-HOUR)
    machine.wait(30)
    assert decision(verify_pin(site, "2468")) == "accept"


def test_a_step_back_neither_lengthens_nor_revives_a_token(site, machine):
    client = site.client(site.token("observe", HOUR))
    machine.set_clock(-DAY)
    assert client.get("/metrics").status_code == 200
    machine.wait(HOUR)
    assert problem(client.get("/metrics")) == (401, "unauthorized")
    tidy(site)
    machine.reboot(site, -HOUR / 2)
    assert problem(client.get("/metrics")) == (401, "unauthorized")


def test_a_code_and_a_newcomer_keep_their_time_after_a_step_back(site, machine):
    desk = site.client(site.token("enroll"))
    assert upload(desk, "/enroll", [site.simulated("sim-2", 60)], user_id="new").status_code == 201
    with site.service.store.write() as transaction:
        first, second = (site.client(codes.create(transaction, "verify", "")) for _ in range(2))
    machine.set_clock(-DAY)
    tidy(site)
    assert first.post("/tokens").status_code == desk.post("/users/new/pictures").status_code == 201
    machine.wait(DAY)
    assert (second.post("/tokens").status_code, desk.post("/users/new/pictures").status_code) == (401, 403)


def test_the_latest_signal_and_visit_stay_the_latest(site, machine, monkeypatch):
    monkeypatch.setattr(signals, "KEPT_PER_USER", 1)
    machine.set_clock(HOUR)
    site.enrol("sim-1", mode="add", task="song")
    machine.set_clock(-DAY)
    file = site.simulated("sim-1")
    assert decision(upload(site.kiosk, "/verify", [file], user_id="sim-1")) == "accept"
    assert upload(site.kiosk, "/verify", [file], user_id="sim-1").json()["reason"] == "replay"
    with site.service.store.write() as transaction:
        transaction.run(schema.visits.update().values(created_at=schema.visits.c.created_at + YEAR))
    site.enrol("sim-1", mode="add", task="count")
    assert [each["task"] for each in site.admin.get("/users/sim-1/visits").json()][1:] == ["song", "count"]


def test_a_leap_forward_deletes_nothing_until_it_has_stood(site, machine, caplog):
    verify_file(site, "sim-2")
    assert all(tidy(site))
    machine.reboot(site, 2 * YEAR)
    eventually(lambda: "The clock is 730 days on" in caplog.text)
    assert all(tidy(site, retention.DOUBTED_ROUNDS - 1))
    assert tidy(site) == [0, 0, 0]


def test_what_was_dated_ahead_still_lapses(site, machine):
    machine.set_clock(10 * YEAR)
    verify_file(site, "sim-2")
    machine.set_clock(-10 * YEAR)
    assert tidy(site)[1:] == [1, 2]
    machine.wait(91 * DAY)
    announce(site, "new")
    assert tidy(site, retention.DOUBTED_ROUNDS + 1)[1:] == [1, 0]


def test_a_step_during_an_attempt_is_not_its_length(site, machine):
    with site.service.audit.action(entry := Entry("verify", "test")):
        machine.set_clock(YEAR)
    assert entry.seconds_taken < DAY


def test_notes_go_with_what_they_were_for(site):
    def notes():
        tidy(site)
        with site.service.store.read() as transaction:
            return transaction.rows(select(schema.meta.c.name).where(schema.meta.c.name.like("clock%")))

    lock(site)
    assert notes()
    site.admin.delete("/users/sim-1")
    assert not notes()
