"""The warnings about users need only the users whom they name to be decrypted."""

import shutil

from authd.service.core import Service
from authd.settings import load_settings
from authd.store import users
from tests.store.formats.freeze import FOLDER


def test_start_up_and_the_policy_decrypt_only_users_with_their_own_threshold(new_site, monkeypatch, caplog):
    site = new_site(pin="required", pictures="fallback")
    with site.store() as store, store.write() as transaction:
        for number in range(30):
            users.save(transaction, users.User(f"user-{number}"))
        users.save(transaction, users.User("exposed", pin_hash="hash", target_far=0.2))
    decrypted, unseal = set(), users.unseal

    def noting_unseal(transaction, row):
        decrypted.add(row["id"])
        return unseal(transaction, row)

    monkeypatch.setattr(users, "unseal", noting_unseal)
    # The background thread builds the templates for /identify, and so reads everyone in its own time.
    monkeypatch.setattr("authd.service.background.gallery.Gallery.refresh", lambda *_: None)
    [alarm] = site.start_in_thread().admin.get("/policy").json()["alarms"]
    assert "'exposed'" in alarm
    assert "no PIN cannot verify (30)" in caplog.text
    assert decrypted == {"exposed"}


def test_an_older_store_gets_the_same_warnings(new_site, caplog):
    site = new_site(pin="required", pictures="required")
    shutil.rmtree(site.database.parent)
    site.database.parent.mkdir()
    shutil.copy(FOLDER / "0004/test.key", site.key_file)
    shutil.copy(FOLDER / "0004/store.db", site.database)
    with site.store() as store:
        Service(load_settings(site.config), store)
    assert "no PIN cannot verify (1)" in caplog.text
    assert "no pictures cannot verify by headset (2)" in caplog.text
