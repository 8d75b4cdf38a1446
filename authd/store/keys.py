"""The cipher that seals rows, and the file that holds its keys.

The file has one AES-256 key on each line, in hex, newest first. A store records the id of the one key that it
uses. Older lines stay after a rotation, because older backups need them.
"""

import hashlib
import logging
import os
import stat
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from authd.errors import StoreError
from authd.small_files import read_secret
from authd.store.files import give_to_owner_of, replacing

log = logging.getLogger(__name__)

_KEY_BYTES = 32
_NONCE_BYTES = 12
_FORMAT_BYTE = b"\x01"  # begins every sealed value, so that a later form can be told from this one
_ID_DIGITS = 16


class WrongKeyError(StoreError):
    """The key file lacks the key that a store or a backup uses."""

    def __init__(self, path: Path, key_id: str) -> None:
        super().__init__(
            f"{path} is the wrong key: the data was encrypted with key {key_id}. "
            "Put the right key file there and restart."
        )
        self.key_id = key_id


class Key:
    """One AES-256-GCM key. Its `id` comes from a hash of the secret, so it is safe to store and to log."""

    def __init__(self, secret: bytes) -> None:
        self.secret = secret
        self.id = hashlib.sha256(b"eeg-authd key id" + secret).hexdigest()[:_ID_DIGITS]
        self._cipher = AESGCM(secret)

    def seal(self, plain: bytes, binding: bytes) -> bytes:
        """Encrypt `plain`, and return the format byte, a random nonce and the ciphertext with its tag.

        `binding` is the associated data. It is not in the result, but `unseal` must be given the same.
        """
        nonce = os.urandom(_NONCE_BYTES)
        return _FORMAT_BYTE + nonce + self._cipher.encrypt(nonce, plain, binding)

    def unseal(self, sealed: object, binding: bytes) -> bytes | None:
        """Return the decrypted bytes, or None unless this key sealed exactly these for this binding.

        `sealed` may be of any type, since someone who edits an SQLite file can put anything in a column.
        """
        nonce_start = len(_FORMAT_BYTE)
        nonce_end = nonce_start + _NONCE_BYTES
        if not isinstance(sealed, bytes) or not sealed.startswith(_FORMAT_BYTE) or len(sealed) <= nonce_end:
            return None
        nonce, ciphertext = sealed[nonce_start:nonce_end], sealed[nonce_end:]
        try:
            return self._cipher.decrypt(nonce, ciphertext, binding)
        except InvalidTag:
            return None


class KeyFile:
    """The key file, which is read only when a key is needed that is not yet in memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._known: dict[str, Key] = {}

    def find(self, key_id: str) -> Key:
        """Return the key with this id. Raises `StoreError` if the file lacks it or cannot be read."""
        if key_id not in self._known:
            # This is the first use, or another process has rotated the key since the file was read.
            self._known = {key.id: key for key in self._read()}
        if key_id not in self._known:
            raise WrongKeyError(self.path, key_id)
        return self._known[key_id]

    def newest_or_new(self) -> Key:
        """Return the key for a new store: the newest in the file, which is created if it is missing."""
        return self._read()[0] if self.path.exists() else self.add_new()

    def add_new(self) -> Key:
        """Make a random key, write it as the first line of the file, and return it.

        No row is sealed anew here: `transfer.rotate_key` does that. Raises `StoreError` if the file cannot be
        read or written.
        """
        older = self._read() if self.path.exists() else []
        key = Key(os.urandom(_KEY_BYTES))
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with replacing(self.path) as draft:
                draft.write_text("".join(f"{each.secret.hex()}\n" for each in (key, *older)))
                give_to_owner_of(self.path if older else self.path.parent, draft)
        except OSError as error:
            raise StoreError(f"Cannot write the key file {self.path}: {error.strerror}.") from None
        log.info("Wrote key %s to %s. Keep a copy: no backup opens without it.", key.id, self.path)
        return key

    def _read(self) -> list[Key]:
        """Return the keys, newest first, and make the file private if it is not. Raises `StoreError`."""
        try:
            secrets = [bytes.fromhex(line) for line in read_secret(self.path).split()]
            self._keep_private()
        except FileNotFoundError:
            raise StoreError(
                f"The key file {self.path} is missing, and the data cannot be read without it. "
                "Put it back from your copy, or from another kiosk."
            ) from None
        except OSError as error:
            raise StoreError(
                f"Cannot use the key file {self.path}: {error.strerror}. "
                "It must be the store's key, and belong to the service alone."
            ) from None
        except ValueError:
            secrets = []  # not hex, which is refused below
        if not secrets or any(len(secret) != _KEY_BYTES for secret in secrets):
            raise StoreError(
                f"{self.path} is not a key file (64 hex digits a line). Put the right one there."
            )
        return [Key(secret) for secret in secrets]

    def is_exposed(self) -> bool:
        """Say whether anyone but its owner has access to the file."""
        # systemd grants a credential through an ACL, which shows as group bits although no group has access.
        is_credential = str(self.path.parent) == os.environ.get("CREDENTIALS_DIRECTORY")
        forbidden_bits = stat.S_IRWXO if is_credential else stat.S_IRWXG | stat.S_IRWXO
        return bool(self.path.stat().st_mode & forbidden_bits)

    def _keep_private(self) -> None:
        if self.is_exposed():
            self.path.chmod(0o600)
            log.warning(
                "Others could read %s. It is private now; consider `eeg-authd key rotate`.", self.path
            )
