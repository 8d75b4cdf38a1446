"""Tells applications of each decision, signed as Standard Webhooks (standardwebhooks.com) says."""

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

# Short, since a late accept must not open a door.
DELIVERY_SECONDS = 10.0
_ANSWER_SECONDS = 3.0
_FIRST_PAUSE_SECONDS = 0.25
_STOP_SECONDS = 0.3
_TYPES = {"accept": "attempt.accepted", "reject": "attempt.rejected"}


def _now() -> float:
    """Unlike the monotonic clock, this one goes on while the machine is suspended."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


class Endpoint:
    def __init__(self, number: int, settings: WebhookSettings) -> None:
        self.url = settings.url
        # The rest of an address often holds a secret.
        self.label = f"{number} ({urlsplit(self.url).netloc.rpartition('@')[2]})"
        self.key = hashlib.sha256(self.url.encode()).hexdigest()
        self._signer = Webhook(settings.secret)
        try:
            self._trust = ssl.create_default_context(cafile=settings.ca_file)
        except OSError as error:
            raise SettingsError(f"Cannot load the ca_file of webhook {number}: {error}.") from None

    async def post(self, message_id: str, body: str, seconds: float) -> str | None:
        """Returns what went wrong, if anything. A redirect is not followed, and no proxy is used."""
        import httpx  # 5 MB that a site without webhooks need not hold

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
                httpx.AsyncClient(verify=self._trust, trust_env=False, timeout=None) as client,
                client.stream("POST", self.url, content=body, headers=headers) as answer,
            ):
                return None if answer.is_success else f"it answered {answer.status_code}"
        except TimeoutError:
            return "it did not answer in time"
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
            return f"the connection failed ({ascii(str(error))[1:-1] or type(error).__name__})"

    def why_unreachable(self) -> str | None:
        url = urlsplit(self.url)
        is_secure = url.scheme == "https"
        try:
            address = url.hostname, url.port or (443 if is_secure else 80)
            with socket.create_connection(address, _ANSWER_SECONDS) as connection:
                if is_secure:
                    self._trust.wrap_socket(connection, server_hostname=url.hostname).close()
        except (OSError, UnicodeError) as error:
            return str(error).rstrip(".")
        return None


def endpoints(settings: Settings) -> list[Endpoint]:
    return [Endpoint(number, each) for number, each in enumerate(settings.webhooks, 1)]


def last_failure(settings: Settings, endpoint: Endpoint) -> str | None:
    """Unless a later decision has been delivered."""
    return StateFile(settings, "webhooks").read().get(endpoint.key)


class Webhooks:
    """Each delivery is a task of its own on the server's loop, so that none waits for another."""

    def __init__(self, settings: Settings, registry: CollectorRegistry) -> None:
        self._endpoints, self._file = endpoints(settings), StateFile(settings, "webhooks")
        self._loop: asyncio.AbstractEventLoop | None = None
        self._deliveries: set[asyncio.Task[None]] = set()
        self._noting = asyncio.Lock()
        self._counts = Counter(
            "eeg_authd_webhooks", "Decisions sent to each webhook", ["webhook", "outcome"], registry=registry
        )
        for endpoint in self._endpoints:
            for outcome in ("delivered", "retried", "failed"):
                self._counts.labels(endpoint.label, outcome)

    async def start(self) -> None:
        if self._endpoints:
            # Now, or the first delivery would hold up the loop, and with it any cues.
            for module in ("httpx", "httpcore"):
                import_module(module)
            self._loop = asyncio.get_running_loop()

    async def stop(self) -> None:
        self._loop = None
        if self._deliveries:
            await asyncio.wait(self._deliveries, timeout=_STOP_SECONDS)
        for delivery in self._deliveries:
            delivery.cancel()
        await asyncio.gather(*self._deliveries, return_exceptions=True)

    def send(self, number: int, decided: Decided) -> None:
        """Call it from any thread, once the decision is committed. It returns at once."""
        if (loop := self._loop) is None:
            return
        message = {"type": _TYPES[decided.decision], "timestamp": decided.time, "data": asdict(decided)}
        body, deadline = json.dumps(message), _now() + DELIVERY_SECONDS

        def begin() -> None:
            for endpoint in self._endpoints:
                delivery = self._deliver(endpoint, f"msg_{number}", body, deadline)
                self._deliveries.add(task := asyncio.create_task(delivery))
                task.add_done_callback(self._deliveries.remove)

        with suppress(RuntimeError):  # the loop has just closed
            loop.call_soon_threadsafe(begin)

    async def _deliver(self, endpoint: Endpoint, message_id: str, body: str, deadline: float) -> None:
        pause = _FIRST_PAUSE_SECONDS
        fault: str | None = "the daemon was too busy"
        try:
            while (left := deadline - _now()) > 0:
                fault = await endpoint.post(message_id, body, min(left, _ANSWER_SECONDS))
                if fault is None or _now() + pause >= deadline:
                    break
                await asyncio.sleep(pause)
                self._counts.labels(endpoint.label, "retried").inc()
                pause *= 2
        except asyncio.CancelledError:
            fault = "the daemon stopped"
        self._counts.labels(endpoint.label, "failed" if fault else "delivered").inc()
        if fault:
            log.error("Webhook %s did not get %s: %s.", endpoint.label, message_id, fault)
        async with self._noting:
            await asyncio.to_thread(self._note, endpoint, fault)

    def _note(self, endpoint: Endpoint, fault: str | None) -> None:
        with suppress(OSError):
            failures = self._file.read()
            if fault:
                self._file.write(failures | {endpoint.key: f"at {time.strftime('%F %T')}, as {fault}"})
            elif failures.pop(endpoint.key, None):
                self._file.write(failures)
