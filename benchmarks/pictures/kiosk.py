"""The daemon's service and store in this process, reading an assembled wearer as fast as it can."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from authd.challenges.feedback import Practice
from authd.service import accounts
from authd.service.calls import Call
from authd.service.core import Service
from authd.service.enrolment.enrol import enrol
from authd.service.practice import practise
from authd.service.thresholds.in_force import Thresholds
from authd.service.verification.verify import VerifyResponse, verify
from authd.settings import PolicySettings, Settings, StoreSettings
from authd.store import lockouts, tokens, visits
from authd.store.core import Store, open_store
from benchmarks.pictures.wearer import Wearer
from drivers.config import SimulatedConfig
from drivers.device import Device, Subscription
from drivers.signal import Block, Recording
from models.answers.cues import Cue
from models.errors import PoorSignalError
from models.methods.population import Population


class Worn(Device):
    """Its own subscription, with no thread and no clock."""

    def __init__(self, wearer: Wearer) -> None:
        super().__init__("desk", "assembled", lambda: (each for each in [wearer.profile]), synthetic="replay")
        self._wearer, self.profile = wearer, wearer.profile

    @property
    def position(self) -> int:
        return self._wearer.position

    def subscribe(self) -> Subscription:
        return cast(Subscription, self)

    def read(self, timeout: float, rows: int = 1, *, most: int | None = None) -> Block:
        return self._wearer.take(rows if timeout else 0)

    def see(self, picture: str, position: int) -> None:
        self._wearer.see(picture)


class Kiosk:
    def __init__(self, settings: Settings, store: Store, method: Population) -> None:
        self._service = service = Service(settings, store)
        service.method, service.thresholds = method, Thresholds(method, settings.policy)
        with store.write() as transaction:
            self._token = tokens.create(transaction, "admin", "benchmark")[0]

    def enrol(self, user_id: str, recordings: Sequence[Recording]) -> list[str]:
        """Returns their pictures."""
        enrol(self._service, Call(self._token, bool, None, recordings), user_id=user_id)
        return accounts.deal_pictures(self._service, self._token, user_id).pictures

    def practise(self, wearer: Wearer, pictures: Sequence[str], pace: float) -> Practice | None:
        """Run a practice of the whole deck. None is poor signal."""
        self._service.devices["desk"].reader = Worn(wearer)
        call = Call(self._token, bool, "desk")
        with suppress(PoorSignalError):
            return practise(self._service, call, pictures, is_short=False, picture_seconds=pace)
        return None

    def listening(self, on_cue: Callable[[Cue], None]) -> AbstractContextManager[None]:
        """Follow the cues during a `with` block, as a page or an onlooker does."""
        return self._service.devices["desk"].cues.listening(on_cue)

    def challenge(self, user_id: str, wearer: Wearer, pace: float | None = None) -> VerifyResponse | None:
        """Always a first attempt: its failure and its learned visit are undone. None is poor signal."""
        service = self._service
        service.devices["desk"].reader = Worn(wearer)
        try:
            return verify(
                service, Call(self._token, bool), user_id=user_id, challenge=True, picture_seconds=pace
            )
        except PoorSignalError:
            return None
        finally:
            with service.store.write() as transaction:
                lockouts.clear(transaction, user_id)
                learned = visits.of_name(transaction, user_id)[1:]
            for visit in learned:
                accounts.remove_visit(service, self._token, user_id, visit.id)


@contextmanager
def kiosk_with(method: Population | None = None, **policy: Any) -> Iterator[Kiosk]:
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings.model_construct(
            store=StoreSettings(state_dir=Path(folder)),
            devices={"desk": SimulatedConfig()},
            policy=PolicySettings(headset_failures=10**6, **policy),
        )
        with closing(open_store(settings.store)) as store:
            yield Kiosk(settings, store, method or Population())
