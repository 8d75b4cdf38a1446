"""Opens a copy of a backup, or of a dead kiosk's database."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from authd.errors import StoreError
from authd.settings import StoreSettings
from authd.store.core import Store
from authd.store.database import DamagedStoreError, Database, file_of, sqlite_url, url_of
from authd.store.keys import KeyFile
from authd.store.upgrade import revision_of


@contextmanager
def opened_copy(path: Path, settings: StoreSettings) -> Iterator[Store]:
    """Open a temporary copy of a backup as a store. Raises `StoreError` if it is not a whole backup.

    An older backup is migrated as it opens, and a restore edits it. Neither may touch the file itself.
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
