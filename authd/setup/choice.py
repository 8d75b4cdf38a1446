"""Which of the headsets that can be found is the one to set up."""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from authd.errors import DeviceUnavailableError, InvalidRequestError
from authd.setup.tables import Table, is_real, name_of
from drivers.discovery import NOTHING_FOUND, Candidate, bound_address, discover, serial_ports

DONGLE_ID = re.compile(r"[0-9A-Fa-f]{4}")
_DONGLE_ID_IS = "the four hex digits in the headset's battery compartment"
_NONE_OF_THESE = "0"


@dataclass(frozen=True)
class Chooser:
    ask: Callable[[str], str] | None  # None where nobody could answer
    remark: Callable[[str], None]

    def choose(self, configured: Mapping[str, Table], *, is_wanted: bool) -> Table | None:
        """None leaves the devices as they are. A kiosk with a real headset gains another only if asked."""
        faults: list[str] = []
        found = discover(on_fault=lambda fault: faults.append(f"Bluetooth was not searched. {fault}"))
        new = [each for each in _once_each(found) if name_of(each.settings, configured) is None]
        if not new and not configured:
            advice = "Or name it with --muse or --mindwave, or try --simulated muse."
            raise DeviceUnavailableError(" ".join([NOTHING_FOUND, advice, *faults]))
        likely = [each for each in new if each.is_likely]
        is_wanted = is_wanted or not any(map(is_real, configured.values()))
        if is_wanted and len(likely) == 1:
            return self._completed(likely[0])
        if new and self.ask:
            chosen = _pick(new, self.ask, may_decline=bool(configured))
            return self._completed(chosen) if chosen else None
        if not configured or (is_wanted and likely):
            raise _must_choose(new)
        for each in likely:
            self.remark(f"To add another headset that was found, give {_flags(each)}.")
        return None

    def _completed(self, candidate: Candidate) -> Table:
        if not candidate.needs_dongle_id:
            return candidate.settings
        port = candidate.settings["port"]
        if not self.ask:
            raise InvalidRequestError(f"The dongle at {port} needs --dongle-id with {_DONGLE_ID_IS}.")
        question = f"The dongle at {port} needs {_DONGLE_ID_IS}"
        while not DONGLE_ID.fullmatch(dongle_id := self.ask(question)):
            question = "Type four hex digits, such as A05F"
        return candidate.settings | {"dongle_id": dongle_id}


def only_dongle(dongle_id: str) -> Table:
    dongles = [each for each in serial_ports() if each.needs_dongle_id]
    if not dongles:
        raise DeviceUnavailableError("No dongle found; plug it in, or give its port with --mindwave.")
    if len(dongles) > 1:
        raise _must_choose(dongles)
    return dongles[0].settings | {"dongle_id": dongle_id}


def _once_each(found: Sequence[Candidate]) -> list[Candidate]:
    """A MindWave goes by its port if it has one: whoever bound it may have a Python without Bluetooth."""
    bound = {bound_address(each.settings["port"]) for each in found if "port" in each.settings}
    return [each for each in found if each.settings.get("address", "") not in bound]


def _pick(found: Sequence[Candidate], ask: Callable[[str], str], *, may_decline: bool) -> Candidate | None:
    choices: dict[str, Candidate | None] = {str(number): each for number, each in enumerate(found, 1)}
    lines = [f"{number}. {_link(each)[1]}: {each.description}" for number, each in enumerate(found, 1)]
    if may_decline:
        choices[_NONE_OF_THESE] = None
        lines.append(f"{_NONE_OF_THESE}. None: keep the headsets that are set up")
    question = "\n".join([*lines, "Which headset"])
    while (answer := ask(question)) not in choices:
        question = f"Type one of {', '.join(choices)}"
    return choices[answer]


def _must_choose(found: Sequence[Candidate]) -> InvalidRequestError:
    options = "; ".join(f"{_flags(each)} for {each.description}" for each in found)
    return InvalidRequestError(f"Say which headset to use: {options}.")


def _link(candidate: Candidate) -> tuple[str, str]:
    """The flag that names it, and that flag's value."""
    table = candidate.settings
    value = next((table[key] for key in ("address", "port", "source_id") if key in table), "")
    return {"thinkgear": "--mindwave"}.get(candidate.driver, f"--{candidate.driver}"), value


def _flags(candidate: Candidate) -> str:
    return shlex.join(_link(candidate)) + " --dongle-id ID" * candidate.needs_dongle_id
