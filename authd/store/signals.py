"""Fingerprints of recent captures, for the replay guard."""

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

KEPT_PER_USER = 50
COMPARED_FROM_ANYONE = 200
KEPT_DAYS = 90


def remember(transaction: Transaction, user_id: str, headset: str, fingerprint: Array) -> None:
    # In order whatever the clock says, or the newest would be the first to go.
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
    """Those claimed for this user and the latest of anyone's, by id, less the ids already `known`."""
    query = select(signals.c.id).where(signals.c.headset == headset)
    latest = query.order_by(signals.c.created_at.desc()).limit(COMPARED_FROM_ANYONE)
    ids = {*transaction.connection.scalars(latest)}
    ids.update(transaction.connection.scalars(query.where(signals.c.user_id == user_id)))
    ids.difference_update(known)
    found = {}
    for row in transaction.rows(select(signals).where(signals.c.id.in_(ids))) if ids else ():
        try:
            found[row["id"]] = unpack(transaction.unseal(signals, row))[1]["fingerprint"]
        except DamagedRecordError:
            if row["user_id"] == user_id:
                raise
            log.error("A replay fingerprint of %r is damaged, so that user cannot verify.", row["user_id"])
    return found


def prune(transaction: Transaction, through: float = 0) -> None:
    """Those up to `through` go whatever their date."""
    cutoff = max(time.time() - KEPT_DAYS * 86400, through)
    transaction.run(delete(signals).where(signals.c.created_at <= cutoff))
