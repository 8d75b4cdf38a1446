"""A real daemon in a temporary folder, for the parts of the surface that no schema describes."""

import json
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from queue import Queue
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import httpx
from fastapi import FastAPI
from typer.testing import CliRunner

from authd.cli.app import app as commands
from authd.server import Server, serving_in_thread
from authd.service.core import Service
from authd.settings import ENV_PREFIX, load_settings
from authd.store.core import open_store
from authd.system.sockets import listen
from tools.surface.commands import read_commands

WAIT_SECONDS = 60

# `fast` makes an enrolment quick. `desk` is slow enough for a screen to follow what happens at it.
_SETTINGS = """
[policy]
settle_seconds = 0
verify_seconds = 3
max_verify_seconds = 3
enroll_seconds = 20
replay_check = false

[devices.fast]
driver = "simulated"
speed = 25

[devices.desk]
driver = "simulated"
speed = 4

[[webhooks]]
url = "http://127.0.0.1:{webhook_port}/"
secret = "whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
"""


@dataclass(frozen=True)
class Webhook:
    headers: list[str]
    body: dict[str, Any]


@dataclass(frozen=True)
class Site:
    app: FastAPI
    address: tuple[str, int]
    tokens: dict[str, str]  # by role
    admin: httpx.Client
    webhooks: Queue[Webhook]  # those that the daemon has sent

    @contextmanager
    def unanswered_post(self, path: str, body: dict[str, Any]) -> Iterator[None]:
        """Send a request as the administrator, and hang up at the end of the block, which ends a capture."""
        content = json.dumps(body)
        head = (
            f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {self.tokens['admin']}\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n"
        )
        with socket.create_connection(self.address) as connection:
            connection.sendall((head + content).encode())
            yield


@contextmanager
def running_site() -> Iterator[Site]:
    """Run a daemon with two simulated headsets and a webhook, and with a token of each role."""
    with ExitStack() as stack:
        environment = {name: value for name, value in os.environ.items() if not name.startswith(ENV_PREFIX)}
        stack.enter_context(patch.dict(os.environ, environment, clear=True))
        webhooks: Queue[Webhook] = Queue()
        config = Path(stack.enter_context(TemporaryDirectory()), "config.toml")
        config.write_text(_SETTINGS.format(webhook_port=stack.enter_context(_receiving(webhooks))))
        roles = read_commands()["command", "token create", "--role"]["choices"]
        tokens = {role: _new_token(config, role) for role in roles}

        settings = load_settings(config)
        listener = stack.enter_context(listen("127.0.0.1", 0))
        address = listener.getsockname()
        server = Server(Service(settings, stack.enter_context(closing(open_store(settings.store)))))
        listener.listen()  # so that a request can wait for the server to start
        stack.enter_context(serving_in_thread(server, listener))
        admin = httpx.Client(
            base_url=f"http://127.0.0.1:{address[1]}",
            headers={"Authorization": f"Bearer {tokens['admin']}"},
            timeout=WAIT_SECONDS,
            trust_env=False,
        )
        # The server holds the gate, and the gate holds the application with its routes.
        app = next(part for part in vars(server.config.app).values() if isinstance(part, FastAPI))
        yield Site(app, address, tokens, stack.enter_context(admin), webhooks)


def _new_token(config: Path, role: str) -> str:
    arguments = ["token", "create", "--role", role, "--config", str(config)]
    return CliRunner().invoke(commands, arguments, catch_exceptions=False).stdout.strip()


@contextmanager
def _receiving(webhooks: Queue[Webhook]) -> Iterator[int]:
    """Put each webhook that arrives into the queue. Yields the port at which they are received."""

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            webhooks.put(Webhook([name.lower() for name in self.headers], body))
            self.send_response_only(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as receiver:
        threading.Thread(target=receiver.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield receiver.server_port
        finally:
            receiver.shutdown()
