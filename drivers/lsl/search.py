"""Finds the one LSL stream that a device's settings mean."""

import logging
from collections.abc import Generator
from typing import Any

from drivers.config import LslConfig
from drivers.electrodes import listing
from drivers.errors import DeviceError
from drivers.lsl.library import load_pylsl
from drivers.lsl.resolver import Resolver
from drivers.lsl.streams import Layout, find_layout
from drivers.source import Deadline, Searching

log = logging.getLogger(__name__)

OPEN_SECONDS = 2.0
LOOK_UP_SECONDS = 10.0  # a resolver looks the peers' names up only when it is made
_MOST_REMEMBERED = 100
_LOOKING = Searching("Looking at the LSL streams; wait a moment.", "connecting")


def is_headset_stream(stream: Any) -> bool:
    return bool(stream.type().casefold() == "eeg")


def is_chosen_by(config: LslConfig, stream: Any) -> bool:
    """Say whether these settings could mean this stream."""
    is_named = config.name in (None, stream.name()) and config.source_id in (None, stream.source_id())
    return is_named and is_headset_stream(stream)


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
        """Search until one stream fits, and has had no rival for so long. Two that fit are an error."""
        nothing = _LOOKING
        while True:
            with Resolver(self.config.peers) as resolver:
                look_up, first_answers = Deadline(LOOK_UP_SECONDS), Deadline(rival_seconds)
                rivals = Deadline(rival_seconds)
                while True:
                    fit, reasons = self._sift(resolver.streams())
                    if fit and rivals.passed():
                        return fit
                    if not fit:
                        rivals.renew()
                        if first_answers.passed():
                            nothing = self._why_none(reasons)
                        if self.config.peers and look_up.passed():
                            break
                    yield _LOOKING if fit else nothing

    def _sift(self, streams: list[Any]) -> tuple[tuple[Any, Layout] | None, list[str]]:
        """Return the chosen stream that fits with its layout, if one does, and why the others do not."""
        seen = [(each, self._examine(each)) for each in streams if is_chosen_by(self.config, each)]
        fit = [(stream, layout) for stream, layout in seen if isinstance(layout, Layout)]
        if len(fit) > 1:
            names = listing(sorted(stream.source_id() or stream.name() for stream, _ in fit))
            raise DeviceError(f"Several LSL streams match ({names}); choose one with `name` or `source_id`.")
        return fit[0] if fit else None, [reason for _, reason in seen if isinstance(reason, str)]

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
