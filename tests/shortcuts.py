"""Work that would be the same in hundreds of tests, done once in each process or at a lower cost.

The installed copies that tests/deploy and tests/commands run take none of these short cuts.
"""

from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from argon2 import PasswordHasher
from fastapi import FastAPI

from authd.store.database import Database, sqlite_url
from authd.store.upgrade import upgrade

_include_router = FastAPI.include_router
_hash = PasswordHasher.hash
_CHEAP_HASHER = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
_prepared_routes = {}


def shared_routes():
    """Return a patch under which a new application takes the routes that an earlier one has prepared.

    FastAPI would spend a quarter of a second on each. A route finds its service through the request, so
    nothing of one daemon reaches another.
    """
    return patch.object(FastAPI, "include_router", _include_prepared)


def _include_prepared(app, router):
    if id(router) in _prepared_routes:
        app.router.routes.append(_prepared_routes[id(router)])
    else:
        _include_router(app, router)
        routes = _prepared_routes[id(router)] = app.router.routes[-1]
        routes.effective_candidates()  # or the first request would prepare them, again in every fork


def cheap_hashes():
    """Return a patch under which Argon2id hashes at its lowest cost.

    A hash names its own cost, so it is also cheap to check, in any process.
    """
    return patch.object(PasswordHasher, "hash", lambda _, secret: _hash(_CHEAP_HASHER, secret))


def create_migrated(file):
    """Create a SQLite store that the migrations have been run on, and that has no key yet."""
    Database(sqlite_url(file)).close()  # so that the file and its folder get the daemon's own permissions
    file.write_bytes(_migrated_bytes())


@cache
def _migrated_bytes():
    with TemporaryDirectory() as folder:
        file = Path(folder, "migrated.db")
        with closing(Database(sqlite_url(file))) as database, database.write() as connection:
            upgrade(connection)
        return file.read_bytes()
