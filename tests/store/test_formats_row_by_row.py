"""Migrating a store of a released format keeps every cell, and every sealed row still opens."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import select

from authd.settings import StoreSettings
from authd.store import schema, tokens
from authd.store.core import open_store
from tests.store.formats.freeze import FOLDER

FORMATS = sorted(folder.name for folder in FOLDER.glob("[0-9]*"))


def rows_by_table(file):
    with closing(sqlite3.connect(file)) as connection:
        connection.row_factory = sqlite3.Row
        tables = [row["name"] for row in connection.execute("SELECT * FROM sqlite_master WHERE type='table'")]
        return {
            table: [dict(row) for row in connection.execute(f"SELECT * FROM {table}")]
            for table in tables
            if table != "alembic_version"
        }


@pytest.fixture(params=FORMATS)
def settings(request, tmp_path):
    """The settings of a copy of one frozen store."""
    shutil.copy(FOLDER / request.param / "store.db", tmp_path / "eeg-authd.db")
    shutil.copy(FOLDER / request.param / "test.key", tmp_path / "eeg-authd.key")
    return StoreSettings(state_dir=tmp_path)


def test_no_cell_is_lost_or_changed(settings):
    file = settings.state_dir / "eeg-authd.db"
    before = rows_by_table(file)
    open_store(settings).close()
    after = rows_by_table(file)
    assert before["users"]
    for table, rows in before.items():
        for row in rows:
            assert any(row.items() <= kept.items() for kept in after[table]), table


def test_every_sealed_row_opens_and_every_token_keeps_its_limits(settings):
    with closing(open_store(settings)) as store, store.read() as transaction:
        opened = {
            table.name: [transaction.unseal(table, row) for row in transaction.rows(select(table))]
            for table in schema.SEALED_TABLES
        }
        live = [token for token in tokens.list_all(transaction) if token.revoked_at is None]
    assert live
    assert all(tokens._contents_when_live(token) in opened["tokens"] for token in live)
