"""Opens a copy of a backup, or of a dead kiosk's database."""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from authd.errors import StoreError
from authd.settings import StoreSettings
from authd.store.core import Store
from authd.store.database import DamagedStoreError, Database, file_of, sqlite_url, url_of
from authd.store.keys import KeyFile, WrongKeyError
from authd.store.upgrade import revision_of


@contextmanager
def opened_copy(path: Path, settings: StoreSettings) -> Iterator[Store]:
    """Open a temporary copy of a backup as a store. Raises `StoreError` if it is not a whole backup.

    An older backup is migrated as it opens, and a restore edits it. Neither may touch the file itself.
    """
    live_file = file_of(url_of(settings))
    if live_file and live_file.exists() and path.samefile(live_file):
        raise StoreError(f"{path} is the store itself; give a file that `eeg-authd backup` made.")
    with _work_folder(settings.state_dir) as folder:
        copy = shutil.copyfile(path, folder / "backup.db")
        # A store taken from a dead kiosk has its latest changes in the log beside it.
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{path}-wal", f"{copy}-wal")
        with closing(Database(sqlite_url(copy), label=str(path))) as database:
            if not _is_whole(database):
                raise StoreError(f"{path} is not a whole eeg-authd backup. Nothing was changed.")
            try:
                store = Store(database, KeyFile(settings.key_path))
            except WrongKeyError as error:
                raise StoreError(
                    f"{path} was encrypted with key {error.key_id}, so this machine has the wrong key. Add "
                    f"the lines of the backup's key file to the end of {settings.key_path}, and keep the "
                    "lines that are there. Nothing was changed."
                ) from None
            yield store


@contextmanager
def _work_folder(state_dir: Path) -> Iterator[Path]:
    """Yield an empty private folder, once any other restore on this machine has ended.

    It always has the same name, so that the copy which a killed restore has left goes with the next one.
    """
    state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder = state_dir / "restoring"
    lock = os.open(state_dir, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with suppress(FileNotFoundError):
            shutil.rmtree(folder)
        folder.mkdir(mode=0o700)
        try:
            yield folder
        finally:
            shutil.rmtree(folder)
    finally:
        os.close(lock)


def _is_whole(database: Database) -> bool:
    """Say whether an SQLite file is one of our stores, and passes SQLite's quick check for damage."""
    with suppress(DamagedStoreError), database.read() as connection:
        is_store = revision_of(connection) is not None
        return is_store and connection.exec_driver_sql("PRAGMA quick_check").scalar() == "ok"
    return False
