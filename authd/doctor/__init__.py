"""Checks each link of a site's set-up and names the fix. It creates and changes nothing."""

import os
import shlex
import shutil
import ssl
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from authd.capture.diagnosis import judge_of_streams
from authd.doctor.devices import examine_devices
from authd.doctor.findings import Finding, guarded
from authd.errors import AuthdError, StoreError
from authd.service import webhooks
from authd.service.policy_check import check_policy
from authd.settings import SYSTEM_CONFIG, ServerSettings, Settings, StoreSettings, load_settings
from authd.store import tokens, users
from authd.store.core import Store
from authd.store.database import Database, file_of, sqlite_url, url_of
from authd.store.keys import KeyFile
from authd.store.upgrade import REVISIONS, revision_of
from authd.system.health import ask_health, is_healthy
from authd.wording import load_wording
from models.answers.model import answer_model_in
from models.methods import create_method

_LEAST_FREE_BYTES = 10_000_000


def examine(config: Path | None) -> Iterator[Finding]:
    try:
        settings = load_settings(config)
        load_wording(settings.pages)
        endpoints = webhooks.endpoints(settings)
    except AuthdError as error:
        yield Finding("settings", "failed", str(error))
        return
    yield Finding("settings", "ok", "They are valid.")
    yield from guarded("store", _store(settings))
    daemon = _daemon(settings.server, config)
    yield daemon
    for endpoint in endpoints:
        yield from guarded(f"webhook {endpoint.label}", _webhook(endpoint, settings))
    yield from guarded("devices", examine_devices(settings, daemon))


def _store(settings: Settings) -> Iterator[Finding]:
    if why := _why_unready(settings.store):
        yield Finding("store", "warning", why)
        with TemporaryDirectory() as folder:
            keys = KeyFile(Path(folder, "key"))
            with closing(Store(Database(sqlite_url(Path(folder, "empty"))), keys)) as empty:
                yield from guarded("policy", _policy(settings, empty))
        return
    keys = KeyFile(settings.store.key_path)
    if keys.path.exists() and keys.is_exposed():
        yield Finding("key", "failed", f"Others can read {keys.path}; `chmod 600` it, then rotate the key.")
        return
    with closing(Store(Database(url_of(settings.store)), keys)) as store:
        with store.read() as transaction:
            yield Finding("store", "ok", f"{store.database.label} opens; users: {users.count(transaction)}.")
            yield Finding("key", "ok", f"{keys.path} is private and holds key {transaction.key.id}.")
            if not any(token.is_usable for token in tokens.list_all(transaction)):
                yield Finding(
                    "tokens", "warning", "There is none; `eeg-authd setup` or `token create` makes one."
                )
        if (file := store.database.file) and shutil.disk_usage(file).free < _LEAST_FREE_BYTES:
            yield Finding("disk", "failed", f"The disk of {file} is all but full; free some space.")
        yield from guarded("policy", _policy(settings, store))


def _why_unready(store: StoreSettings) -> str | None:
    """Opening a store would create or migrate it, so look first."""
    url = url_of(store)
    file = file_of(url)
    if file and not file.exists():
        folder = next(each for each in file.absolute().parents if each.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise StoreError(f"Cannot create {file}; change store.state_dir, or the owner of {folder}.")
        return f"{file} does not exist yet; `eeg-authd serve` creates it."
    with closing(Database(url)) as database, database.read() as connection:
        is_current = revision_of(connection) == REVISIONS[-1]
    return None if is_current else "It is not in this release's format yet; `eeg-authd serve` sees to that."


def _policy(settings: Settings, store: Store) -> Iterator[Finding]:
    method = create_method(settings.policy.method, settings.policy.priors)
    # Each of these raises if the daemon could not load it.
    judge_of_streams(settings.policy.priors)
    answer_model_in(settings.policy.priors)
    for remark in check_policy(settings, method, store):
        yield Finding("policy", "warning" if remark.is_warning else "ok", remark.text)


def _daemon(server: ServerSettings, config: Path | None) -> Finding:
    if server.tls_cert:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(server.tls_cert, server.tls_key)
        except OSError as error:
            return Finding("daemon", "failed", f"Cannot load server.tls_cert and server.tls_key: {error}.")
    if SYSTEM_CONFIG.exists() and (config is None or config.samefile(SYSTEM_CONFIG)):
        start, log = "systemctl start eeg-authd", "`journalctl -u eeg-authd`"
    else:
        start = "eeg-authd serve" + (f" --config {shlex.quote(str(config))}" if config else "")
        log = "the daemon's log"
    if (answer := ask_health(server)) is None:
        return Finding("daemon", "warning", f"Nothing answers at {server.url}; `{start}`.")
    if is_healthy(answer):
        return Finding("daemon", "ok", f"It answers at {server.url}.")
    remedy = f"see {log}, or change server.port if another program has it"
    return Finding("daemon", "failed", f"{server.url} answers {answer.status_code}; {remedy}.")


def _webhook(endpoint: webhooks.Endpoint, settings: Settings) -> Iterator[Finding]:
    """It only connects, since any message might open a door."""
    check, remedy = f"webhook {endpoint.label}", "Check that application, and its url and secret."
    if failure := webhooks.last_failure(settings, endpoint):
        yield Finding(check, "failed", f"The last decision was not delivered, {failure}. {remedy}")
    elif fault := endpoint.why_unreachable():
        yield Finding(check, "failed", f"Cannot connect: {fault}. {remedy}")
    else:
        yield Finding(check, "ok", "It takes connections, and no delivery is known to be failing.")
