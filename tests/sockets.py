"""The network sockets that a process has open, as /proc shows them."""

import ipaddress
import os
from contextlib import suppress
from glob import glob
from pathlib import Path

_TCP_LISTENING = "0A"


def listening(pid):
    """Return the protocol, address and port of each socket at which the process takes callers."""
    own = set()
    for descriptor in glob(f"/proc/{pid}/fd/*"):
        with suppress(OSError):
            own.add(os.readlink(descriptor))
    found = set()
    for table in map(Path, glob("/proc/net/tcp*") + glob("/proc/net/udp") + glob("/proc/net/udp6")):
        for row in map(str.split, table.read_text().splitlines()[1:]):
            if f"socket:[{row[9]}]" in own and (table.name.startswith("udp") or row[3] == _TCP_LISTENING):
                address, port = row[1].split(":")
                found.add((table.name, _address_from(address), int(port, 16)))
    return found


def beyond_loopback(pid):
    return {each for each in listening(pid) if not each[1].is_loopback}


def _address_from(digits):
    """The kernel prints each four bytes as a number, in this machine's byte order."""
    words = (bytes.fromhex(digits[at : at + 8])[::-1] for at in range(0, len(digits), 8))
    return ipaddress.ip_address(b"".join(words))
