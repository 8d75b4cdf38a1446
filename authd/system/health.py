"""Asks the daemon from outside, with no token, whether it is well."""

import httpx

from authd.settings import ServerSettings


def ask_health(server: ServerSettings) -> httpx.Response | None:
    """None if nothing answers."""
    try:
        # Nothing secret is sent, and the certificate need not name this address.
        return httpx.get(f"{server.url}/healthz", timeout=5, trust_env=False, verify=False)
    except httpx.HTTPError:
        return None


def is_healthy(answer: httpx.Response | None) -> bool:
    return answer is not None and answer.status_code == 200 and answer.text == '{"status":"ok"}'
