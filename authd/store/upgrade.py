"""Bring a store to the current format, or refuse one from a newer release."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

import migrations
from authd.errors import StoreError

_MIGRATIONS_FOLDER = Path(migrations.__file__).parent
# The formats that this release knows, oldest first: the "0001" and so on that begin the migrations' names.
REVISIONS = sorted(path.name.partition("_")[0] for path in _MIGRATIONS_FOLDER.glob("versions/[0-9]*.py"))


def revision_of(connection: Connection) -> str | None:
    """Return the store's format, or None if the database holds no store yet.

    Raises `StoreError` if the format is one that this release does not know.
    """
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is not None and revision not in REVISIONS:
        raise StoreError(
            f"The store has format {revision!r}, from a newer release; this one reads up to {REVISIONS[-1]}. "
            "It was left untouched. Upgrade eeg-authd."
        )
    return revision


def upgrade(connection: Connection) -> None:
    """Create the tables, or migrate them to the current format. Raises `StoreError` for a newer one.

    It runs in the caller's write, so a migration that fails changes nothing, and two kiosks cannot migrate at
    once.
    """
    if revision_of(connection) == REVISIONS[-1]:
        return
    # Alembic is imported only here, since most starts have nothing to migrate.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    # Alembic reads its options as an INI file's, in which a percent sign must be doubled.
    config.set_main_option("script_location", str(_MIGRATIONS_FOLDER).replace("%", "%%"))
    command.upgrade(config, "head")
