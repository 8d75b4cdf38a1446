"""Fingerprints of recent captures, in which the replay guard looks for a copy of a new one.

Despite the table's name, no signal is kept, and none can be rebuilt from a fingerprint. Rejected captures are
remembered too, under whatever id was claimed.
"""

import logging
import math
import time
from collections.abc import Collection

from sqlalchemy import delete, func, select

from authd.errors import DamagedRecordError
from authd.store.core import Transaction, new_id
from authd.store.packing import pack, unpack
from authd.store.schema import signals
from models.windows import Array

log = logging.getLogger(__name__)

KEPT_PER_USER = 50  # for each kind of headset
COMPARED_FROM_ANYONE = 200  # how many of the latest a capture is compared with, whatever id they claimed
KEPT_DAYS = 90
_SECONDS_PER_DAY = 86400


def remember(transaction: Transaction, user_id: str, headset: str, fingerprint: Array) -> None:
    """Store a capture's fingerprint, and delete this id's oldest beyond `KEPT_PER_USER`. It needs a write."""
    # Date it after every other row even if the clock was set back, or the newest would be the first to go.
    latest = transaction.connection.scalar(select(func.max(signals.c.created_at))) or 0
    created_at = max(time.time(), math.nextafter(latest, math.inf))
    row = {"id": new_id(), "user_id": user_id, "headset": headset, "created_at": created_at}
    transaction.insert_sealed(signals, row, pack({}, {"fingerprint": fingerprint}))
    own = select(signals.c.id).where(signals.c.user_id == user_id, signals.c.headset == headset)
    surplus = own.order_by(signals.c.created_at.desc()).offset(KEPT_PER_USER)
    transaction.run(delete(signals).where(signals.c.id.in_(surplus)))


def recent(
    transaction: Transaction, user_id: str, headset: str, known: Collection[str] = ()
) -> dict[str, Array]:
    """Return the fingerprints that a capture under `user_id` is compared with, by the ids of their rows.

    They are all of that user's and the latest of anyone's, from this kind of headset. Rows whose ids are in
    `known` are left out, so that a second call unseals only what is new.

    Raises `DamagedRecordError` if one of the user's own is damaged, since a replay of it could then pass.
    Someone else's is logged and skipped, so that one damaged row does not shut everyone out.
    """
    of_headset = select(signals.c.id).where(signals.c.headset == headset)
    latest_of_anyone = of_headset.order_by(signals.c.created_at.desc()).limit(COMPARED_FROM_ANYONE)
    of_user = of_headset.where(signals.c.user_id == user_id)
    ids = set(transaction.connection.scalars(latest_of_anyone))
    ids.update(transaction.connection.scalars(of_user))
    ids.difference_update(known)
    if not ids:
        return {}
    found = {}
    for row in transaction.rows(select(signals).where(signals.c.id.in_(ids))):
        try:
            _facts, arrays = unpack(transaction.unseal(signals, row))
            found[row["id"]] = arrays["fingerprint"]
        except DamagedRecordError:
            if row["user_id"] == user_id:
                raise
            log.error("A replay fingerprint of %r is damaged, so that user cannot verify.", row["user_id"])
    return found


def prune(transaction: Transaction, through: float = 0) -> None:
    """Delete the fingerprints older than `KEPT_DAYS`, and any dated up to `through` whatever their age."""
    cutoff = max(time.time() - KEPT_DAYS * _SECONDS_PER_DAY, through)
    transaction.run(delete(signals).where(signals.c.created_at <= cutoff))
