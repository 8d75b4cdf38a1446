"""Freeze a store of today's format: `python -m tests.store.formats.freeze 0002`. Never rewrite an older one.

Its people are simulated, and its key, tokens and PIN guard nothing.
"""

import hashlib
import json
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from sqlalchemy import select

from authd.store import (
    audit,
    changes,
    codes,
    decisions,
    lockouts,
    schema,
    signals,
    thresholds,
    tokens,
    users,
    visits,
)
from tests.sites import Site, verify_file, verify_pin

FOLDER = Path(__file__).parent
PIN = "2468"
HEADSETS = {"sim-1": "mindwave", "sim-2": "muse"}


def digest(array):
    return hashlib.sha256(repr(array.shape).encode() + array.astype("<f8").tobytes()).hexdigest()[:16]


def describe_visit(visit):
    arrays = visit.windows.to_arrays() | {"fingerprint": visit.fingerprint}
    facts = {
        name: getattr(visit, name) for name in ("id", "created_at", "task", "origin", "bridge", "vouched_by")
    }
    return facts | asdict(visit.windows.spec) | {name: digest(array) for name, array in arrays.items()}


def contents(store):
    """Everything in a store, read through today's code."""
    with store.read() as transaction:
        people = [users.unseal(transaction, row) for row in users.page(transaction, 100, 0)]
        scopes = transaction.connection.scalars(select(schema.thresholds.c.scope)).all()
        stored = [thresholds.find(transaction, scope) for scope in sorted(scopes)]
        found = {
            "users": [asdict(user) for user in people],
            "visits": [
                describe_visit(visit) for user in people for visit in visits.load_all(transaction, user)
            ],
            "lockouts": [asdict(lockouts.get(transaction, user.id)) for user in people],
            "changes": [changes.latest(transaction, user) for user in people],
            "signals": [
                {name: digest(one) for name, one in signals.recent(transaction, person, headset).items()}
                for person, headset in HEADSETS.items()
            ],
            "thresholds": [asdict(each) for each in stored if each],
            "tokens": [asdict(token) for token in tokens.list_all(transaction)],
            "audit": [asdict(entry) for entry in audit.page(transaction, {}, 100)],
            "decisions": [
                {"number": number, **data} for number, data in decisions.after(transaction, 0, 100).items()
            ],
            "codes": [
                json.loads(transaction.unseal(schema.codes, row))
                for row in transaction.rows(select(schema.codes))
            ],
        }
    return json.loads(json.dumps(found))


def fill(site, target):
    site.start_in_thread()
    for person, headset in HEADSETS.items():
        enrolled = site.simulated(person, 30, headset)
        site.enrol(person, enrolled, pin=PIN, consent=True)
        shutil.copy(enrolled, target / f"{person}-enrolled.edf")
        shutil.copy(site.simulated(person, 10, headset), target / f"{person}-fresh.edf")
    verify_file(site, "sim-1", pin=PIN).raise_for_status()
    verify_pin(site, "0000", "sim-2").raise_for_status()
    site.admin.post("/users/sim-2/pictures").raise_for_status()
    site.stop()
    site.configure(method="dtw")
    site.start_in_thread().enrol("Zoë", site.simulated("Zoë", 15))
    site.admin.patch(
        "/users/Zoë", json={"threshold": -2.5, "display_name": "Zoë Ü", "suspended": True}
    ).raise_for_status()
    site.stop()
    with site.store() as store, store.write() as transaction:
        token, revoked = tokens.create(transaction, "admin", "revoked")
        tokens.revoke(transaction, token.id)
        tokens.create(transaction, "observe", "limited", 3600, "desk")
        codes.create(transaction, "enroll", "waiting")
        thresholds.save(transaction, "an earlier prior", thresholds.Threshold(4.25, "calibrated"))
        transaction.run(schema.audit.update().values(kiosk="kiosk"))
        announced = decisions.after(transaction, 0, 100).values()
        transaction.run(schema.decisions.delete())
        for data in announced:
            decisions.record(transaction, decisions.Decided(**data | {"kiosk": "kiosk"}))
    return {"admin": site.admin_token, "verify": site.kiosk_token, "revoked": revoked}


def freeze(target):
    target.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Path(folder), allow_uploads=True, enroll_seconds=30)
        secrets = fill(site, target)
        with site.store() as store:
            expected = {"secrets": secrets, "contents": contents(store)}
        with closing(sqlite3.connect(site.database)) as connection:
            connection.execute("VACUUM INTO ?", [str(target / "store.db")])
        shutil.copy(site.key_file, target / "test.key")
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    freeze(FOLDER / sys.argv[1])
