"""Connections to SQLite or PostgreSQL, with the same two guarantees on both.

A read sees one snapshot. Writes run one at a time across all processes, so check-then-change is safe.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from authd.errors import InvalidRequestError, SettingsError, StoreError
from authd.settings import StoreSettings
from authd.store.files import create_private

SQLITE_FILE = "eeg-authd.db"
WAIT_SECONDS = 10  # for another process's write, or for a free connection to PostgreSQL
_WIPE_WAIT_MILLISECONDS = 250  # short, because this process's writes wait meanwhile
_SQLITE_PRAGMAS = (
    "foreign_keys = ON",  # deleting a user deletes their visits
    "secure_delete = ON",  # what is deleted is overwritten
    "synchronous = FULL",  # a commit survives a power cut
    "cache_size = -512",  # a negative size is in KiB, here for each connection
)
_WRITE_LOCK_ID = 0x45454741  # "EEGA" in ASCII: the advisory lock that every write to PostgreSQL takes
_UNTRANSLATABLE_CHARACTER = "22P05"  # PostgreSQL's code for text that the database's encoding lacks
_POSTGRES_OPTIONS = {
    # A server that has gone away must soon give an error, and not hang a request.
    "connect_timeout": "3",  # seconds
    "tcp_user_timeout": "5000",  # milliseconds
    "keepalives_idle": "10",  # seconds
    # A kiosk that loses power mid-write must not keep the others out for long.
    "options": f"-c lock_timeout={WAIT_SECONDS}s -c idle_in_transaction_session_timeout=60s",
}


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def file_of(url: URL) -> Path | None:
    """Return the file of an SQLite database, or None for PostgreSQL."""
    return Path(url.database or "") if url.drivername == "sqlite" else None


def url_of(settings: StoreSettings) -> URL:
    """Return the address of the database that the settings name. By default it is a file in `state_dir`.

    Options in a PostgreSQL address override our defaults, except for the encoding. Raises `SettingsError` for
    any address but PostgreSQL's or an SQLite file's.
    """
    if settings.url is None:
        return sqlite_url(settings.state_dir / SQLITE_FILE)
    try:
        url = make_url(settings.url)
    except (exc.ArgumentError, ValueError):
        url = URL.create("invalid")  # refused below, without repeating a text that may hold a password
    if url.drivername in ("postgresql", "postgres", "postgresql+psycopg"):
        url = url.set(drivername="postgresql+psycopg")
        # Left to follow a database in SQL_ASCII, psycopg would hand over all text as bytes.
        return url.set(query={**_POSTGRES_OPTIONS, **url.query, "client_encoding": "utf8"})
    if url.drivername == "sqlite" and url.database not in (None, "", ":memory:"):
        return sqlite_url(settings.state_dir / str(url.database))
    raise SettingsError("store.url must look like postgresql+psycopg://USER:PASSWORD@HOST/DATABASE.")


class DamagedStoreError(StoreError):
    """The SQLite file as a whole is corrupt, or is not a database."""


class UnstorableTextError(StoreError):
    """PostgreSQL's encoding lacks a character of the text to be stored.

    Trying again would not help, so the API reports an invalid request and not an outage.
    """

    status, code = InvalidRequestError.status, InvalidRequestError.code


class Database:
    """A pool of connections to one database. It knows nothing of tables or keys.

    Every failure of the database comes out as a `StoreError` that names the remedy.
    """

    def __init__(self, url: URL, *, label: str | None = None) -> None:
        """Prepare to connect, and create an SQLite file if it is missing. `label` names it in messages."""
        self.file = file_of(url)
        self.label = label or str(self.file or url.set(query={}))  # `str` hides a URL's password
        self.last_write_failed = False
        self.journal_needs_wiping = False
        self._engine = _sqlite_engine(url, self.file) if self.file else _postgres_engine(url)
        # This process's threads queue here to write, which is faster than SQLite's sleeping and retrying.
        self._write_lock = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Yield a connection that sees one snapshot. Only PostgreSQL refuses a change made through it."""
        with self._connect() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
            )
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Yield a connection once no other write is running, and commit unless the block raises."""
        with self._connect() as connection, self._write_lock:
            try:
                connection.exec_driver_sql(
                    "BEGIN IMMEDIATE" if self.file else f"SELECT pg_advisory_xact_lock({_WRITE_LOCK_ID})"
                )
                yield connection
                connection.commit()
                self.last_write_failed = False
            except exc.DBAPIError:
                self.last_write_failed = True
                raise
            finally:
                connection.rollback()

    def use_write_ahead_log(self) -> None:
        """Switch SQLite to its write-ahead log, so that reads, such as a backup, can run beside writes."""
        if self.file:
            with self._connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")

    def wipe_journal(self) -> None:
        """Empty SQLite's write-ahead log, whose old pages still hold what has been deleted.

        Call it after a write that deletes personal data, and outside any transaction. A long read or a full
        disk can prevent it. That raises nothing, but leaves `journal_needs_wiping` set, so that the daemon
        tries again. On PostgreSQL it does nothing.
        """
        if not self.file:
            return
        self.journal_needs_wiping = True
        with suppress(StoreError), self._connect() as connection, self._write_lock:
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {_WIPE_WAIT_MILLISECONDS}")
            try:
                was_busy = connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()
                self.journal_needs_wiping = bool(was_busy)
            finally:
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {WAIT_SECONDS * 1000}")

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        """Lend a connection, and turn any error of the database inside the block into a `StoreError`."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError, sqlite3.Error) as error:
            original = getattr(error, "orig", error)
            cause = str(original).partition("\n")[0]
            if getattr(original, "sqlstate", None) == _UNTRANSLATABLE_CHARACTER:
                raise UnstorableTextError(
                    f"The database's encoding cannot hold this text: {cause}. "
                    "Use other characters, or move the store to a database in UTF8."
                ) from None
            raise self._error_with_remedy(cause) from None

    def _error_with_remedy(self, cause: str) -> StoreError:
        failed = f"The store {self.label} failed: {cause}."
        if not self.file:
            return StoreError(f"{failed} Check that PostgreSQL is up and that store.url is right.")
        if "malformed" in cause or "not a database" in cause:
            return DamagedStoreError(
                f"{failed} It is damaged or is no store: move it away and restore a backup."
            )
        return StoreError(f"{failed} Check the free space and the permissions of its folder.")


def _sqlite_engine(url: URL, file: Path) -> Engine:
    try:
        create_private(file)
    except OSError as error:
        raise StoreError(f"Cannot create {file}: {error.strerror}. Check store.state_dir.") from None
    # Without an isolation level, sqlite3 leaves BEGIN to us, so that a failed migration rolls back too.
    arguments = {"timeout": WAIT_SECONDS, "isolation_level": None}
    engine = create_engine(url, connect_args=arguments, hide_parameters=True, pool_use_lifo=True)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: Any) -> None:
        with closing(connection.cursor()) as cursor:
            for pragma in _SQLITE_PRAGMAS:
                cursor.execute(f"PRAGMA {pragma}")

    return engine


def _postgres_engine(url: URL) -> Engine:
    try:
        return create_engine(url, hide_parameters=True, pool_pre_ping=True, pool_timeout=WAIT_SECONDS)
    except ImportError:
        raise SettingsError("PostgreSQL needs the `postgres` extra: pip install '.[postgres]'.") from None
