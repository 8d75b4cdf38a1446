"""Asks this machine, and any peers, which LSL streams they have.

liblsl has a resolver, but it takes the answers on every network interface, whatever its settings say.
"""

import re
import socket
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Self

from drivers.errors import DeviceError
from drivers.lsl.library import ANY_ADDRESS, LOOPBACK, OUTLET_PORTS, SHARED_PORT, stream_from_xml

_WAVE_SECONDS = 0.25  # between one round of queries and the next
_WAVES_REMEMBERED = 6
_LARGEST_DATAGRAM = 65_535
_MOST_ANSWERS_AT_ONCE = 1000
_STATED_ADDRESS = re.compile(rb"<v4address>[^<]*</v4address>|<v4address\s*/>")


class Resolver:
    """One search, which goes on for as long as `streams` is called. Use it in a `with` block.

    The peers' names are looked up once, at the start.
    """

    def __init__(self, peers: Iterable[str] = ()) -> None:
        self._query_id = uuid.uuid4().hex.encode()
        self._waves = 0
        self._next_wave_at = 0.0
        self._found: dict[str, tuple[Any, int]] = {}  # by uid: a stream, and the last wave that it answered
        # A socket for each host, since queries to one that is switched off can fill a socket's buffer.
        self._sockets = {host: _socket_for(host) for host in _addresses_of([LOOPBACK, *peers])}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for each in self._sockets.values():
            each.close()

    def streams(self) -> list[Any]:
        """Return the `StreamInfo` of each stream that has answered lately. It never waits."""
        for each in self._sockets.values():
            self._take_answers(each)
        if time.monotonic() >= self._next_wave_at:
            self._send_wave()
        return [stream for stream, _ in self._found.values()]

    def _send_wave(self) -> None:
        """Forget the streams that have stopped answering, and ask again at every port that one may have."""
        self._waves += 1
        self._next_wave_at = time.monotonic() + _WAVE_SECONDS
        oldest = self._waves - _WAVES_REMEMBERED
        self._found = {uid: (stream, wave) for uid, (stream, wave) in self._found.items() if wave >= oldest}
        for host, each in self._sockets.items():
            return_port = each.getsockname()[1]
            query = b"LSL:shortinfo\r\nsession_id='default'\r\n%d %s\r\n" % (return_port, self._query_id)
            with suppress(OSError):  # the host is out of reach for now
                for port in (SHARED_PORT, *OUTLET_PORTS):
                    each.sendto(query, (host, port))

    def _take_answers(self, source: socket.socket) -> None:
        for _ in range(_MOST_ANSWERS_AT_ONCE):
            try:
                answer, (sender, _) = source.recvfrom(_LARGEST_DATAGRAM)
            except OSError:
                return
            query_id, _, xml = answer.partition(b"\r\n")
            if query_id == self._query_id:
                self._note(xml, sender)

    def _note(self, xml: bytes, sender: str) -> None:
        """Remember a stream as being where its answer came from, whatever address it states."""
        stream = stream_from_xml(_STATED_ADDRESS.sub(f"<v4address>{sender}</v4address>".encode(), xml))
        if stream is not None:
            first_seen, _ = self._found.get(stream.uid(), (stream, 0))
            self._found[stream.uid()] = first_seen, self._waves


def streams_within(seconds: float, peers: Iterable[str] = ()) -> list[Any]:
    """Search for so long, and return the streams that are there at the end."""
    with Resolver(peers) as resolver:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            resolver.streams()
            time.sleep(min(left, _WAVE_SECONDS))
        return resolver.streams()


def _addresses_of(hosts: Iterable[str]) -> list[str]:
    """Return each IPv4 address of these hosts once. A name that is not known just now has none."""
    addresses: list[str] = []
    for host in hosts:
        with suppress(OSError, UnicodeError):
            addresses += [str(entry[4][0]) for entry in socket.getaddrinfo(host, None, socket.AF_INET)]
    return list(dict.fromkeys(addresses))


def _socket_for(host: str) -> socket.socket:
    """Open a socket for a host's answers. Only that of another machine is open to the network."""
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    opened.setblocking(False)
    try:
        opened.bind((LOOPBACK if host.startswith("127.") else ANY_ADDRESS, 0))
    except OSError:
        opened.close()
        raise DeviceError("Cannot search for LSL streams; check that the loopback interface is up.") from None
    return opened
