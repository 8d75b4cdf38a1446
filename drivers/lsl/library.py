"""pylsl, loaded only when needed and told to keep discovery on this machine before it does anything."""

import ctypes
import threading
from typing import Any

from drivers.errors import DeviceError

LOOPBACK, ANY_ADDRESS = "127.0.0.1", "0.0.0.0"
# Every outlet listens for queries at the shared port, but only one of a machine's gets each. So each also
# takes a port of its own from the range.
SHARED_PORT = 16571
OUTLET_PORTS = range(16572, 16572 + 64)

_lock = threading.Lock()
_loaded: Any = None


def config_text() -> str:
    """liblsl ignores a malformed file and then searches the whole site, so this is never read from disk.

    Without 127.0.0.1 among the known peers, only one of several local streams would answer.
    """
    return (
        "[ports]\nIPv6 = disable\nPortRange = 64\n"
        "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\nMachineAddresses = {127.0.0.1}\n"
        "[lab]\nKnownPeers = {127.0.0.1}\n"
        "[log]\nlevel = -3\n"
    )


def load_pylsl() -> Any:
    global _loaded
    with _lock:
        if _loaded is None:
            try:
                import pylsl

                pylsl.set_config_content(config_text())
            except (ImportError, RuntimeError, OSError, AttributeError):
                raise DeviceError(
                    "An LSL stream needs liblsl 1.17.7 or later, which could not be loaded; install it from "
                    "github.com/sccn/liblsl and set PYLSL_LIB to the library's path. "
                    "The `muse` and `replay` drivers work without it."
                ) from None
            _loaded = pylsl
        return _loaded


def has_liblsl() -> bool:
    """pylsl brings it only for some processors, and 64-bit ARM is not among them."""
    try:
        load_pylsl()
    except DeviceError:
        return False
    return True


def stream_from_xml(xml: bytes) -> Any:
    """Return the `StreamInfo` that this text describes, or None if it describes none.

    pylsl wraps neither this function of liblsl nor the next.
    """
    pylsl = load_pylsl()
    parse = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)(("lsl_streaminfo_from_xml", pylsl.lib.lib))
    handle = parse(xml)
    stream = pylsl.StreamInfo(handle=handle) if handle else None
    return stream if stream is not None and stream.uid() else None


def matches_query(stream: Any, query: bytes) -> bool:
    """Say whether a `StreamInfo` is among those that a reader's query asks for."""
    signature = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_char_p)
    return bool(signature(("lsl_stream_info_matches_query", load_pylsl().lib.lib))(stream.obj, query))
