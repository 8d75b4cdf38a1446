"""Puts the errors of BlueZ and bleak into words that name the cause and its remedy.

One error can mean different things. `InProgress` from a scan is a stuck adapter, since each program has a
scan of its own, while from a connection it is another program's attempt.
"""

from collections.abc import Mapping

from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason, BleakError
from dbus_fast import DBusFastError

_MOST_QUOTED_CHARACTERS = 100
# What bleak and the system bus raise. `TimeoutError` is an `OSError`.
FAULTS = (BleakError, DBusFastError, OSError, EOFError)

_NO_SERVICE = (
    "There is no Bluetooth adapter, or BlueZ is not running; attach one and start bluetooth.service."
)
_NO_ANSWER = "BlueZ does not answer; restart bluetooth.service."
_NO_ADAPTER = "There is no Bluetooth adapter that can use Bluetooth LE; attach one."
_ADAPTER_OFF = "The Bluetooth adapter is off; run `rfkill unblock bluetooth` and `bluetoothctl power on`."
_RESET = "unplug it and plug it in again, or run `systemctl restart bluetooth`"
_ADAPTER_STUCK = f"The Bluetooth adapter is stuck, and refuses to scan; {_RESET}."
_DENIED = "This user may not use Bluetooth; add it to the bluetooth group and restart."

# Each table has messages by the words that an error holds, in lower case and without spaces or dashes.
# The first entry that matches wins.
_Messages = Mapping[tuple[str, ...], str]
_OF_THE_MACHINE: _Messages = {
    ("accessdenied",): _DENIED,
    ("serviceunknown", "namehasnoowner", "nosuchadapter"): _NO_SERVICE,
    ("adapter'hci",): _NO_SERVICE,  # bleak's "adapter 'hci0' not found", once it has been unplugged
    ("noreply",): _NO_ANSWER,
    ("notready", "notpowered", "rfkill"): _ADAPTER_OFF,
    ("requiresbluez",): "This machine's BlueZ is too old; install version 5.55 or later.",
}
_OF_A_SCAN: _Messages = {
    ("inprogress", "busy"): _ADAPTER_STUCK,
    ("notsupported",): _NO_ADAPTER,
    ("notauthorized", "notpermitted"): _DENIED,
    ("unknownobject",): _NO_SERVICE,
}
_OF_A_LINK: _Messages = {
    (
        "brconnection",
    ): "{address} does not answer as a Bluetooth LE device; check that `address` is a Muse's.",
    ("connectionlimit",): "The Bluetooth adapter can hold no more connections; disconnect another device.",
    ("connectionbusy", "error.busy", "createsocket", "badsocket", "memoryallocation"): (
        f"The Bluetooth adapter cannot open a connection; {_RESET}."
    ),
    ("inprogress", "alreadyconnected", "acquired"): (
        "The Muse {address} is in use by another program; stop that one, or if there is none, "
        "run `systemctl restart bluetooth`."
    ),
    ("authentication", "keymissing", "notpaired", "notauthorized", "notpermitted"): (
        "The Muse {address} refuses this machine's pairing, and needs none; "
        "run `bluetoothctl remove {address}`."
    ),
    ("abort", "connectiontimeout", "linklayer", "devicedisconnected"): (
        "The link to the Muse {address} broke as it was being made; charge the headset, bring it closer, "
        "and keep the adapter away from Wi-Fi and USB 3 devices."
    ),
}


def why_no_service(error: Exception) -> str:
    """Say why BlueZ could not be asked which devices it knows."""
    if isinstance(error, TimeoutError):
        return _NO_ANSWER
    return _message_for(error, _OF_THE_MACHINE) or _NO_SERVICE


def why_no_scan(error: Exception) -> str:
    """Say why a scan failed. No headset has a part in that, so the cause is always on this machine."""
    if isinstance(error, BleakBluetoothNotAvailableError):
        is_off = error.reason == BleakBluetoothNotAvailableReason.POWERED_OFF
        return _ADAPTER_OFF if is_off else _NO_ADAPTER
    if not isinstance(error, BleakError):
        return why_no_service(error)
    known = _message_for(error, _OF_THE_MACHINE) or _message_for(error, _OF_A_SCAN)
    return known or f"The Bluetooth adapter cannot scan ({_as_stated(error)}); {_RESET}."


def why_no_link(error: Exception, address: str) -> str:
    """Say why a Muse that was found could not be connected, or could not be told to start."""
    if isinstance(error, TimeoutError):
        cause = "no answer"
    elif not isinstance(error, BleakError):
        return why_no_service(error)
    elif known := _message_for(error, _OF_THE_MACHINE) or _message_for(error, _OF_A_LINK):
        return known.format(address=address)
    else:
        cause = _as_stated(error)
    return f"Cannot connect to the Muse {address} ({cause}); switch it off and on again."


def _message_for(error: Exception, messages: _Messages) -> str | None:
    text = str(error).casefold().replace(" ", "").replace("-", "")
    return next((message for words, message in messages.items() if any(each in text for each in words)), None)


def _as_stated(error: Exception) -> str:
    """Return the error's own words, less the name that BlueZ gives to every failure that has no other."""
    words = " ".join(str(error).removeprefix("[org.bluez.Error.Failed] ").split())
    return words[:_MOST_QUOTED_CHARACTERS] or type(error).__name__
