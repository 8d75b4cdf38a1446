"""A site for tests: a folder with settings and a store, and the real daemon serving it."""

import itertools
import json
import os
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from functools import lru_cache
from pathlib import Path

import httpx

from authd.server import Server, serving_in_thread
from authd.service.core import Service
from authd.settings import load_settings
from authd.store import tokens
from authd.store.core import open_store
from authd.system.sockets import listen
from drivers.files.edf import write_edf
from drivers.simulator import simulate
from tests.forks import ForkedCommand, run_forked
from tests.ports import reserved_port
from tests.shortcuts import create_migrated, shared_routes
from tests.waiting import PATIENCE_SECONDS, eventually

COMMAND = [sys.executable, "-m", "authd"]
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("EEG_AUTHD_")}
_seeds = itertools.count(1)


def restart_seeds():
    """So that a test hears the same simulated signal whatever ran before it."""
    global _seeds
    _seeds = itertools.count(1)


def next_seed():
    return next(_seeds)


@lru_cache(maxsize=100)
def _simulated(headset, person, seconds, seed):
    """Return a simulated recording. Most tests begin with the same few, as the seeds restart for each."""
    return simulate(headset, person, seconds, seed=seed)


def run_command(*arguments, env=None, **streams):
    """Run `eeg-authd` in a forked process, and return its status and output."""
    return run_forked(arguments, ENVIRONMENT | (env or {}), **streams)


def run_in_new_interpreter(*arguments, env=None, **options):
    """Run `eeg-authd` as a shell would. This is slower than a fork, but imports everything anew."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=ENVIRONMENT | (env or {}), capture_output=True, text=True, **options)


def toml_of(tables):
    lines = []
    for name, table in tables.items():
        if isinstance(table, list):
            lines += [toml_of({f"[{name}]": each}) for each in table]
            continue
        values = (f"{key} = {json.dumps(value, default=str)}" for key, value in table.items())
        lines += [f"[{name}]", *values]
    return "\n".join(lines) + "\n"


class Site:
    """`admin` and `kiosk` are HTTP clients, with an admin and a verify token."""

    def __init__(self, folder, *, devices=None, server=None, store=None, **policy):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.config, self.log_file = folder, folder / "config.toml", folder / "daemon.log"
        self.database, self.key_file = folder / "state/eeg-authd.db", folder / "state/eeg-authd.key"
        self._reservation = ExitStack()
        port = self._reservation.enter_context(reserved_port())
        self.tables = {"server": {"port": port, **(server or {})}, "store": store or {}, "policy": {}}
        self.tables |= {f"devices.{name}": table for name, table in (devices or {}).items()}
        self.configure(**policy)
        self.url = load_settings(self.config).server.url
        if not store:
            create_migrated(self.database)
        self.process = self.service = self.server = None
        self._running = ExitStack()
        with self.store() as opened, opened.write() as transaction:
            self.admin_token, self.kiosk_token = (
                tokens.create(transaction, role, role)[1] for role in ("admin", "verify")
            )
        self.admin, self.kiosk = self.client(self.admin_token), self.client(self.kiosk_token)

    def configure(self, **policy):
        self.tables["policy"] |= policy
        self.config.write_text(toml_of(self.tables))

    def client(self, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        # No keep-alive, so that a client outlives a restart.
        limits = httpx.Limits(max_keepalive_connections=0)
        return httpx.Client(
            base_url=self.url,
            headers=headers,
            timeout=PATIENCE_SECONDS,
            trust_env=False,
            verify=False,
            limits=limits,
        )

    def token(self, role, seconds=None, device=None):
        with self.store() as store, store.write() as transaction:
            return tokens.create(transaction, role, role, seconds, device)[1]

    def store(self):
        return closing(open_store(load_settings(self.config).store))

    def spawn(self, env=None, *, new_interpreter=False):
        """Start the daemon as its own process, without waiting for it. It is forked unless told otherwise."""
        arguments, env = ["serve", "--config", self.config], ENVIRONMENT | (env or {})
        with self.log_file.open("a") as log:
            if new_interpreter:
                self.process = subprocess.Popen([*COMMAND, *arguments], env=env, stderr=log)
            else:
                self.process = ForkedCommand(arguments, env, stderr=log)
        self._running.callback(self.process.wait)
        self._running.callback(self.process.kill)
        return self

    def start(self, **options):
        return self.spawn(**options).await_ready()

    def start_in_thread(self):
        """Start the daemon in this process, where a test can reach its parts. Its log goes to `caplog`."""
        self._running.enter_context(self._threaded())
        return self.await_ready()

    def await_ready(self):
        eventually(self._is_ready)
        return self

    def stop(self):
        self._running.close()
        self.process = self.service = self.server = None

    def close(self):
        """Stop for good, and give up the port, which `stop` keeps for a restart."""
        self.stop()
        self._reservation.close()

    def run(self, *arguments, env=None, **streams):
        """Run a command against this site, as its administrator."""
        env = {"EEG_AUTHD_TOKEN": self.admin_token} | (env or {})
        return run_command(*arguments, "--config", self.config, env=env, **streams)

    def device(self, name=None):
        return next(each for each in self.admin.get("/devices").json() if name in (None, each["name"]))

    def await_device(self, name=None, **expected):
        expected = expected or {"state": "streaming"}
        eventually(lambda: expected.items() <= self.device(name).items())

    def simulated(self, person, seconds=30, headset="mindwave"):
        """A file of fresh simulated signal."""
        seed = next_seed()
        file = self.folder / f"simulated-{seed}.edf"
        write_edf(file, _simulated(headset, person, seconds, seed))
        return file

    def enrol(self, user_id, *files, **fields):
        """From files; by default a simulated person named after the user."""
        files = files or [self.simulated(user_id, 60)]
        response = upload(self.admin, "/enroll", files, user_id=user_id, **fields)
        assert response.status_code == 201, response.text
        return response.json()

    def _is_ready(self):
        assert self.process is None or self.process.poll() is None, self.log_file.read_text()
        try:
            return self.kiosk.get("/healthz").status_code == 200
        except httpx.TransportError:
            return False

    @contextmanager
    def _threaded(self):
        settings = load_settings(self.config)
        with listen(settings.server.host, settings.server.port) as listener, self.store() as store:
            self.service = Service(settings, store)
            with shared_routes():
                self.server = Server(self.service)
            with serving_in_thread(self.server, listener):
                yield


def upload(client, path, files, **fields):
    parts = [("recording", (Path(file).name, Path(file).read_bytes())) for file in files]
    return client.post(path, data=fields, files=parts)


def problem(response):
    """The status and code of a problem document."""
    assert response.headers["content-type"] == "application/problem+json", response.text
    return response.status_code, response.json()["code"]


def verify_file(site, person, user_id="sim-1", *, client=None, seconds=30, **fields):
    """A simulated person claims a name, by upload."""
    return upload(
        client or site.kiosk, "/verify", [site.simulated(person, seconds)], user_id=user_id, **fields
    )


def verify_pin(site, pin, user_id="sim-1"):
    return site.kiosk.post("/verify", json={"user_id": user_id, "pin": pin, "pin_only": True})


def fresh(person, seconds=40, headset="mindwave"):
    """Simulated signal that no site has seen."""
    return simulate(headset, person, seconds, seed=next_seed()).block


def decision(response):
    assert response.status_code == 200, response.text
    return response.json()["decision"]
