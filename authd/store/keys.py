"""The key file: one AES-256 key per line in hex, newest first. Older lines only open older backups."""

import hashlib
import logging
import os
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from authd.errors import StoreError
from authd.store.files import give_to_owner_of, replacing

log = logging.getLogger(__name__)

_KEY_BYTES = 32
_NONCE_BYTES = 12
_FORMAT = b"\x01"


class Key:
    def __init__(self, secret: bytes) -> None:
        self.secret = secret
        self.id = hashlib.sha256(b"eeg-authd key id" + secret).hexdigest()[:16]
        self._cipher = AESGCM(secret)

    def seal(self, plain: bytes, binding: bytes) -> bytes:
        nonce = os.urandom(_NONCE_BYTES)
        return _FORMAT + nonce + self._cipher.encrypt(nonce, plain, binding)

    def unseal(self, sealed: object, binding: bytes) -> bytes | None:
        """None unless this key sealed exactly these bytes for exactly this binding."""
        start = len(_FORMAT) + _NONCE_BYTES
        if not isinstance(sealed, bytes) or not sealed.startswith(_FORMAT) or len(sealed) <= start:
            return None
        try:
            return self._cipher.decrypt(sealed[len(_FORMAT) : start], sealed[start:], binding)
        except InvalidTag:
            return None


class KeyFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._known: dict[str, Key] = {}

    def find(self, key_id: str) -> Key:
        if key_id not in self._known:
            # Also reached when another process has rotated the key.
            self._known = {key.id: key for key in self._read()}
        if key_id not in self._known:
            raise StoreError(
                f"{self.path} is the wrong key: the data was encrypted with key {key_id}. "
                "Put the right key file there and restart."
            )
        return self._known[key_id]

    def newest_or_new(self) -> Key:
        """The key for a store that has never had one."""
        return self._read()[0] if self.path.exists() else self.add_new()

    def add_new(self) -> Key:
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
        try:
            secrets = [bytes.fromhex(line) for line in self.path.read_text("ascii").split()]
            self._keep_private()
        except FileNotFoundError:
            raise StoreError(
                f"The key file {self.path} is missing, and the data cannot be read without it. "
                "Put it back from your copy, or from another kiosk."
            ) from None
        except OSError as error:
            raise StoreError(
                f"Cannot use the key file {self.path}: {error.strerror}. It must belong to the service alone."
            ) from None
        except ValueError:
            secrets = []
        if not secrets or any(len(secret) != _KEY_BYTES for secret in secrets):
            raise StoreError(
                f"{self.path} is not a key file (64 hex digits a line). Put the right one there."
            )
        return [Key(secret) for secret in secrets]

    def is_exposed(self) -> bool:
        # systemd grants a credential through an ACL, which shows as group bits.
        is_credential = str(self.path.parent) == os.environ.get("CREDENTIALS_DIRECTORY")
        return bool(self.path.stat().st_mode & (0o007 if is_credential else 0o077))

    def _keep_private(self) -> None:
        if self.is_exposed():
            self.path.chmod(0o600)
            log.warning(
                "Others could read %s. It is private now; consider `eeg-authd key rotate`.", self.path
            )
