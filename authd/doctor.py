"""Checks each link of a site's set-up and names the fix. It creates and changes nothing."""

import grp
import os
import pwd
import shlex
import shutil
import ssl
import stat
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from authd.capture.contact import contact_of
from authd.capture.devices import CONNECT_SECONDS, await_streaming, running
from authd.errors import AuthdError, StoreError
from authd.service import webhooks
from authd.service.devices.states import read_state
from authd.service.error_codes import EXPECTED
from authd.service.policy_check import check_policy
from authd.settings import SYSTEM_CONFIG, ServerSettings, Settings, StoreSettings, load_settings
from authd.store import tokens, users
from authd.store.core import Store
from authd.store.database import Database, file_of, sqlite_url, url_of
from authd.store.keys import KeyFile
from authd.store.upgrade import REVISIONS, revision_of
from authd.system.health import ask_health, is_healthy
from authd.wording import load_wording
from drivers.config import DeviceConfig, ThinkGearConfig
from drivers.device import STREAMING
from models.methods import create_method

_CONTACT_SECONDS = 2.2
_LEAST_FREE_BYTES = 10_000_000


@dataclass(frozen=True)
class Finding:
    check: str
    status: Literal["ok", "warning", "failed"]
    detail: str


def examine(config: Path | None) -> Iterator[Finding]:
    try:
        settings = load_settings(config)
        load_wording(settings.pages)
        endpoints = webhooks.endpoints(settings)
    except AuthdError as error:
        yield Finding("settings", "failed", str(error))
        return
    yield Finding("settings", "ok", "They are valid.")
    yield from _guarded("store", _store(settings))
    daemon = _daemon(settings.server, config)
    yield daemon
    for endpoint in endpoints:
        yield from _guarded(f"webhook {endpoint.label}", _webhook(endpoint, settings))
    if not settings.devices:
        yield Finding("devices", "failed", "None is configured; `eeg-authd setup` adds one.")
    for name, device in settings.devices.items():
        yield from _guarded(f"device {name}", _device(name, device, settings, daemon.status == "ok"))


def _guarded(check: str, findings: Iterator[Finding]) -> Iterator[Finding]:
    try:
        yield from findings
    except EXPECTED as error:
        yield Finding(check, "failed", str(error))
    except OSError as error:
        yield Finding(check, "failed", f"{error.filename}: {error.strerror}. Run doctor with sudo.")


def _store(settings: Settings) -> Iterator[Finding]:
    if why := _why_unready(settings.store):
        yield Finding("store", "warning", why)
        with TemporaryDirectory() as folder:
            keys = KeyFile(Path(folder, "key"))
            with closing(Store(Database(sqlite_url(Path(folder, "empty"))), keys)) as empty:
                yield from _guarded("policy", _policy(settings, empty))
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
        yield from _guarded("policy", _policy(settings, store))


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


def _device(name: str, config: DeviceConfig, settings: Settings, daemon_runs: bool) -> Iterator[Finding]:
    check = f"device {name}"
    port = Path(config.port) if isinstance(config, ThinkGearConfig) and config.port else None
    if port and port.is_char_device() and (problem := _access_problem(port, settings.store.state_dir)):
        yield Finding(check, "failed", problem)
        return
    if daemon_runs and config.driver not in ("replay", "simulated"):
        finding = _as_the_daemon_sees(check, name, settings)
        # A second reader would take the headset from the daemon. Only LSL serves several.
        if config.driver != "lsl" or finding.status == "failed":
            yield finding
            return
    with running(name, config) as device:
        await_streaming(device)
        time.sleep(_CONTACT_SECONDS)
        hints = [f"{each.electrode}: {each.hint}." for each in contact_of(device) if each.hint]
        await_streaming(device)
    if device.synthetic:
        hints.append(f"Its signal is {device.synthetic}, from no wearer.")
    yield Finding(check, "warning" if hints else "ok", " ".join(["It streams.", *hints]))


def _as_the_daemon_sees(check: str, name: str, settings: Settings) -> Finding:
    deadline = time.monotonic() + CONNECT_SECONDS
    while (seen := read_state(settings, name)) and seen[0] == "connecting" and time.monotonic() < deadline:
        time.sleep(0.1)
    if seen is None:
        remedy = "restart it if the settings have changed, or ask it with `eeg-authd devices --token`"
        return Finding(check, "warning", f"The daemon shows no device with these settings; {remedy}.")
    state, detail = seen
    if state != "streaming":
        return Finding(check, "failed", f"The daemon gets no signal. {detail}")
    if detail != STREAMING:
        return Finding(check, "warning", f"The daemon reads it. {detail}")
    return Finding(check, "ok", "The daemon reads it. With a token, `monitor` shows its contact.")


def _access_problem(port: Path, state_dir: Path) -> str | None:
    """Root can open anything, so root asks on behalf of the service: the owner of the state folder."""
    uid = state_dir.stat().st_uid if os.geteuid() == 0 and state_dir.exists() else os.geteuid()
    node = port.stat()
    try:
        account, group = pwd.getpwuid(uid), grp.getgrgid(node.st_gid).gr_name
    except KeyError:
        return None
    in_group = node.st_gid in os.getgrouplist(account.pw_name, account.pw_gid)
    bits = stat.S_IMODE(node.st_mode) >> (6 if node.st_uid == uid else 3 if in_group else 0)
    if os.access(port, os.R_OK | os.W_OK) if uid == os.geteuid() else bits & 6 == 6:
        return None
    joining_helps = node.st_gid != 0 and node.st_mode & 0o060 == 0o060
    fix = f"run `usermod -aG {group} {account.pw_name}`" if joining_helps else "install the udev rule"
    return f"{account.pw_name} may not open {port}; {fix}, then restart."
