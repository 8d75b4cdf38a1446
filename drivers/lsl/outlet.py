"""Publishes one LSL stream of doubles, in version 1.10 of LSL's protocol.

liblsl has an outlet, but it gives its samples to anyone on any network interface, whatever its settings say.
A reader finds a stream and compares clocks over UDP. It then gets the description and the samples over TCP.
"""

import select
import socket
import threading
import uuid
from contextlib import ExitStack, suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from drivers.lsl.library import (
    LOOPBACK,
    OUTLET_PORTS,
    SHARED_PORT,
    load_pylsl,
    matches_query,
    stream_from_xml,
)

_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 10.0  # with a reader that neither asks nor takes anything
_LONGEST_REQUEST = 4096
_STAMP_FOLLOWS = 2  # the byte that opens a sample which has a time stamp of its own
# A feed opens with two samples that the protocol fixes, by which a reader checks that it decodes rightly.
_PATTERN_STAMP = 123456.789
_PATTERN_STARTS = (16777221, 16777219)


class Outlet:
    """Serves the stream that a `StreamInfo` describes at this address, from now until `close`.

    Raises `OSError` if it cannot listen there.
    """

    def __init__(self, info: Any, address: str) -> None:
        self._uid = str(uuid.uuid4())
        self._channels = info.channel_count()
        self._readers: list[socket.socket] = []
        self._sending = threading.Lock()
        self._closing = threading.Event()
        with ExitStack() as opened:
            self._listener = opened.enter_context(_on_a_free_port(socket.SOCK_STREAM, address))
            self._listener.listen()
            self._service = opened.enter_context(_on_a_free_port(socket.SOCK_DGRAM, address))
            self._shared = opened.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            self._shared.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._shared.bind((LOOPBACK, SHARED_PORT))
            self._sockets = opened.pop_all()
        self._full_xml, self._short_xml = self._described(info)
        self._info = stream_from_xml(self._full_xml)
        self._thread = threading.Thread(target=self._serve, name="lsl-outlet", daemon=True)
        self._thread.start()

    @property
    def has_readers(self) -> bool:
        return bool(self._readers)

    def push(self, samples: NDArray[np.float64], stamps: NDArray[np.float64]) -> None:
        """Send these rows to every reader. One that has gone, or has stopped reading, is dropped."""
        data = _encoded(samples, stamps)
        with self._sending:
            for reader in list(self._readers):
                try:
                    reader.sendall(data)
                except OSError:
                    _hang_up(reader)

    def close(self) -> None:
        self._closing.set()
        for reader in list(self._readers):
            _hang_up(reader)
        self._thread.join()

    def _described(self, info: Any) -> tuple[bytes, bytes]:
        """Return the stream's description with the facts of this outlet, in full and without the channels."""
        root = ElementTree.fromstring(info.as_xml())
        facts = {
            "uid": self._uid,
            "session_id": "default",
            "hostname": socket.gethostname(),
            "created_at": load_pylsl().local_clock(),
            "v4data_port": self._listener.getsockname()[1],
            "v4service_port": self._service.getsockname()[1],
        }
        for element in root:
            if element.tag in facts:
                element.text = str(facts[element.tag])
        full = ElementTree.tostring(root, "utf-8")
        for details in root.findall("desc"):
            details.clear()
        return full, ElementTree.tostring(root, "utf-8")

    def _serve(self) -> None:
        waiting = select.poll()
        sockets = {each.fileno(): each for each in (self._listener, self._service, self._shared)}
        for each in sockets.values():
            each.setblocking(False)
            waiting.register(each, select.POLLIN)
        with self._sockets:
            while not self._closing.is_set():
                for descriptor, _ in waiting.poll(1000 * _POLL_SECONDS):
                    # A malformed request, or a caller that has gone, gets no answer.
                    with suppress(OSError, ValueError, OverflowError):
                        self._attend_to(sockets[descriptor])

    def _attend_to(self, ready: socket.socket) -> None:
        if ready is self._listener:
            caller, _ = ready.accept()
            threading.Thread(target=self._converse, args=(caller,), name="lsl-reader", daemon=True).start()
            return
        request, sender = ready.recvfrom(_LONGEST_REQUEST)
        kind, *lines = request.splitlines()
        if kind == b"LSL:shortinfo":
            query, return_to = lines
            port, query_id = return_to.split()
            if matches_query(self._info, query):
                ready.sendto(query_id + b"\r\n" + self._short_xml, (sender[0], int(port)))
        elif kind == b"LSL:timedata":
            wave, sent_at = b" ".join(lines).split()
            now = load_pylsl().local_clock()
            ready.sendto(b" %s %s %r %r" % (wave, sent_at, now, now), sender)

    def _converse(self, caller: socket.socket) -> None:
        """Answer one connection, which asks for either the description or the samples."""
        caller.settimeout(_PATIENCE_SECONDS)
        caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError), caller, caller.makefile("rb") as lines:
            request = lines.readline(_LONGEST_REQUEST).split()
            if request == [b"LSL:fullinfo"]:
                caller.sendall(self._full_xml)
            elif request == [b"LSL:streamfeed/110", self._uid.encode()]:
                while lines.readline(_LONGEST_REQUEST).strip():
                    pass  # its wishes, such as a byte order, which it can do without
                self._feed(caller)

    def _feed(self, reader: socket.socket) -> None:
        """Have `push` send to this reader until either side hangs up."""
        header = (
            f"LSL/110 200 OK\r\nUID: {self._uid}\r\nByte-Order: 1234\r\n"
            "Suppress-Subnormals: 0\r\nData-Protocol-Version: 110\r\n\r\n"
        )
        channels = np.arange(self._channels)
        pattern = np.add.outer(_PATTERN_STARTS, channels) * (-1.0) ** channels
        with self._sending:  # so that no sample pushed after the greeting is missed
            reader.sendall(header.encode() + _encoded(pattern, np.full(len(pattern), _PATTERN_STAMP)))
            self._readers.append(reader)
        try:
            while not self._closing.is_set():
                with suppress(TimeoutError):
                    if not reader.recv(_LONGEST_REQUEST):
                        return
        finally:
            with self._sending:
                self._readers.remove(reader)


def _encoded(samples: NDArray[np.float64], stamps: NDArray[np.float64]) -> bytes:
    rows = np.empty(len(samples), [("tag", "u1"), ("stamp", "<f8"), ("values", "<f8", samples.shape[1:])])
    rows["tag"], rows["stamp"], rows["values"] = _STAMP_FOLLOWS, stamps, samples
    return rows.tobytes()


def _on_a_free_port(kind: socket.SocketKind, address: str) -> socket.socket:
    """Bind a socket to the first free port at which readers look for streams, or else to any."""
    opened = socket.socket(socket.AF_INET, kind)
    for port in OUTLET_PORTS:
        with suppress(OSError):
            opened.bind((address, port))
            return opened
    try:
        opened.bind((address, 0))
    except OSError:
        opened.close()
        raise
    return opened


def _hang_up(reader: socket.socket) -> None:
    """End a connection, which wakes the thread that holds it."""
    with suppress(OSError):
        reader.shutdown(socket.SHUT_RDWR)
