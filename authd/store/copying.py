"""Copies rows from one store to another, or from one key to another."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import ColumnElement, Table, insert, select

from authd.store import schema
from authd.store.core import Row, Transaction, binding
from authd.store.keys import Key

_BATCH_ROWS = 100


def copy_missing_rows(
    table: Table, source: Transaction, target: Transaction, *conditions: ColumnElement[bool]
) -> None:
    """Add the source's rows whose primary keys the target lacks, sealed under the target's key.

    With `conditions`, only the rows that meet them are added.
    """
    [primary_key] = table.primary_key
    for rows in batches(table, source, *conditions):
        ids = [row[primary_key.name] for row in rows]
        present = set(target.connection.scalars(select(primary_key).where(primary_key.in_(ids))))
        missing = [
            resealed(table, row, source.key, target.key)
            for row in rows
            if row[primary_key.name] not in present
        ]
        if missing:
            target.connection.execute(insert(table), missing)


def batches(table: Table, transaction: Transaction, *conditions: ColumnElement[bool]) -> Iterator[list[Row]]:
    """Yield the rows of a table a few at a time, so that a large store need not fit in memory."""
    [primary_key] = table.primary_key
    first_batch = select(table).where(*conditions).order_by(primary_key).limit(_BATCH_ROWS)
    rows = transaction.rows(first_batch)
    while rows:
        yield list(rows)
        last_id = rows[-1][primary_key.name]
        rows = transaction.rows(first_batch.where(primary_key > last_id))


def resealed(table: Table, row: Row, old: Key, new: Key) -> dict[str, Any]:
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
