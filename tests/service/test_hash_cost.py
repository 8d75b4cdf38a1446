"""Other tests hash secrets at Argon2's lowest cost. This one holds the daemon to the real cost."""

import pytest

from authd.store import users
from tests.challenges import deal


@pytest.mark.real_hash_cost
def test_pins_and_pictures_are_hashed_at_owasps_setting(site):
    deal(site)
    with site.store() as store, store.read() as transaction:
        user = users.get(transaction, "sim-1")
    for stored in (user.pin_hash, user.pictures_hash):
        assert stored.startswith("$argon2id$v=19$m=19456,t=2,p=1$")
