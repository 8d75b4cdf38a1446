"""Whole-store operations, each one transaction and safe beside a running daemon.

A backup is an SQLite store whatever the source, so backup and restore also move a site between databases.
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
_REPLACED = (schema.users, schema.visits, schema.thresholds)
# A restore must not revive a revoked token, lift a lockout, or erase the audit trail or the replay history.
_MERGED = (schema.tokens, schema.lockouts, schema.audit, schema.signals)


def backup(store: Store, path: Path, actor: str) -> int:
    """Return the number of users copied."""
    with store.read() as source:
        count = _write_backup(source, store.keys, path)
    # A store whose disk is full is just the one that needs its backup.
    with suppress(StoreError), store.write() as transaction:
        audit.record(transaction, audit.Entry("backup", actor, detail=ascii(path.name)))
    return count


def restore(settings: StoreSettings, path: Path, actor: str) -> tuple[int, Path | None]:
    """Return the number of users restored, and where the users they replaced were saved."""
    with (
        _opened_copy(path, settings) as saved,
        saved.read() as source,
        closing(open_store(settings)) as store,
    ):
        with store.write() as target:
            replaced, tables = None, [*_REPLACED, *_MERGED]
            if users.count(target):
                tables.remove(schema.lockouts)  # this store's own are newer
                replaced = settings.state_dir / f"before-restore-{time.time_ns()}.db"
                _write_backup(target, store.keys, replaced)
            for user_id in users.revisions(target).keys() - users.revisions(source).keys():
                users.erase(target, user_id)
            for table in reversed(_REPLACED):
                target.run(delete(table))
            for table in tables:
                _copy(table, source, target)
            users.announce_change(target)
            audit.record(target, audit.Entry("restore", actor, detail=ascii(path.name)))
        store.database.wipe_journal()
        return users.count(source), replaced


def rotate_key(store: Store, actor: str) -> Key:
    """The key file gains the new key before any row uses it, so a crash at any point loses nothing."""
    with store.write() as transaction:
        old, new = transaction.key, store.keys.add_new()
        for table in schema.SEALED_TABLES:
            [identity] = table.primary_key
            for rows in _batches(table, transaction):
                for row in rows:
                    sealed = _resealed(table, row, old, new)["sealed"]
                    transaction.run(update(table).where(identity == row[identity.name]).values(sealed=sealed))
        transaction.set_meta("key_id", new.id)
        audit.record(transaction, audit.Entry("key.rotate", actor, detail=f"from {old.id} to {new.id}"))
    store.database.wipe_journal()
    return new


def _write_backup(source: Transaction, keys: KeyFile, path: Path) -> int:
    if path.exists():
        raise StoreError(f"{path} exists already, and a backup overwrites nothing. Choose another name.")
    with (
        replacing(path) as draft,
        closing(Store(Database(sqlite_url(draft), label=str(path)), keys, key=source.key)) as copy,
        copy.write() as target,
    ):
        for table in (*_REPLACED, *_MERGED):
            _copy(table, source, target)
    return users.count(source)


@contextmanager
def _opened_copy(path: Path, settings: StoreSettings) -> Iterator[Store]:
    """An older backup is migrated as it opens, which must not touch the file itself."""
    own = file_of(url_of(settings))
    if own and own.exists() and path.samefile(own):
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
    with suppress(DamagedStoreError), database.read() as connection:
        is_store = revision_of(connection) is not None
        return is_store and connection.exec_driver_sql("PRAGMA quick_check").scalar() == "ok"
    return False


def _copy(table: Table, source: Transaction, target: Transaction) -> None:
    """Add the rows that the target lacks, under the target's key."""
    [identity] = table.primary_key
    for rows in _batches(table, source):
        ids = [row[identity.name] for row in rows]
        present = set(target.connection.scalars(select(identity).where(identity.in_(ids))))
        missing = [
            _resealed(table, row, source.key, target.key) for row in rows if row[identity.name] not in present
        ]
        if missing:
            target.connection.execute(insert(table), missing)


def _batches(table: Table, transaction: Transaction) -> Iterator[list[Row]]:
    [identity] = table.primary_key
    first = query = select(table).order_by(identity).limit(_BATCH_ROWS)
    while rows := transaction.rows(query):
        yield list(rows)
        query = first.where(identity > rows[-1][identity.name])


def _resealed(table: Table, row: Row, old: Key, new: Key) -> dict[str, Any]:
    """A damaged row is carried over as it is, and goes on failing closed."""
    values = {str(name): value for name, value in row.items()}
    if table in schema.SEALED_TABLES and old.id != new.id:
        plain = old.unseal(row["sealed"], binding(table, row))
        if plain is not None:
            values["sealed"] = new.seal(plain, binding(table, row))
    return values
