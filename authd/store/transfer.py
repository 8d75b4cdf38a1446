"""Backup, restore and key rotation. Each makes its changes in one transaction, so a daemon can keep running.

A backup is an SQLite store whatever the source, so backup and restore also move a site between databases. Its
rows stay sealed, and it opens only with the key file. It leaves out the feed of decisions and any one-time
codes.
"""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Table, delete, insert, select, update

from authd.errors import StoreError
from authd.settings import StoreSettings
from authd.store import audit, schema, users
from authd.store.core import Row, Store, Transaction, binding, open_store
from authd.store.database import DamagedStoreError, Database, file_of, sqlite_url, url_of
from authd.store.files import replacing
from authd.store.keys import Key, KeyFile
from authd.store.upgrade import revision_of

_BATCH_ROWS = 100
# A restore empties these tables and fills them from the backup. Users come before the visits that name them.
_REPLACED_TABLES = (schema.users, schema.visits, schema.thresholds)
# To these it only adds the rows that they lack. It must not revive a revoked token, lift a lockout, or erase
# the audit trail or the replay history.
_MERGED_TABLES = (schema.tokens, schema.lockouts, schema.audit, schema.signals)


def backup(store: Store, path: Path, actor: str) -> int:
    """Copy one snapshot of the store to a new file, and return the number of users in it.

    `actor` is who the audit trail says did it. Raises `StoreError` if `path` exists, and `OSError` if it
    cannot be made.
    """
    with store.read() as source:
        count = _write_backup(source, store.keys, path)
    # The backup counts even if its audit entry cannot be written: a store on a full disk needs one most.
    with suppress(StoreError), store.write() as transaction:
        audit.record(transaction, audit.Entry("backup", actor, detail=ascii(path.name)))
    return count


def restore(settings: StoreSettings, path: Path, actor: str) -> tuple[int, Path | None]:
    """Replace the store's users, visits and thresholds with a backup's, and merge in the rest of it.

    A store that has users is first backed up into the state folder. Returns the number of users restored,
    and the path of that safety copy or None. Raises `StoreError`, and restores nothing, if the file is not a
    whole backup, is from a newer release, or needs a key that the key file lacks.
    """
    with (
        _opened_copy(path, settings) as saved,
        saved.read() as source,
        closing(open_store(settings)) as store,
    ):
        with store.write() as target:
            tables = [*_REPLACED_TABLES, *_MERGED_TABLES]
            safety_copy = None
            if users.count(target):
                # This store is in use, so its lockouts are newer. The backup's may have been cleared since.
                tables.remove(schema.lockouts)
                safety_copy = settings.state_dir / f"before-restore-{time.time_ns()}.db"
                _write_backup(target, store.keys, safety_copy)
            # Users whom the backup lacks are erased in full, with their fingerprints and lockouts.
            for user_id in users.revisions(target).keys() - users.revisions(source).keys():
                users.erase(target, user_id)
            for table in reversed(_REPLACED_TABLES):
                target.run(delete(table))
            for table in tables:
                _copy_missing_rows(table, source, target)
            users.announce_change(target)
            audit.record(target, audit.Entry("restore", actor, detail=ascii(path.name)))
        store.database.wipe_journal()
        return users.count(source), safety_copy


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
            for rows in _batches(table, transaction):
                for row in rows:
                    sealed = _resealed(table, row, old, new)["sealed"]
                    is_this_row = primary_key == row[primary_key.name]
                    transaction.run(update(table).where(is_this_row).values(sealed=sealed))
        transaction.set_meta("key_id", new.id)
        audit.record(transaction, audit.Entry("key.rotate", actor, detail=f"from {old.id} to {new.id}"))
    store.database.wipe_journal()
    return new


def _write_backup(source: Transaction, keys: KeyFile, path: Path) -> int:
    """Write what `source` sees to a new SQLite store under the same key, and return the number of users."""
    if path.exists():
        raise StoreError(f"{path} exists already, and a backup overwrites nothing. Choose another name.")
    with (
        replacing(path) as draft,
        closing(Store(Database(sqlite_url(draft), label=str(path)), keys, key=source.key)) as copy,
        copy.write() as target,
    ):
        for table in (*_REPLACED_TABLES, *_MERGED_TABLES):
            _copy_missing_rows(table, source, target)
    return users.count(source)


@contextmanager
def _opened_copy(path: Path, settings: StoreSettings) -> Iterator[Store]:
    """Open a temporary copy of a backup as a store. Raises `StoreError` if it is not a whole backup.

    An older backup is migrated as it opens, which must not touch the file itself.
    """
    live_file = file_of(url_of(settings))
    if live_file and live_file.exists() and path.samefile(live_file):
        raise StoreError(f"{path} is the store itself; give a file that `eeg-authd backup` made.")
    settings.state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=settings.state_dir) as folder:
        copy = shutil.copyfile(path, Path(folder, "backup.db"))
        # A store taken from a dead kiosk has its latest changes in the log beside it.
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{path}-wal", f"{copy}-wal")
        with closing(Database(sqlite_url(copy), label=str(path))) as database:
            if not _is_whole(database):
                raise StoreError(f"{path} is not a whole eeg-authd backup. Nothing was changed.")
            yield Store(database, KeyFile(settings.key_path))


def _is_whole(database: Database) -> bool:
    """Say whether an SQLite file is one of our stores, and passes SQLite's quick check for damage."""
    with suppress(DamagedStoreError), database.read() as connection:
        is_store = revision_of(connection) is not None
        return is_store and connection.exec_driver_sql("PRAGMA quick_check").scalar() == "ok"
    return False


def _copy_missing_rows(table: Table, source: Transaction, target: Transaction) -> None:
    """Add the source's rows whose primary keys the target lacks, sealed under the target's key."""
    [primary_key] = table.primary_key
    for rows in _batches(table, source):
        ids = [row[primary_key.name] for row in rows]
        present = set(target.connection.scalars(select(primary_key).where(primary_key.in_(ids))))
        missing = [
            _resealed(table, row, source.key, target.key)
            for row in rows
            if row[primary_key.name] not in present
        ]
        if missing:
            target.connection.execute(insert(table), missing)


def _batches(table: Table, transaction: Transaction) -> Iterator[list[Row]]:
    """Yield all the rows of a table a few at a time, so that a large store need not fit in memory."""
    [primary_key] = table.primary_key
    first_batch = select(table).order_by(primary_key).limit(_BATCH_ROWS)
    rows = transaction.rows(first_batch)
    while rows:
        yield list(rows)
        last_id = rows[-1][primary_key.name]
        rows = transaction.rows(first_batch.where(primary_key > last_id))


def _resealed(table: Table, row: Row, old: Key, new: Key) -> dict[str, Any]:
    """Return a row's values, with any sealed value moved from the old key to the new.

    A damaged row is carried over as it is. It does not stop the transfer, and it is still refused whenever it
    is read.
    """
    values = {str(name): value for name, value in row.items()}
    if table in schema.SEALED_TABLES and old.id != new.id:
        plain = old.unseal(row["sealed"], binding(table, row))
        if plain is not None:
            values["sealed"] = new.seal(plain, binding(table, row))
    return values
