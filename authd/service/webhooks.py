"""Tells applications of each decision, signed as Standard Webhooks (standardwebhooks.com) says.

A delivery is tried again for a few seconds and is then given up. Nothing is queued on disk, so an application
that must miss no decision follows the feed instead.
"""

import asyncio
import hashlib
import json
import logging
import socket
import ssl
import time
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import import_module
from urllib.parse import urlsplit

from prometheus_client import CollectorRegistry, Counter
from standardwebhooks.webhooks import Webhook

from authd.errors import SettingsError
from authd.service.state_files import StateFile
from authd.settings import Settings, WebhookSettings
from authd.store.decisions import Decided

log = logging.getLogger(__name__)

# How long after a decision its delivery is given up. It is short, since a late accept must not open a door.
DELIVERY_SECONDS = 10.0
_ANSWER_SECONDS = 3.0  # how long one try waits for the application
_FIRST_PAUSE_SECONDS = 0.25  # before the second try; each later pause is twice the last
_STOP_SECONDS = 0.3  # how long a daemon that is stopping waits for deliveries under way
_MESSAGE_TYPES = {"accept": "attempt.accepted", "reject": "attempt.rejected"}


def _uptime() -> float:
    """Return the seconds since boot, by which deadlines are measured.

    Unlike `time.monotonic`, this goes on while the machine is suspended, so an old accept is not delivered
    when it wakes.
    """
    return time.clock_gettime(time.CLOCK_BOOTTIME)


class Endpoint:
    """One application's webhook: its address, the secret that signs for it and the certificates to trust."""

    def __init__(self, number: int, settings: WebhookSettings) -> None:
        """Prepare the settings' webhook of this number. Raises `SettingsError` for a bad `ca_file`."""
        self.url = settings.url
        # An address often holds a secret. So logs and metrics get a label with only its host and port, and
        # the file of failures knows it by a hash.
        _credentials, _, host_and_port = urlsplit(self.url).netloc.rpartition("@")
        self.label = f"{number} ({host_and_port})"
        self.key = hashlib.sha256(self.url.encode()).hexdigest()
        self._signer = Webhook(settings.secret)
        try:
            self._tls_context = ssl.create_default_context(cafile=settings.ca_file)
        except OSError as error:
            raise SettingsError(f"Cannot load the ca_file of webhook {number}: {error}.") from None

    async def post(self, message_id: str, body: str, seconds: float) -> str | None:
        """Sign and send a message once. Return None for a 2xx answer within `seconds`, or else the fault.

        A redirect is not followed, no proxy is used, and the answer's body is not read.
        """
        import httpx  # only here, since it takes 5 MB that a site without webhooks need not hold

        now = datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(message_id, now, body),
        }
        try:
            async with (
                asyncio.timeout(seconds),
                httpx.AsyncClient(verify=self._tls_context, trust_env=False, timeout=None) as client,
                client.stream("POST", self.url, content=body, headers=headers) as answer,
            ):
                return None if answer.is_success else f"it answered {answer.status_code}"
        except TimeoutError:
            return "it did not answer in time"
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
            # The text may come from the other end, so it is escaped for the log. The slice drops the quotes.
            escaped = ascii(str(error))[1:-1]
            return f"the connection failed ({escaped or type(error).__name__})"

    def why_unreachable(self) -> str | None:
        """Try to connect, with TLS if the address asks for it, and return what went wrong or None.

        No request is sent, so `doctor` can check a webhook without the application hearing of a decision.
        """
        url = urlsplit(self.url)
        is_secure = url.scheme == "https"
        try:
            default_port = 443 if is_secure else 80
            address = url.hostname, url.port or default_port
            with socket.create_connection(address, _ANSWER_SECONDS) as connection:
                if is_secure:
                    self._tls_context.wrap_socket(connection, server_hostname=url.hostname).close()
        except (OSError, UnicodeError) as error:
            return str(error).rstrip(".")
        return None


def endpoints(settings: Settings) -> list[Endpoint]:
    """Return an `Endpoint` for each webhook in the settings, numbered from 1."""
    return [Endpoint(number, each) for number, each in enumerate(settings.webhooks, 1)]


def last_failure(settings: Settings, endpoint: Endpoint) -> str | None:
    """Return when and why the last delivery to this endpoint failed, or None if it did not.

    It reads the daemon's state file, so it works from another process.
    """
    return StateFile(settings, "webhooks").read().get(endpoint.key)


class Webhooks:
    """Delivers the daemon's decisions to every endpoint, between `start` and `stop`.

    Each delivery is a task of its own on the server's event loop, so that none waits for another.
    """

    def __init__(self, settings: Settings, registry: CollectorRegistry) -> None:
        self._endpoints = endpoints(settings)
        self._failures_file = StateFile(settings, "webhooks")
        self._loop: asyncio.AbstractEventLoop | None = None
        self._deliveries: set[asyncio.Task[None]] = set()
        self._failures_lock = asyncio.Lock()
        self._counts = Counter(
            "eeg_authd_webhooks", "Decisions sent to each webhook", ["webhook", "outcome"], registry=registry
        )
        # Name every series now, so that the metrics show a 0 before the first delivery.
        for endpoint in self._endpoints:
            for outcome in ("delivered", "retried", "failed"):
                self._counts.labels(endpoint.label, outcome)

    async def start(self) -> None:
        """Begin to accept decisions, and deliver them on the running loop."""
        if self._endpoints:
            # Import these now, or the first delivery would hold up the loop, and with it a challenge's cues.
            for module in ("httpx", "httpcore"):
                import_module(module)
            self._loop = asyncio.get_running_loop()

    async def stop(self) -> None:
        """Accept no more decisions, give the deliveries under way a moment to finish, and cancel the rest."""
        self._loop = None
        if self._deliveries:
            await asyncio.wait(self._deliveries, timeout=_STOP_SECONDS)
        for delivery in self._deliveries:
            delivery.cancel()
        await asyncio.gather(*self._deliveries, return_exceptions=True)

    def send(self, number: int, decided: Decided) -> None:
        """Start to deliver a decision to every endpoint, and return at once. Any thread may call it.

        Call it only once the decision is committed. `number` is its number in the feed, from which the
        message gets its id. It does nothing before `start`, after `stop` or without endpoints.
        """
        loop = self._loop  # read once, since `stop` may clear it from another thread
        if loop is None:
            return
        message_type = _MESSAGE_TYPES[decided.decision]
        body = json.dumps({"type": message_type, "timestamp": decided.time, "data": asdict(decided)})
        deadline = _uptime() + DELIVERY_SECONDS

        def start_deliveries() -> None:
            for endpoint in self._endpoints:
                task = asyncio.create_task(self._deliver(endpoint, f"msg_{number}", body, deadline))
                self._deliveries.add(task)
                task.add_done_callback(self._deliveries.remove)

        with suppress(RuntimeError):  # the loop has just closed
            loop.call_soon_threadsafe(start_deliveries)

    async def _deliver(self, endpoint: Endpoint, message_id: str, body: str, deadline: float) -> None:
        """Post a message until it gets through or the deadline comes, and then record the outcome."""
        pause = _FIRST_PAUSE_SECONDS
        fault: str | None = "the daemon was too busy"  # stands if the deadline passes before the first try
        try:
            while (seconds_left := deadline - _uptime()) > 0:
                fault = await endpoint.post(message_id, body, min(seconds_left, _ANSWER_SECONDS))
                if fault is None or _uptime() + pause >= deadline:
                    break
                await asyncio.sleep(pause)
                self._counts.labels(endpoint.label, "retried").inc()
                pause *= 2
        except asyncio.CancelledError:
            fault = "the daemon stopped"
        self._counts.labels(endpoint.label, "failed" if fault else "delivered").inc()
        if fault:
            log.error("Webhook %s did not get %s: %s.", endpoint.label, message_id, fault)
        async with self._failures_lock:
            await asyncio.to_thread(self._record_outcome, endpoint, fault)

    def _record_outcome(self, endpoint: Endpoint, fault: str | None) -> None:
        """Keep an endpoint's fault in the file that `last_failure` reads, or clear it after a success."""
        with suppress(OSError):
            failures = self._failures_file.read()
            if fault:
                failures[endpoint.key] = f"at {time.strftime('%F %T')}, as {fault}"
                self._failures_file.write(failures)
            elif failures.pop(endpoint.key, None):
                self._failures_file.write(failures)
