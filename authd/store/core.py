"""An open store, and transactions that seal and unseal its rows."""

import json
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, Executable, RowMapping, Table, delete, insert, select

from authd.errors import DamagedRecordError
from authd.settings import StoreSettings
from authd.store.database import Database, url_of
from authd.store.keys import Key, KeyFile
from authd.store.schema import meta
from authd.store.upgrade import upgrade

Row = Mapping[str, Any] | RowMapping


def new_id() -> str:
    """Return 32 random hex digits, for an id that no other kiosk will also choose."""
    return secrets.token_hex(16)


def binding(table: Table, row: Row) -> bytes:
    """Return the bytes that tie a sealed value to its row: the table's name and the row's bound columns.

    They are the cipher's associated data, so no stored row would open if their form changed.
    """
    bound_values = [row[column] for column in table.info["bound"]]
    # An edited SQLite column can hold bytes. With `repr`, such a row fails to unseal like any damaged one.
    return json.dumps([table.name, *bound_values], default=repr).encode()


class Transaction:
    """One read or write of the store, with the key that seals its rows.

    Get one from `Store.read` or `Store.write`, and use it only inside that block.
    """

    def __init__(self, connection: Connection, keys: KeyFile) -> None:
        self.connection = connection
        self._keys = keys

    @cached_property
    def key(self) -> Key:
        """The key that the store is sealed with. Raises `StoreError` if the key file lacks it.

        Each transaction looks it up afresh, so that nothing is written under a key that another process has
        just rotated out.
        """
        return self._keys.find(self.get_meta("key_id") or "unknown")

    def rows(self, query: Executable) -> list[RowMapping]:
        """Run a query and return all its rows, each as a mapping from column name to value."""
        return list(self.connection.execute(query).mappings())

    def run(self, statement: Executable) -> int:
        """Run a statement and return the number of rows that it changed."""
        return self.connection.execute(statement).rowcount

    def insert_sealed(self, table: Table, row: Row, plain: bytes) -> None:
        """Insert `row`, with `plain` encrypted into its `sealed` column."""
        self.connection.execute(insert(table), {**row, "sealed": self.seal(table, row, plain)})

    def seal(self, table: Table, row: Row, plain: bytes) -> bytes:
        """Return `plain` encrypted so that it opens only in this row, which must have its bound columns."""
        return self.key.seal(plain, binding(table, row))

    def unseal(self, table: Table, row: Row) -> bytes:
        """Return the decrypted contents of the row's `sealed` column.

        Raises `DamagedRecordError`, with the table's remedy, if that column or a bound one has been changed.
        """
        plain = self.key.unseal(row["sealed"], binding(table, row))
        if plain is None:
            raise DamagedRecordError(
                f"A row of {table.name} was altered or moved, so it is not used. {table.info['remedy']}"
            )
        return plain

    def get_meta(self, name: str) -> str | None:
        """Return a named value from the `meta` table, or None if there is none."""
        value: str | None = self.connection.scalar(select(meta.c.value).where(meta.c.name == name))
        return value

    def set_meta(self, name: str, value: str) -> None:
        """Put a named value in the `meta` table, in place of any earlier one. It is not sealed."""
        self.run(delete(meta).where(meta.c.name == name))
        self.run(insert(meta).values(name=name, value=value))


class Store:
    """An open database and its key file. Threads can share it, and each opens its own transactions."""

    def __init__(self, database: Database, keys: KeyFile, *, key: Key | None = None) -> None:
        """Create the tables or migrate them, and check that the key file has the store's key.

        A new store takes `key` if that is given, or else the newest in the key file, which is made if need
        be. On any failure, such as a `StoreError` for a wrong key or a newer format, the database is left as
        it was and is closed.
        """
        self.database = database
        self.keys = keys
        try:
            with self.write() as transaction:
                upgrade(transaction.connection)
                key_id = transaction.get_meta("key_id")
                if key_id:
                    keys.find(key_id)  # raises if the key file lacks it
                else:
                    first_key = key or keys.newest_or_new()
                    transaction.set_meta("key_id", first_key.id)
        except BaseException:
            database.close()
            raise

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """Open a transaction that sees one snapshot of the store. Nothing is committed."""
        with self.database.read() as connection:
            yield Transaction(connection, self.keys)

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """Open a transaction that commits when the block ends, or stores nothing if it raises.

        It waits for every other write, so opening one inside another would wait for ever.
        """
        with self.database.write() as connection:
            yield Transaction(connection, self.keys)

    def check(self) -> None:
        """Raise `StoreError` unless the database answers and its key is known. This is the health check.

        A full disk still answers reads. So after a failed write, this also tries a write, until one succeeds.
        """
        with self.read() as transaction:
            self.keys.find(transaction.get_meta("key_id") or "unknown")
        if self.database.last_write_failed:
            with self.write() as transaction:
                transaction.set_meta("checked", new_id())

    def close(self) -> None:
        self.database.close()


def open_store(settings: StoreSettings) -> Store:
    """Open the store that the settings name, creating or migrating it as needed. The caller closes it.

    Raises `SettingsError` if `store.url` cannot be used, and `StoreError` if the database or the key file
    cannot.
    """
    store = Store(Database(url_of(settings)), KeyFile(settings.key_path))
    store.database.use_write_ahead_log()
    return store
