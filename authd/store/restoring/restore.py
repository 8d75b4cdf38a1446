"""One restore, in one transaction, so that a daemon can keep running."""

import time
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import delete

from authd.errors import StoreError
from authd.settings import StoreSettings
from authd.store import audit, census, changes, decisions, tokens, users, visits
from authd.store.changes import Subject
from authd.store.copying import copy_missing_rows
from authd.store.core import Store, Transaction, open_store
from authd.store.database import file_of, url_of
from authd.store.keys import WrongKeyError
from authd.store.restoring import later_lockouts, later_users
from authd.store.restoring.backup_file import opened_copy
from authd.store.tokens import Token
from authd.store.transfer import MERGED_TABLES, REPLACED_TABLES, write_backup


@dataclass
class Restored:
    """All that a restore changed of who can get in. Users are named by their ids."""

    users: int
    safety_copy: Path | None = None
    removed: list[str] = field(default_factory=list)  # the backup lacks them
    brought_back: list[str] = field(default_factory=list)  # the store lacked them, although it was in use
    not_restored: dict[str, list[Subject]] = field(default_factory=dict)  # the store's change is the later
    emptied: list[str] = field(default_factory=list)  # of `not_restored`, those whose later values are lost
    overwritten: dict[str, list[str]] = field(default_factory=dict)  # the backup's replaced the store's
    damaged: list[str] = field(default_factory=list)  # in the backup, their record or a visit does not open
    new_tokens: list[Token] = field(default_factory=list)  # they work, and the store did not know them


def restore(settings: StoreSettings, path: Path, actor: str, *, roll_back: bool = False) -> Restored:
    """Replace the store's users, visits and thresholds with a backup's, and merge in the rest of it.

    Later changes to a user's access are kept, unless `roll_back` is given. A token that either side has
    revoked is always revoked. A store that has users is first backed up into the state folder.

    Raises `StoreError`, and restores nothing, if the file is not a whole backup, is from a newer release, or
    needs a key that the key file lacks.
    """
    with opened_copy(path, settings) as copy, copy.write() as backup, closing(_open(settings)) as opened:
        restored = Restored(users.count(backup))
        with opened.write() as store:
            if users.count(store):
                restored.safety_copy = settings.state_dir / f"before-restore-{time.time_ns()}.db"
                write_backup(store, opened.keys, restored.safety_copy)

            # 1. Settle what the two disagree on, while each still has its own history.
            _compare_who_is_enrolled(backup, store, restored)
            saved_users = list(census.everyone(backup))
            rolled_back = _settle_access(backup, store, saved_users, restored, roll_back=roll_back)
            restored.damaged = _damaged_users(backup, saved_users)
            restored.new_tokens = _merge_revocations(backup, store)
            for user_id in restored.removed:
                users.erase(store, user_id)
            later_lockouts.merge(backup, store)

            # 2. Copy the backup.
            census.complete_in(backup)
            for table in reversed(REPLACED_TABLES):
                store.run(delete(table))
            for table in (*REPLACED_TABLES, *MERGED_TABLES):
                copy_missing_rows(table, backup, store)

            # 3. Tell the daemons, the feed's readers and later restores.
            for user, subject in rolled_back:
                changes.note(store, user, subject)
            decisions.note_restore(store, decisions.ends(backup))
            users.announce_change(store)
            detail = f"{path.name!a}, rolled back" if roll_back else ascii(path.name)
            audit.record(store, audit.Entry("restore", actor, detail=detail))
        opened.database.wipe_journal()
    return restored


def _open(settings: StoreSettings) -> Store:
    """Open the store, with advice for someone who has put the backup's key file in place of the store's."""
    try:
        return open_store(settings)
    except WrongKeyError as error:
        file = file_of(url_of(settings))
        way_out = f"move {file} away" if file else "use an empty database"
        raise StoreError(
            f"{settings.key_path} opens the backup, but lacks key {error.key_id}, which this machine's store "
            f"uses. Add that key's line to the file. Or, if the store holds nothing that you need, stop the "
            f"daemon and {way_out}. Then restore again."
        ) from None


def _compare_who_is_enrolled(backup: Transaction, store: Transaction, restored: Restored) -> None:
    """Note who goes and who comes back. Someone who was given a deleted user's id is another person."""
    in_backup, in_store = users.ids_by_uid(backup), users.ids_by_uid(store)
    restored.removed = sorted(in_store[uid] for uid in in_store.keys() - in_backup.keys())
    if in_store or audit.count(store, {"action": "user.delete"}):
        restored.brought_back = sorted(in_backup[uid] for uid in in_backup.keys() - in_store.keys())


def _settle_access(
    backup: Transaction,
    store: Transaction,
    saved_users: list[users.User],
    restored: Restored,
    *,
    roll_back: bool,
) -> list[tuple[users.User, Subject]]:
    """Carry the store's later changes over to the backup, or else return them as those that are undone."""
    rolled_back = []
    for saved in saved_users:
        current = later_users.find_in_store(store, saved)
        later = later_users.changed_since(backup, store, saved)
        if later and not roll_back:
            restored.not_restored[saved.id] = later
            if current is None:
                restored.emptied.append(saved.id)
            saved = later_users.carry_over(backup, store, saved, current, later)
        overwritten = later_users.differences(backup, store, saved, current) if current else []
        if roll_back:
            overwritten = sorted({*overwritten, *later})
            rolled_back += [(saved, subject) for subject in overwritten]
        if overwritten:
            restored.overwritten[saved.id] = list(overwritten)
        if current and current.picture_seconds != saved.picture_seconds:
            # A pace lets nobody in, but someone who needs a slow one is shut out without it.
            restored.overwritten.setdefault(saved.id, []).append("pace")
    return rolled_back


def _damaged_users(backup: Transaction, saved_users: list[users.User]) -> list[str]:
    """Return the ids of those whose record is not among the ones that opened, or who have a damaged visit."""
    whole = {user.id for user in saved_users if not visits.any_damaged(backup, user)}
    return sorted(users.revisions(backup).keys() - whole)


def _merge_revocations(backup: Transaction, store: Transaction) -> list[Token]:
    """Revoke in the store what the backup has revoked, and return the usable tokens that only it has."""
    known = {token.id for token in tokens.list_all(store)}
    saved = tokens.list_all(backup)
    for token in saved:
        if token.id in known and token.revoked_at is not None:
            tokens.revoke(store, token.id)
    return [token for token in saved if token.id not in known and token.is_usable]
