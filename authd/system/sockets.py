"""The listening socket."""

import os
import socket

from authd.errors import SettingsError


def listen(host: str, port: int, remedy: str = "change the [server] settings") -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise SettingsError(
            f"Cannot listen on {host}:{port}: {cause}. Stop what uses it, or {remedy}."
        ) from None
    # asyncio sets this only on sockets of its own making; without it, replies wait 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
