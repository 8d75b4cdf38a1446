"""What one verification has found so far, and the evidence that this amounts to."""

from dataclasses import dataclass, field, replace

from authd.decision import Eeg, Evidence, Pictures, Pin, decide
from authd.pictures import Deal
from authd.service.devices.managed import ManagedDevice
from authd.service.replay_guard import ReplayGuard
from authd.settings import PolicySettings
from authd.store import changes, users
from authd.store.core import Store, Transaction
from authd.store.users import User
from authd.store.visits import Visit
from drivers.device import Subscription
from models.windows import Array


@dataclass(frozen=True)
class HeardEeg:
    """The EEG that an attempt has heard, with all that is needed to check it for a replay."""

    visit: Visit  # as it is scored, and as it may be learned
    sought_fingerprint: Array  # what the guard searches for
    guard: ReplayGuard | None  # None only if the site has turned the check off, or it is already done
    subscription: Subscription | None  # for presence to go on with; an upload has none

    def is_replay(self, transaction: Transaction) -> bool:
        return self.guard is not None and self.guard.has_seen(transaction, self.sought_fingerprint)


@dataclass
class EegCheck:
    """How the EEG has fared. Only `result` and `heard` count, and the numbers are for the audit trail."""

    result: Eeg = Eeg.NOT_HEARD
    heard: HeardEeg | None = None
    score: float | None = None
    threshold: float | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class PinCheck:
    """A PIN that was given. It keeps the hash that matched, since the user's may change before the end."""

    matched_hash: str | None

    def result(self, user: User | None) -> Pin:
        if user is None or user.pin_hash is None:
            return Pin.NOT_SET
        return Pin.RIGHT if self.matched_hash == user.pin_hash else Pin.WRONG


@dataclass
class ChallengeCheck:
    """A challenge that was begun. Like `PinCheck`, it keeps the hash that its guess matched."""

    deal: Deal
    needs_likeness: bool
    has_guess: bool = False
    is_locked: bool = False  # whether the guess came while the name's pictures were locked
    matched_hash: str | None = None

    def result(self, user: User | None) -> Pictures:
        if not self.has_guess:
            return Pictures.UNCLEAR
        if self.is_locked:
            return Pictures.LOCKED
        if user is None or user.pictures_hash_for(self.deal) is None:
            return Pictures.NOT_SET
        return Pictures.RIGHT if self.matched_hash == user.pictures_hash else Pictures.WRONG


@dataclass
class Attempt:
    """The notes of one verification, which belong to its thread.

    Each step writes here as soon as it has found something. If a fault then ends the attempt, what was
    already weighed is still recorded and still counts.
    """

    id: str
    user_id: str  # as claimed
    token_id: str  # of the caller who began it
    user: User | None = None  # as found when the attempt began
    matching_changes: int = 0  # how often that user had lost visits or had their threshold changed by then
    device: ManagedDevice | None = None  # None for an upload
    source: str | None = None
    is_charged: bool = False  # whether this request's failure is stored already
    is_reopened: bool = False  # whether this request's PIN finishes an earlier rejection
    failures: int | None = None  # the name's count, as this attempt's last charge left it
    eeg: EegCheck = field(default_factory=EegCheck)
    was_replay: bool = False  # as found at the rejection that a PIN now finishes
    challenge: ChallengeCheck | None = None
    pin: PinCheck | None = None
    pins_tried: int = 0

    def user_now(self, transaction: Transaction) -> User | None:
        """Return the claimed user as the store now has them, or None if they are gone.

        During the attempt, an administrator may have changed a secret, or deleted the user and given the name
        to someone else.
        """
        if self.user is None:
            return None
        user = users.find(transaction, self.user_id)
        return user if user and user.uid == self.user.uid else None

    def evidence(self, transaction: Transaction) -> Evidence:
        """Return what the checks amount to, given the store as it is now."""
        user = self.user_now(transaction)
        is_replay = self.eeg.heard is not None and self.eeg.heard.is_replay(transaction)
        return Evidence(
            is_enrolled=user is not None,
            is_suspended=user is not None and user.suspended,
            eeg=self._eeg_result(transaction),
            is_replay=is_replay or self.was_replay,
            pin=self.pin.result(user) if self.pin else Pin.NOT_GIVEN,
            pins_tried=self.pins_tried,
            pictures=self.challenge.result(user) if self.challenge else Pictures.NOT_ASKED,
            needs_likeness=self.challenge is not None and self.challenge.needs_likeness,
        )

    def _eeg_result(self, transaction: Transaction) -> Eeg:
        """Return how the EEG fared. A likeness is void once a visit or threshold behind it may have gone."""
        if self.user is None or self.eeg.result not in (Eeg.LIKENESS, Eeg.MATCH):
            return self.eeg.result
        is_outdated = changes.count(transaction, self.user, changes.OF_MATCHING) != self.matching_changes
        return Eeg.NO_MATCH if is_outdated else self.eeg.result

    def would_pass(self, store: Store, policy: PolicySettings) -> bool:
        """Say whether the evidence so far is enough. This only ends a capture early, and lets nobody in."""
        with store.read() as transaction:
            evidence = self.evidence(transaction)
        return decide(policy.pin, evidence, pictures=policy.pictures, is_admin=False).outcome == "accept"

    def left_open(self, evidence: Evidence) -> "Attempt":
        """Return a copy of a rejected attempt that a PIN may finish. What `evidence` found still stands."""
        copy = replace(
            self,
            eeg=replace(self.eeg),
            pin=None,
            was_replay=evidence.is_replay,
            is_charged=False,
            is_reopened=True,
        )
        if self.eeg.heard:
            # The rejection has remembered this capture, so the guard would now take it for a replay.
            copy.eeg.heard = replace(self.eeg.heard, guard=None)
        if self.user and not evidence.is_enrolled:
            # The user was deleted. `User` draws a new uid, which not even a restored backup will hold.
            copy.user = User(self.user_id)
        if self.pin:
            # The first PIN is let through a lock that this very attempt caused. Forgetting the charge
            # makes each later PIN obey that lock.
            copy.failures = None
        return copy
