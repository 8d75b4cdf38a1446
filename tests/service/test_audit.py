import csv
import io
import time

from prometheus_client.parser import text_string_to_metric_families

from authd.store import audit
from tests.sites import eventually, verify_file, verify_pin


def test_every_attempt_and_action_is_recorded_without_secrets(new_site):
    site = new_site(allow_uploads=True).start()
    pins = ["first-secret", "wrong-secret", "later-secret"]
    site.enrol("sim-1", pin=pins[0])
    attempt_id = verify_file(site, "sim-1", pin=pins[0]).json()["attempt_id"]
    verify_pin(site, pins[1])
    site.kiosk.post("/verify", json={"user_id": "sim-1"})
    site.admin.patch("/users/sim-1", json={"pin": pins[2]})
    site.admin.patch("/users/sim-1", json={"locked": False})
    site.admin.delete("/users/sim-1")
    refusal = site.kiosk.post("/verify", json={"user_id": "sim-1", "pin": [pins[0]]})

    entries = site.admin.get("/attempts", params={"user_id": "sim-1"}).json()["items"][::-1]
    assert [(entry["action"], entry["outcome"]) for entry in entries] == [
        ("enroll", "done"),
        ("verify", "accept"),
        ("verify", "reject"),
        ("verify", "error"),
        ("user.update", "done"),
        ("user.unlock", "done"),
        ("user.delete", "done"),
    ]
    assert entries[1]["attempt_id"] == attempt_id
    assert attempt_id in site.log_file.read_text()
    written = [file.read_bytes() for file in (site.log_file, *site.database.parent.iterdir())]
    everything = b"".join([*written, refusal.content, site.admin.get("/attempts?format=csv").content])
    for secret in (*pins, site.admin_token, site.kiosk_token, "$argon2"):
        assert secret.encode() not in everything


def test_the_trail_pages_and_exports_names_as_text(site, monkeypatch):
    monkeypatch.setattr("authd.api.limits.PAGE_ITEMS", 2)
    names = ["=cmd()", 'a,"b"', "@sum", "plain"]
    for name in names:
        verify_file(site, "sim-2", name)
    page = site.admin.get("/attempts", params={"action": "verify", "limit": 2, "offset": 1}).json()
    assert ([entry["user_id"] for entry in page["items"]], page["total"]) == (["@sum", 'a,"b"'], 4)
    rows = csv.DictReader(io.StringIO(site.admin.get("/attempts?action=verify&format=csv").text))
    assert [row["user_id"] for row in rows] == ["plain", "'@sum", 'a,"b"', "'=cmd()"]


def test_old_entries_lapse(new_site):
    site = new_site(store={"audit_days": 10})
    with site.store() as store, store.write() as transaction:
        for days in (9, 11):
            audit.record(
                transaction, audit.Entry("verify", "test", str(days), time=time.time() - days * 86400)
            )
    site.start_in_thread()
    eventually(lambda: [each["user_id"] for each in site.admin.get("/attempts").json()["items"]] == ["9"])


def test_metrics_count_attempts_and_name_nobody(live_site):
    site, _ = live_site()
    verify_pin(site, "0000")
    text = site.admin.get("/metrics").text
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert values["eeg_authd_actions_total", "verify", "reject", "wrong_pin"] == 1
    assert values["eeg_authd_device_up", "desk", "headset"] == 1
    assert "sim-1" not in text
