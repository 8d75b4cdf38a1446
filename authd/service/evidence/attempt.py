"""What one verification has gathered. Each step returns a new value, and none is ever changed."""

from dataclasses import dataclass, replace

from authd.decision import Eeg, Evidence, Pictures, Pin
from authd.pictures import Deal
from authd.service.devices.managed import ManagedDevice
from authd.service.evidence.replay_guard import ReplayGuard
from authd.store import users
from authd.store.core import Transaction
from authd.store.users import User
from authd.store.visits import Visit
from drivers.device import Subscription
from models.windows import Array


@dataclass(frozen=True)
class EegCheck:
    result: Eeg = Eeg.NOT_HEARD
    visit: Visit | None = None  # the signal that was scored, ready to be learned
    score: float | None = None
    threshold: float | None = None
    seconds: float | None = None
    guard: ReplayGuard | None = None
    was_replay: bool = False  # at the rejection that this attempt finishes
    subscription: Subscription | None = None  # for presence to go on with
    sought: Array | None = None  # the fingerprint to search for, if not the visit's own


@dataclass(frozen=True)
class PinCheck:
    matched_hash: str | None


@dataclass(frozen=True)
class PictureCheck:
    needs_likeness: bool
    deal: Deal | None = None  # set once the answers have made a guess
    matched_hash: str | None = None

    def result(self, user: User | None) -> Pictures:
        if self.deal is None:
            return Pictures.UNCLEAR
        if user is None or user.pictures_under(self.deal) is None:
            return Pictures.NOT_SET
        return Pictures.RIGHT if self.matched_hash == user.pictures_hash else Pictures.WRONG


@dataclass(frozen=True)
class Attempt:
    id: str
    user_id: str
    user: User | None = None  # as found when the attempt began
    device: ManagedDevice | None = None
    source: str | None = None
    failures: int | None = None  # the count that this attempt's charge left; None until it is charged
    eeg: EegCheck = EegCheck()
    pin: PinCheck | None = None
    pins_tried: int = 0
    pictures: PictureCheck | None = None

    def user_now(self, transaction: Transaction) -> User | None:
        """An administrator may have changed a secret, or deleted the user and given the name to another."""
        user = self.user and users.find(transaction, self.user_id)
        return user if user and self.user and user.uid == self.user.uid else None

    def evidence(self, transaction: Transaction) -> Evidence:
        """What the checks amount to, given the store as it is now."""
        user, eeg = self.user_now(transaction), self.eeg
        is_seen = False
        if eeg.guard and eeg.visit:
            is_seen = eeg.guard.has_seen(
                transaction, eeg.visit.fingerprint if eeg.sought is None else eeg.sought
            )
        if self.pin is None:
            pin = Pin.NOT_GIVEN
        elif user is None or user.pin_hash is None:
            pin = Pin.NOT_SET
        else:
            pin = Pin.RIGHT if self.pin.matched_hash == user.pin_hash else Pin.WRONG
        seen = Evidence(
            user is not None,
            eeg.result,
            eeg.was_replay or is_seen,
            pin,
            is_suspended=bool(user and user.suspended),
            pins_tried=self.pins_tried,
        )
        if self.pictures is None:
            return seen
        return replace(seen, pictures=self.pictures.result(user), needs_likeness=self.pictures.needs_likeness)

    def left_open(self, evidence: Evidence) -> "Attempt":
        """The findings stand: the guard would now find this very capture, and a restore undoes a deletion."""
        user = User(self.user_id) if self.user and not evidence.is_enrolled else self.user  # a uid nobody has
        eeg = replace(self.eeg, guard=None, was_replay=evidence.is_replay)
        # Only an attempt's first PIN may pass through a lock that the attempt caused.
        return replace(self, user=user, eeg=eeg, pin=None, failures=None if self.pin else self.failures)
