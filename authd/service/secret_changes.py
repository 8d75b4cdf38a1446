"""Saves a changed user, together with all that must follow when a secret is set, replaced or removed.

A secret is usually replaced because someone else has learned it. If they signed in with it, the template has
learned their EEG too, so the visits that the secret vouched for go with it.
"""

from dataclasses import replace

from authd.store import changes, lockouts, users, visits
from authd.store.core import Transaction
from authd.store.tokens import Token
from authd.store.users import SECRETS, User


def save_changed_user(transaction: Transaction, token: Token, before: User, after: User) -> int:
    """Store `after` in place of `before`, and return how many visits went with a secret. It needs a write.

    If any went, call `Database.wipe_journal` once the write has committed.
    """
    changed_secrets = [secret for secret in SECRETS if before.hash_of(secret) != after.hash_of(secret)]
    if "pictures" in changed_secrets and token.is_admin:
        # Whoever enrolled a newcomer could otherwise deal again, and so undo what an administrator has done.
        after = replace(after, admin_chose_pictures=True)
    users.save(transaction, after)
    for subject in changes.between(before, after):
        changes.note(transaction, after, subject)

    visits_dropped = 0
    for secret in changed_secrets:
        if before.hash_of(secret) is not None:
            visits_dropped += visits.drop_vouched_by(transaction, after, secret)
        lockouts.clear_wrong(transaction, after.id, secret)
        if after.hash_of(secret) is not None:
            # Someone who is locked out for a forgotten secret must be able to use the new one at once.
            lockouts.clear_failures(transaction, after.id)
    return visits_dropped
