"""Bring a store to the current format, or refuse one from a newer release."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

import migrations
from authd.errors import StoreError

_FOLDER = Path(migrations.__file__).parent
REVISIONS = sorted(path.name.partition("_")[0] for path in _FOLDER.glob("versions/[0-9]*.py"))


def revision_of(connection: Connection) -> str | None:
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
    if revision_of(connection) == REVISIONS[-1]:
        return
    # Imported late: most starts have nothing to migrate.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, "head")
