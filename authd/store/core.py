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
    return secrets.token_hex(16)


def binding(table: Table, row: Row) -> bytes:
    return json.dumps([table.name, *(row[column] for column in table.info["bound"])], default=repr).encode()


class Transaction:
    def __init__(self, connection: Connection, keys: KeyFile) -> None:
        self.connection = connection
        self._keys = keys

    @cached_property
    def key(self) -> Key:
        """Looked up per transaction, so that nothing is written under a key that was just rotated out."""
        return self._keys.find(self.get_meta("key_id") or "unknown")

    def rows(self, query: Executable) -> list[RowMapping]:
        return list(self.connection.execute(query).mappings())

    def run(self, statement: Executable) -> int:
        return self.connection.execute(statement).rowcount

    def insert_sealed(self, table: Table, row: Row, plain: bytes) -> None:
        self.connection.execute(insert(table), {**row, "sealed": self.seal(table, row, plain)})

    def seal(self, table: Table, row: Row, plain: bytes) -> bytes:
        return self.key.seal(plain, binding(table, row))

    def unseal(self, table: Table, row: Row) -> bytes:
        plain = self.key.unseal(row["sealed"], binding(table, row))
        if plain is None:
            raise DamagedRecordError(
                f"A row of {table.name} was altered or moved, so it is not used. {table.info['remedy']}"
            )
        return plain

    def get_meta(self, name: str) -> str | None:
        value: str | None = self.connection.scalar(select(meta.c.value).where(meta.c.name == name))
        return value

    def set_meta(self, name: str, value: str) -> None:
        self.run(delete(meta).where(meta.c.name == name))
        self.run(insert(meta).values(name=name, value=value))


class Store:
    """Opening creates or migrates the store and proves the key; if either fails, nothing has changed."""

    def __init__(self, database: Database, keys: KeyFile, *, key: Key | None = None) -> None:
        self.database = database
        self.keys = keys
        try:
            with self.write() as transaction:
                upgrade(transaction.connection)
                if key_id := transaction.get_meta("key_id"):
                    keys.find(key_id)
                else:
                    transaction.set_meta("key_id", (key or keys.newest_or_new()).id)
        except BaseException:
            database.close()
            raise

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        with self.database.read() as connection:
            yield Transaction(connection, self.keys)

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        with self.database.write() as connection:
            yield Transaction(connection, self.keys)

    def check(self) -> None:
        """Raise unless it answers under a known key and, after a failed write, takes writes again."""
        with self.read() as transaction:
            self.keys.find(transaction.get_meta("key_id") or "unknown")
        if self.database.last_write_failed:
            with self.write() as transaction:
                transaction.set_meta("checked", new_id())

    def close(self) -> None:
        self.database.close()


def open_store(settings: StoreSettings) -> Store:
    store = Store(Database(url_of(settings)), KeyFile(settings.key_path))
    store.database.use_write_ahead_log()
    return store
