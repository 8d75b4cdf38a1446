"""Backup and key rotation. Each uses one transaction, so a daemon can keep running.

A backup is an SQLite store whatever the source, so backup and restore also move a site between databases. Its
rows stay sealed, and it opens only with the key file. It leaves out any one-time codes, and has only the
position at which the feed of decisions ended.
"""

from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import update

from authd.errors import StoreError
from authd.store import audit, decisions, schema, users
from authd.store.copying import batches, copy_missing_rows, resealed
from authd.store.core import Store, Transaction
from authd.store.database import Database, sqlite_url
from authd.store.files import replacing
from authd.store.keys import Key, KeyFile

# A restore empties these tables and fills them from the backup. Users come before the visits that name them.
REPLACED_TABLES = (schema.users, schema.visits, schema.thresholds)
# To these it adds the rows that they lack, since what has happened stays true.
MERGED_TABLES = (schema.changes, schema.tokens, schema.audit, schema.signals)


def backup(store: Store, path: Path, actor: str) -> int:
    """Copy one snapshot of the store to a new file, and return the number of users in it.

    `actor` is who the audit trail says did it. Raises `StoreError` if `path` exists, and `OSError` if it
    cannot be made.
    """
    with store.read() as source:
        count = write_backup(source, store.keys, path)
    # The backup counts even if its audit entry cannot be written: a store on a full disk needs one most.
    with suppress(StoreError), store.write() as transaction:
        audit.record(transaction, audit.Entry("backup", actor, detail=ascii(path.name)))
    return count


def rotate_key(store: Store, actor: str) -> Key:
    """Make a new key, seal every row again under it, and return it.

    The key file gains the new key before any row uses it, and keeps the old one, so a crash at any point
    loses nothing.
    """
    with store.write() as transaction:
        old = transaction.key
        new = store.keys.add_new()
        for table in schema.SEALED_TABLES:
            [primary_key] = table.primary_key
            for rows in batches(table, transaction):
                for row in rows:
                    sealed = resealed(table, row, old, new)["sealed"]
                    is_this_row = primary_key == row[primary_key.name]
                    transaction.run(update(table).where(is_this_row).values(sealed=sealed))
        transaction.set_meta("key_id", new.id)
        audit.record(transaction, audit.Entry("key.rotate", actor, detail=f"from {old.id} to {new.id}"))
    store.database.wipe_journal()
    return new


def write_backup(source: Transaction, keys: KeyFile, path: Path) -> int:
    """Write what `source` sees to a new SQLite store under the same key, and return the number of users."""
    if path.exists():
        raise StoreError(f"{path} exists already, and a backup overwrites nothing. Choose another name.")
    with (
        replacing(path) as draft,
        closing(Store(Database(sqlite_url(draft), label=str(path)), keys, key=source.key)) as copy,
        copy.write() as target,
    ):
        for table in (*REPLACED_TABLES, *MERGED_TABLES, schema.lockouts):
            copy_missing_rows(table, source, target)
        decisions.note_left_out(target, decisions.ends(source))
    return users.count(source)
