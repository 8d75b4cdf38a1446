"""The tokens of the two pages, kept in private files so that a second run finds them again."""

from dataclasses import dataclass
from pathlib import Path

from authd.small_files import read_secret
from authd.store import tokens
from authd.store.core import Store, Transaction
from authd.store.files import give_to_owner_of, replacing
from authd.store.issuing import issue_code, issue_token

ADMIN_FILE = "admin.token"
KIOSK_FILE = "kiosk.token"  # eeg-authd-browser.service reads it


@dataclass(frozen=True)
class Credentials:
    admin_token: str
    kiosk_token: str
    is_kiosk_token_new: bool
    code: str


def issue(store: Store, folder: Path, actor: str) -> Credentials:
    """A file that cannot be written leaves no token in the store."""
    with store.write() as transaction:
        admin, _ = _kept_or_new(transaction, folder / ADMIN_FILE, "admin", "setup", actor)
        kiosk, is_new = _kept_or_new(transaction, folder / KIOSK_FILE, "verify", "kiosk", actor)
        code = issue_code(transaction, actor, "admin", "setup")
    return Credentials(admin, kiosk, is_new, code)


def _kept_or_new(transaction: Transaction, file: Path, role: str, name: str, actor: str) -> tuple[str, bool]:
    """The secret, and whether it is new."""
    secret = read_secret(file) if file.exists() else ""
    if (token := tokens.authenticate(transaction, secret)) and token.role == role:
        file.chmod(file.stat().st_mode & 0o770)
        return secret, False
    _, secret = issue_token(transaction, actor, role, name)
    with replacing(file) as draft:
        draft.write_text(secret + "\n")
        give_to_owner_of(file.parent, draft)
    return secret, True
