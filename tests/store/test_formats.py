"""A store of every released format opens whole."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import migrations
from authd.store import users
from tests.challenges import DESK, challenge, one_wrong
from tests.sites import decision, problem, upload, verify_pin
from tests.store.formats.freeze import FOLDER, HEADSETS, PIN, contents

REVISIONS = sorted(file.name[:4] for file in Path(migrations.__file__).parent.glob("versions/[0-9]*.py"))
# Release 6ea1818 dealt and hashed these. Nobody noted the pictures whose hash is in the frozen store.
RELEASED_PICTURES = ["cat", "glasses", "house", "snowman", "umbrella"]
RELEASED_HASH = (
    "$argon2id$v=19$m=19456,t=2,p=1$XtaE1XbSYHkvu73U/XkQQg$5o9G6u43D9tjt/P+41ritYGdibd4EYNXRpAMRC818PU"
)


@pytest.fixture(params=REVISIONS)
def frozen(request):
    return FOLDER / request.param


@pytest.fixture
def expected(frozen):
    return json.loads((frozen / "expected.json").read_text())


@pytest.fixture
def site(new_site, frozen):
    site = new_site(allow_uploads=True)
    shutil.rmtree(site.database.parent)
    site.database.parent.mkdir()
    shutil.copy(frozen / "test.key", site.key_file)
    return site


def assert_holds(found, expected):
    """Later formats may add fields."""
    for kind, rows in expected.items():
        assert rows, kind
        pairs = zip(found[kind], rows, strict=True)
        assert [{name: row[name] for name in old} for row, old in pairs] == rows


def test_every_value_is_read_back(site, frozen, expected):
    shutil.copy(frozen / "store.db", site.database)
    with site.store() as store:
        assert_holds(contents(store), expected["contents"])


def test_it_can_be_restored_as_a_backup(site, frozen, expected):
    restored = site.run("restore", shutil.copy(frozen / "store.db", site.folder))
    assert restored.returncode == 0, restored.stderr
    with site.store() as store:
        assert_holds(contents(store), {kind: expected["contents"][kind] for kind in ("users", "visits")})


def test_its_people_pins_tokens_and_replay_guard_still_work(site, frozen, expected):
    shutil.copy(frozen / "store.db", site.database)
    site.kiosk = site.client(expected["secrets"]["verify"])
    site.start_in_thread()
    assert problem(site.client(expected["secrets"]["revoked"]).get("/users")) == (401, "unauthorized")
    assert site.client(expected["secrets"]["admin"]).get("/users").json()["total"] == 3
    for person in HEADSETS:
        fresh, again = (
            upload(site.kiosk, "/verify", [frozen / f"{person}-{take}.edf"], user_id=person).json()
            for take in ("fresh", "enrolled")
        )
        assert (fresh["factors"], again["reason"]) == (["eeg"], "replay")
        assert decision(verify_pin(site, PIN, person)) == "accept"


@pytest.mark.parametrize("gesture", ["blink", "clench"])
@pytest.mark.parametrize("frozen", [FOLDER / "0004"], ids=["0004"])
def test_pictures_that_an_earlier_release_dealt_still_sign_in(site, frozen, gesture):
    shutil.copy(frozen / "store.db", site.database)
    with site.store() as store, store.write() as transaction:
        users.save(transaction, replace(users.get(transaction, "sim-2"), pictures_hash=RELEASED_HASH))
    site.tables["devices.desk"] = DESK["desk"] | {"headset": HEADSETS["sim-2"]}
    site.configure()
    site.admin, site.kiosk = site.client(site.token("admin")), site.client(site.token("verify"))
    site.start_in_thread()
    site.admin.patch("/users/sim-2", json={"threshold": 1000}).raise_for_status()  # so that no EEG matches
    for answers, reason in (
        (one_wrong(RELEASED_PICTURES), "wrong_pictures"),
        (RELEASED_PICTURES, "pictures"),
    ):
        assert challenge(site, answers, "sim-2", manner={"gesture": gesture})["reason"] == reason
