"""Ports on loopback that no other test, and no other program, can take in the meantime."""

import socket
from contextlib import contextmanager


@contextmanager
def reserved_port():
    """Yield a port that stays ours until the block ends, and that refuses connections until it is served.

    The socket is bound but does not listen. Linux then gives the port to nobody who asks for any free one,
    yet lets a server that names it listen there, as often as a test restarts it. The server must set
    SO_REUSEADDR, as the daemon and PostgreSQL do.
    """
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        yield holder.getsockname()[1]
