"""A store of every released format opens whole."""

import json
import shutil
from pathlib import Path

import pytest

import migrations
from tests.sites import decision, problem, upload, verify_pin
from tests.store.formats.freeze import FOLDER, HEADSETS, PIN, contents

REVISIONS = sorted(file.name[:4] for file in Path(migrations.__file__).parent.glob("versions/[0-9]*.py"))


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
