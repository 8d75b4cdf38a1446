"""The parts of a running daemon."""

import logging
import threading

from prometheus_client import CollectorRegistry

from authd.capture.diagnosis import judge_of_streams
from authd.service.audit import Auditor
from authd.service.background.gallery import Gallery
from authd.service.background.maintenance import Maintenance
from authd.service.devices.checkups import Checkups
from authd.service.devices.managed import ManagedDevice
from authd.service.devices.presence import Grants
from authd.service.devices.states import DeviceStates
from authd.service.policy_check import check_policy
from authd.service.thresholds.automatic import AutomaticThresholds
from authd.service.thresholds.in_force import Thresholds
from authd.service.verification.rejections import OpenRejections
from authd.service.webhooks import Webhooks
from authd.settings import Settings
from authd.store import census
from authd.store.core import Store
from models.answers.model import answer_model_in
from models.methods import create_method

log = logging.getLogger(__name__)


class Service:
    """Holds all that requests share. Building it raises `SettingsError` for a policy that cannot be held."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings = settings
        self.policy = settings.policy
        self.store = store
        self.stopping = threading.Event()
        self.method = create_method(self.policy.method, self.policy.priors)
        self.presence_method = judge_of_streams(self.policy.priors)
        self.answer_model = answer_model_in(self.policy.priors)
        self.devices = {
            name: ManagedDevice(name, config, self.policy) for name, config in settings.devices.items()
        }
        readers = [each.reader for each in self.devices.values()]
        self._device_states = DeviceStates(settings, readers)
        self._checkups = Checkups(settings, readers, self.presence_method)
        self.registry = CollectorRegistry()
        self.audit = Auditor(store, self.registry)
        self.webhooks = Webhooks(settings, self.registry)
        self.thresholds = Thresholds(self.method, self.policy)
        self.gallery = Gallery(store, self.method)
        automatic = AutomaticThresholds(store, self.thresholds)
        self.maintenance = Maintenance(
            store, self.gallery, automatic, settings.store.audit_days, self.stopping
        )
        self.rejections = OpenRejections()
        self.grants = Grants()
        census.complete(store)
        for remark in check_policy(settings, self.method, store):
            log.log(logging.WARNING if remark.is_warning else logging.INFO, "%s", remark.text)

    def start(self) -> None:
        """Start reading the headsets, and start the background thread."""
        for device in self.devices.values():
            device.start()
        self._checkups.start()
        self._device_states.write()
        self.maintenance.start()

    def stop(self) -> None:
        """Cancel what is under way, and stop the headsets. They stop side by side, as each may be slow."""
        self.stopping.set()
        self._checkups.stop()
        stoppers = [threading.Thread(target=each.reader.stop, daemon=True) for each in self.devices.values()]
        for stopper in stoppers:
            stopper.start()
        for stopper in stoppers:
            stopper.join()
