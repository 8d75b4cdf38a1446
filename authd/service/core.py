"""The parts of a running daemon, and what its requests have in common."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from prometheus_client import CollectorRegistry

from authd.errors import SettingsError
from authd.service.calibrator import HEADSETS, Calibrator
from authd.service.capture import Capture, UploadedCapture
from authd.service.gallery import Gallery
from authd.service.presence import Grants
from authd.service.rejections import OpenRejections
from authd.service.stations import Station, choose_station
from authd.service.trail import Trail
from authd.service.upkeep import Upkeep
from authd.settings import Settings
from authd.store.audit import Entry
from authd.store.core import Store
from authd.store.tokens import Token
from drivers.signal import Recording
from models.errors import TooFewPeopleError, UnsupportedTargetError
from models.methods import create_method

log = logging.getLogger(__name__)

_LOOSE_FAR = 0.05
_DRIVER_HEADSETS = {"thinkgear": "mindwave", "lsl": "muse"}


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
        self.registry = CollectorRegistry()
        self.trail = Trail(store, self.registry)
        self.calibrator = Calibrator(store, self.method, self.policy)
        self.gallery = Gallery(store, self.method)
        self.upkeep = Upkeep(store, self.gallery, self.calibrator, settings.store.audit_days, self.stopping)
        self.rejections = OpenRejections()
        self.grants = Grants()
        self._check_policy()

    def start(self) -> None:
        for station in self.stations.values():
            station.start()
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
        station = choose_station(self.stations, call.device)
        entry.device, entry.source = station.name, station.source
        return station

    @contextmanager
    def capture(self, call: Call, station: Station | None, action: str) -> Iterator[Capture]:
        if station is None:
            yield UploadedCapture(call.recordings, self.policy.max_verify_seconds)
        else:
            with station.capture(action, call.is_cancelled) as capture:
                yield capture

    def _check_policy(self) -> None:
        if self.policy.rule == "published":
            if not self.method.has_published_rule:
                raise SettingsError(f'{self.policy.method} has no published rule; use rule = "calibrated".')
            log.warning("The published rule of %s holds no false accept rate.", self.policy.method)
            return
        kinds = {
            getattr(each, "headset", _DRIVER_HEADSETS.get(each.driver))
            for each in self.settings.devices.values()
        }
        for headset in [headset for headset in HEADSETS if headset in kinds] or HEADSETS:
            self._announce_threshold(headset)

    def _announce_threshold(self, headset: str) -> None:
        try:
            with self.store.read() as transaction:
                threshold = self.calibrator.in_force(transaction, headset)
        except UnsupportedTargetError as error:
            raise SettingsError(f"policy.target_far on a {headset}: {error}") from None
        except TooFewPeopleError:
            log.info("%s takes its %s threshold from the enrolled people.", self.policy.method, headset)
            return
        rates = self.calibrator.implied_rates(headset, threshold.value)
        log.log(
            logging.WARNING if rates is None or rates.far >= _LOOSE_FAR else logging.INFO,
            "The %s threshold is %.3g (%s), which implies %s. Higher is stricter.",
            headset,
            threshold.value,
            threshold.source,
            f"a false accept rate of about {rates.far:.1%}"
            if rates
            else "a false accept rate known only on site",
        )
