"""The state of one verification as it unfolds."""

from dataclasses import dataclass

from authd.service.stations import Station
from authd.store.audit import Entry
from authd.store.users import User
from authd.store.visits import Visit
from drivers.device import Subscription


@dataclass
class Attempt:
    id: str
    user_id: str
    entry: Entry
    user: User | None = None
    was_deleted: bool = False
    station: Station | None = None
    subscription: Subscription | None = None
    # The count of failures that this attempt's charge left; None until it has looked at any evidence.
    failures: int | None = None
    # The signal that was scored, ready to be learned.
    visit: Visit | None = None
    has_template: bool = False
    eeg_matched: bool = False
    replayed: bool = False
    pin_matched: bool | None = None

    @property
    def eeg_passed(self) -> bool:
        return self.eeg_matched and not self.replayed
