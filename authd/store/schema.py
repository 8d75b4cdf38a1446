"""The tables. A change here needs a revision in `migrations/versions`.

A table with a `sealed` column has two entries in its `info`. `bound` lists the columns that the encryption
also covers, so that the sealed value opens in that row only. Changing that list would make every stored row
unreadable. `remedy` is what an operator is told to do about a damaged row.

Times are Unix seconds. Each table but `meta` has a module of the same name, which has its queries.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()

# Named values, in the clear: the id of the key in use, the users' generation, the notes of `clock`, and how
# far pruning has got.
meta = Table(
    "meta",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

users = Table(
    "users",
    metadata,
    Column("id", Text, primary_key=True),
    # Random, so that the rows of a deleted user do not fit a later one of the same name.
    Column("uid", Text, nullable=False, unique=True),
    # Random, and replaced whenever the user's visits change.
    Column("revision", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("sealed", LargeBinary, nullable=False),
    # A summary of the sealed record, for `census` alone.
    Column("has_pin", Boolean),
    Column("pictures_deal", Text),
    Column("has_own_threshold", Boolean),
    info={"bound": ("id", "uid"), "remedy": "Delete the user and enrol them again, or restore a backup."},
)

changes = Table(
    "changes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("user_digest", Text, nullable=False, index=True),  # the SHA-256 of the user's uid
    Column("subject", Text, nullable=False),
    Column("changed_at", Double, nullable=False),
)

# One row for each stored capture of a user. `headset` is the kind of headset, and not a device's name.
visits = Table(
    "visits",
    metadata,
    Column("id", Text, primary_key=True),
    Column("user_uid", Text, ForeignKey("users.uid", ondelete="CASCADE"), nullable=False, index=True),
    Column("headset", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("sealed", LargeBinary, nullable=False),
    Index("ix_visits_headset_id", "headset", "id"),
    info={
        "bound": ("id", "user_uid", "headset"),
        "remedy": "Enrol the user again with mode replace, or restore a backup.",
    },
)

tokens = Table(
    "tokens",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),  # the SHA-256 of the secret
    Column("role", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Column("sealed", LargeBinary, nullable=False),
    Column("expires_at", Double),
    Column("device", Text),
    info={"bound": ("id", "digest", "role"), "remedy": "Create a new token."},
)

codes = Table(
    "codes",
    metadata,
    Column("id", Text, primary_key=True),
    Column("tries_left", Integer, nullable=False),
    Column("sealed", LargeBinary, nullable=False),
    info={"bound": ("id",), "remedy": "Make a new code."},
)

# Here and in `signals`, `user_id` is whatever id was claimed. It need not be enrolled.
lockouts = Table(
    "lockouts",
    metadata,
    Column("user_id", Text, primary_key=True),
    Column("failures", Integer, nullable=False),
    Column("failed_at", Double, nullable=False),
    Column("pin_failures", Integer, nullable=False, server_default="0"),
    Column("pin_failed_at", Double, nullable=False, server_default="0"),
    Column("picture_failures", Integer, nullable=False, server_default="0"),
    Column("picture_failed_at", Double, nullable=False, server_default="0"),
)

# Fingerprints of recent captures, from which no signal can be rebuilt.
signals = Table(
    "signals",
    metadata,
    Column("id", Text, primary_key=True),
    Column("user_id", Text, nullable=False, index=True),
    Column("headset", Text, nullable=False),
    Column("created_at", Double, nullable=False, index=True),
    Column("sealed", LargeBinary, nullable=False),
    info={
        "bound": ("id", "user_id", "headset"),
        "remedy": "Delete the user it belongs to; it also lapses with age.",
    },
)

thresholds = Table(
    "thresholds",
    metadata,
    Column("scope", Text, primary_key=True),
    Column("sealed", LargeBinary, nullable=False),
    info={"bound": ("scope",), "remedy": "Run `eeg-authd calibrate`, or `calibrate --reset`."},
)

audit = Table(
    "audit",
    metadata,
    Column("id", Text, primary_key=True),
    Column("time", Double, nullable=False, index=True),
    Column("action", Text, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("reason", Text),
    Column("user_id", Text, index=True),
    Column("actor", Text, nullable=False),
    Column("kiosk", Text, nullable=False),
    Column("device", Text),
    Column("source", Text),
    Column("factors", Text),
    Column("score", Double),
    Column("threshold", Double),
    Column("seconds_used", Double),
    Column("detail", Text),
    Column("seconds_taken", Double),
    Column("visits", Integer),
)

decisions = Table(
    "decisions",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("sealed", LargeBinary, nullable=False),
    info={"bound": ("number",), "remedy": "The audit trail has the attempt."},
)

SEALED_TABLES = [table for table in metadata.sorted_tables if "bound" in table.info]
