"""Says how a user can get in, by putting what is stored of them to the rules in `authd/decision.py`."""

from authd.decision import EegRole, Factor, eeg_part_in_challenge, ways_in
from authd.errors import DamagedRecordError
from authd.service.core import Service
from authd.settings import PolicySettings
from authd.store import visits
from authd.store.core import Transaction
from authd.store.users import User


def ways_in_of(service: Service, transaction: Transaction, user: User) -> list[list[Factor]]:
    """Return each set of factors that lets this user in. A lockout passes, and so is not considered."""
    if user.suspended:
        return []
    policy = service.policy
    held: set[Factor] = set()
    if user.pin_hash is not None:
        held.add("pin")
    try:
        if visits.any_in_use(transaction, user, lambda visit: service.method.can_use(visit.windows)):
            held.add("eeg")
        if user.pictures_hash_for(policy.deal) is not None:
            held.add("pictures")
    except DamagedRecordError:
        pass  # a damaged visit ends every attempt through the headset, even a challenge
    return _ways_with(policy, held, user.target_far or policy.target_far)


def ways_in_at_site(policy: PolicySettings) -> list[list[Factor]]:
    """Return each set of factors that lets in a user who has a template and both secrets."""
    return _ways_with(policy, {"eeg", "pictures", "pin"}, policy.target_far)


def _ways_with(policy: PolicySettings, held: set[Factor], target_far: float) -> list[list[Factor]]:
    # A fixed threshold changes how strictly the EEG is judged, but never its role.
    part = eeg_part_in_challenge(
        policy.pictures, target_far=target_far, guess_chance=policy.deal.chance, has_fixed_threshold=False
    )
    needs_likeness = part.role is EegRole.BACKS_GUESS
    return ways_in(policy.pin, pictures=policy.pictures, held=held, needs_likeness=needs_likeness)
