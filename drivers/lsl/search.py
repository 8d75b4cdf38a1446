"""Finds the one LSL stream that a device's settings mean."""

import logging
import socket
from collections.abc import Generator
from typing import Any

from drivers.config import LslConfig
from drivers.electrodes import listing
from drivers.errors import DeviceError
from drivers.lsl.library import known_peers, load_pylsl
from drivers.lsl.streams import PRIVATE_PREFIX, Layout, find_layout
from drivers.source import Deadline, Searching

log = logging.getLogger(__name__)

OPEN_SECONDS = 2.0
LOOK_UP_SECONDS = 10.0  # liblsl looks the peers' names up only when a search begins
_FORGET_SECONDS = 1.5
_MOST_REMEMBERED = 100
_LOOKING = Searching("Looking at the LSL streams; wait a moment.", "connecting")


def is_headset_stream(stream: Any) -> bool:
    return stream.type().casefold() == "eeg" and not stream.source_id().startswith(PRIVATE_PREFIX)


def layout_of(stream: Any) -> Layout:
    """Raises `DeviceError` for a stream that is no Muse's raw EEG."""
    pylsl, name = load_pylsl(), listing([stream.name()])
    if stream.channel_format() == pylsl.cf_string or not stream.channel_count():
        content = "text" if stream.channel_count() else "no channels"
        raise DeviceError(f"The LSL stream {name} carries {content}; choose the Muse's stream with `name`.")
    info = pylsl.StreamInlet(stream, max_buflen=1, recover=False).info(timeout=OPEN_SECONDS)
    labels, units = [], []
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        labels.append(channel.child_value("label"))
        units.append(channel.child_value("unit"))
        channel = channel.next_sibling()
    return find_layout(info.name(), info.source_id(), info.nominal_srate(), labels, units)


class StreamSearch:
    """Lasts as long as its device, so that each unfit stream is examined and logged once."""

    def __init__(self, config: LslConfig) -> None:
        self.config = config
        self._examined: dict[str, Layout | str] = {}

    def find(self, rival_seconds: float) -> Generator[Searching, None, tuple[Any, Layout]]:
        """Filters here and not in the query, which liblsl builds without escaping."""
        unique = (self.config.source_id or "").startswith(PRIVATE_PREFIX)
        resolver, look_up = self._resolver(), Deadline(LOOK_UP_SECONDS)
        rivals, first_answers, nothing = Deadline(rival_seconds), Deadline(rival_seconds), _LOOKING
        while True:
            seen = [(each, self._examine(each)) for each in resolver.results() if self._matches(each)]
            fit = [(stream, layout) for stream, layout in seen if isinstance(layout, Layout)]
            if len(fit) > 1:
                names = listing(sorted(stream.source_id() or stream.name() for stream, _ in fit))
                raise DeviceError(
                    f"Several LSL streams match ({names}); choose one with `name` or `source_id`."
                )
            if fit and (unique or rivals.passed()):
                return fit[0]
            if not fit:
                rivals.renew()
                if first_answers.passed():
                    nothing = self._why_none([str(reason) for _, reason in seen if reason])
                if self.config.peers and look_up.passed():
                    resolver, look_up = self._resolver(), Deadline(LOOK_UP_SECONDS)
                    first_answers.renew()
            yield _LOOKING if fit else nothing

    def _resolver(self) -> Any:
        return load_pylsl().ContinuousResolver(forget_after=_FORGET_SECONDS)

    def _matches(self, stream: Any) -> bool:
        config = self.config
        if config.source_id and config.source_id.startswith(PRIVATE_PREFIX):
            return bool(stream.source_id() == config.source_id)
        # Another device's peers widen discovery for the whole process.
        in_scope = config.peers or not known_peers() or stream.hostname() == socket.gethostname()
        named = config.name in (None, stream.name()) and config.source_id in (None, stream.source_id())
        return bool(in_scope) and named and is_headset_stream(stream)

    def _examine(self, stream: Any) -> Layout | str | None:
        """Its layout, or why it has none, or None if it does not answer."""
        pylsl, uid = load_pylsl(), stream.uid()
        if uid not in self._examined:
            if len(self._examined) >= _MOST_REMEMBERED:
                del self._examined[next(iter(self._examined))]
            try:
                self._examined[uid] = layout_of(stream)
            except (pylsl.util.LostError, pylsl.util.TimeoutError):
                return None
            except DeviceError as unfit:
                self._examined[uid] = str(unfit)
                log.info("Skipped: %s", unfit)
        return self._examined[uid]

    def _why_none(self, reasons: list[str]) -> Searching:
        if reasons:
            return Searching(min(reasons), "failed")
        given = [(key, getattr(self.config, key)) for key in ("name", "source_id")]
        wanted = " and ".join(f"{key} {value!r}" for key, value in given if value)
        return Searching(
            f"No LSL stream of EEG{wanted and ' with ' + wanted} is found; start the Muse bridge."
        )
