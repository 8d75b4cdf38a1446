"""A list of the changes to each user's access, a count of wrong pictures, and a summary of each user.

The list is begun from the audit trail, so that a change made under an earlier release outlasts a restore.
A visit's sealed record may now also name the secrets that vouched for it.
"""

import hashlib

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_SUBJECT_BY_ACTION = {
    "pictures.deal": "pictures",
    "pictures.remove": "pictures",
    "visit.remove": "visits",
}
# The detail of a "user.update" lists the fields that were sent, as in "pin, suspended=True".
_SUBJECT_BY_FIELD = {
    "pin": "pin",
    "suspended": "suspension",
    "threshold": "threshold",
    "target_far": "threshold",
}
# An entry from before a user was enrolled is about someone else who had their id.
_DONE_TO_USERS = sa.text(
    "SELECT audit.id, audit.time, audit.action, audit.detail, users.uid "
    "FROM audit JOIN users ON users.id = audit.user_id "
    "WHERE audit.outcome = 'done' AND audit.time > users.created_at"
)


def upgrade() -> None:
    op.add_column("lockouts", sa.Column("picture_failures", sa.Integer, nullable=False, server_default="0"))
    op.add_column("lockouts", sa.Column("picture_failed_at", sa.Double, nullable=False, server_default="0"))
    # These need the key, so they are filled in later.
    op.add_column("users", sa.Column("has_pin", sa.Boolean))
    op.add_column("users", sa.Column("pictures_deal", sa.Text))
    op.add_column("users", sa.Column("has_own_threshold", sa.Boolean))
    changes = op.create_table(
        "changes",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("user_digest", sa.Text, nullable=False, index=True),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("changed_at", sa.Double, nullable=False),
    )
    rows = [
        {
            "id": f"{entry.id} {subject}",  # from the entry's, so that a store and its backups agree on it
            "user_digest": hashlib.sha256(entry.uid.encode()).hexdigest(),
            "subject": subject,
            "changed_at": entry.time,
        }
        for entry in op.get_bind().execute(_DONE_TO_USERS).all()
        for subject in _subjects(entry.action, entry.detail or "")
    ]
    op.bulk_insert(changes, rows)


def _subjects(action: str, detail: str) -> set[str]:
    """Return what the action of an audit entry changed of a user's access."""
    if action == "user.update":
        fields = [part.partition("=")[0] for part in detail.split(", ")]
        return {_SUBJECT_BY_FIELD[field] for field in fields if field in _SUBJECT_BY_FIELD}
    if action == "enroll" and detail.startswith("mode replace"):
        return {"visits"}
    if action in _SUBJECT_BY_ACTION:
        return {_SUBJECT_BY_ACTION[action]}
    return set()
