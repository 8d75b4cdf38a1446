"""The parts of a running daemon, and what its requests have in common."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from prometheus_client import CollectorRegistry

from authd.device_states import DeviceStates
from authd.devices import choose_device
from authd.service.calibrator import Calibrator
from authd.service.capture import Capture, UploadedCapture
from authd.service.gallery import Gallery
from authd.service.policy_check import check_policy
from authd.service.presence import Grants
from authd.service.rejections import OpenRejections
from authd.service.stations import Station
from authd.service.trail import Trail
from authd.service.upkeep import Upkeep
from authd.settings import Settings
from authd.store.audit import Entry
from authd.store.core import Store
from authd.store.tokens import Token
from drivers.signal import Recording
from models.methods import create_method

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Call:
    """Who asks, and for signal from where: a device by name, or uploaded recordings."""

    token: Token
    is_cancelled: Callable[[], bool]
    device: str | None = None
    recordings: Sequence[Recording] = ()


class Service:
    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings = settings
        self.policy = settings.policy
        self.store = store
        self.stopping = threading.Event()
        self.method = create_method(self.policy.method)
        self.stations = {
            name: Station(name, config, self.policy) for name, config in settings.devices.items()
        }
        self._device_states = DeviceStates(settings, [each.device for each in self.stations.values()])
        self.registry = CollectorRegistry()
        self.trail = Trail(store, self.registry)
        self.calibrator = Calibrator(store, self.method, self.policy)
        self.gallery = Gallery(store, self.method)
        self.upkeep = Upkeep(store, self.gallery, self.calibrator, settings.store.audit_days, self.stopping)
        self.rejections = OpenRejections()
        self.grants = Grants()
        for remark in check_policy(settings, self.method, store):
            log.log(logging.WARNING if remark.is_warning else logging.INFO, "%s", remark.text)

    def start(self) -> None:
        for station in self.stations.values():
            station.start()
        self._device_states.write()
        self.upkeep.start()

    def stop(self) -> None:
        self.stopping.set()
        stoppers = [threading.Thread(target=each.device.stop, daemon=True) for each in self.stations.values()]
        for stopper in stoppers:
            stopper.start()
        for stopper in stoppers:
            stopper.join()

    def station_for(self, call: Call, entry: Entry) -> Station | None:
        """None for an upload. Either way the entry says where the signal comes from."""
        if call.recordings:
            entry.source = "upload"
            return None
        station = self.stations[choose_device(self.stations, call.device)]
        entry.device, entry.source = station.name, station.source
        return station

    @contextmanager
    def capture(self, call: Call, station: Station | None, action: str) -> Iterator[Capture]:
        if station is None:
            yield UploadedCapture(call.recordings, self.policy.max_verify_seconds)
        else:
            with station.capture(action, call.is_cancelled) as capture:
                yield capture
