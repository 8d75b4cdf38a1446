"""Runs the service under uvicorn, from the listening socket to a prompt exit."""

import asyncio
import logging
import os
import signal
import socket
import ssl
import threading
from asyncio import sslproto
from collections.abc import Iterator
from contextlib import closing, contextmanager
from types import FrameType

import uvicorn
from anyio import to_thread
from starlette.types import ASGIApp

from authd.api import limits
from authd.api.app import create_app
from authd.api.connections import Connection
from authd.errors import SettingsError
from authd.service.core import Service
from authd.settings import ServerSettings, Settings
from authd.store.core import open_store
from authd.system.memory import share_one_heap
from authd.system.notify import notify, watchdog_seconds
from authd.system.sockets import listen

log = logging.getLogger(__name__)

# Every write is a transaction, so leaving in the middle of one loses nothing that was acknowledged.
_EXIT_DEADLINE_SECONDS = 1.5
_SPARE_THREADS = 40
_TLS_BUFFER_BYTES = 16 * 1024


def serve(settings: Settings) -> None:
    share_one_heap()
    # asyncio gives each TLS connection 256 KiB before it has said a word, and has no setting for it.
    sslproto.SSLProtocol.max_size = _TLS_BUFFER_BYTES
    with (
        listen(settings.server.host, settings.server.port) as listener,
        closing(open_store(settings.store)) as store,
    ):
        Server(Service(settings, store)).run([listener])


class Server(uvicorn.Server):
    def __init__(self, service: Service, app: ASGIApp | None = None) -> None:
        self._service = service
        self._watchdog: asyncio.Task[None] | None = None
        super().__init__(_configuration(app or create_app(service), service.settings.server))

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        # A capture holds its thread throughout, and must not starve other requests.
        to_thread.current_default_thread_limiter().total_tokens = _SPARE_THREADS + len(self._service.devices)
        self._service.start()
        await self._service.webhooks.start()
        await super().startup(sockets)
        log.info("Listening on %s", self._service.settings.server.url)
        notify("READY=1")
        if seconds := watchdog_seconds():
            self._watchdog = asyncio.create_task(self._feed_watchdog(seconds / 3))

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        notify("STOPPING=1")
        self._service.stopping.set()
        await super().shutdown(sockets)
        await asyncio.gather(asyncio.to_thread(self._service.stop), self._service.webhooks.stop())
        log.info("Stopped.")

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """uvicorn's own would raise the signal again afterwards, and a stop would look like a failure."""
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGINT):
                signal.signal(number, self.handle_exit)
        yield

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.should_exit = True
        deadline = threading.Timer(_EXIT_DEADLINE_SECONDS, os._exit, [0])
        deadline.daemon = True
        deadline.start()

    async def _feed_watchdog(self, interval: float) -> None:
        """Fed from a worker thread, so that it starves if the event loop or the pool is stuck."""
        while self._service.maintenance.is_alive():
            await to_thread.run_sync(notify, "WATCHDOG=1")
            await asyncio.sleep(interval)


def _configuration(app: ASGIApp, server: ServerSettings) -> uvicorn.Config:
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        lifespan="off",
        ws="none",
        loop="asyncio",
        http=Connection,
        # `Connection` keeps the limit. uvicorn also counts the unfinished work of clients that have gone.
        limit_concurrency=3 * limits.CONNECTIONS,
        timeout_graceful_shutdown=1,
        ssl_certfile=server.tls_cert,
        ssl_keyfile=server.tls_key,
    )
    try:
        config.load()
    except (OSError, ssl.SSLError) as error:
        raise SettingsError(
            f"Cannot load server.tls_cert and server.tls_key as PEM files: {error}."
        ) from None
    return config


@contextmanager
def serving_in_thread(server: Server, listener: socket.socket) -> Iterator[None]:
    """Run the server on a thread of this process during the block, and wait for it to stop afterwards."""
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()
