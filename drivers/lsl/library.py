"""pylsl, loaded only when needed and told to keep discovery on this machine before it does anything."""

import threading
from collections.abc import Iterable
from typing import Any

from drivers.errors import DeviceError

_lock = threading.Lock()
_peers: set[str] = set()
_loaded: Any = None


def config_text(peers: Iterable[str] = ()) -> str:
    """liblsl ignores a malformed file and then searches the whole site, so this is never read from disk.

    Without 127.0.0.1 among the known peers, only one of several local streams would answer.
    """
    known = ", ".join(["127.0.0.1", *sorted(peers)])
    return (
        "[ports]\nIPv6 = disable\nPortRange = 64\n"
        "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\nMachineAddresses = {127.0.0.1}\n"
        f"[lab]\nKnownPeers = {{{known}}}\n"
        "[tuning]\nMulticastMinRTT = 0.05\nUnicastMinRTT = 0.15\nContinuousResolveInterval = 0.2\n"
        # Each wave of a search holds one of the ports that bridges need, for this long.
        "MulticastMaxRTT = 0.4\nUnicastMaxRTT = 0.4\n"
        "[log]\nlevel = -3\n"
    )


def add_peers(peers: Iterable[str]) -> None:
    """liblsl reads its settings once for each process, so this has an effect only before its first use."""
    with _lock:
        if _loaded is None:
            _peers.update(peers)


def known_peers() -> frozenset[str]:
    return frozenset(_peers)


def load_pylsl() -> Any:
    global _loaded
    with _lock:
        if _loaded is None:
            try:
                import pylsl

                pylsl.set_config_content(config_text(_peers))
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
