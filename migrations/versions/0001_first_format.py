"""The first store format."""

from alembic import op
from sqlalchemy import Column, Double, ForeignKey, Integer, LargeBinary, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table("meta", Column("name", Text, primary_key=True), Column("value", Text, nullable=False))
    op.create_table(
        "users",
        Column("id", Text, primary_key=True),
        Column("uid", Text, nullable=False, unique=True),
        Column("revision", Text, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("sealed", LargeBinary, nullable=False),
    )
    op.create_table(
        "visits",
        Column("id", Text, primary_key=True),
        Column("user_uid", Text, ForeignKey("users.uid", ondelete="CASCADE"), nullable=False, index=True),
        Column("headset", Text, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("sealed", LargeBinary, nullable=False),
    )
    op.create_index("ix_visits_headset_id", "visits", ["headset", "id"])
    op.create_table(
        "tokens",
        Column("id", Text, primary_key=True),
        Column("digest", Text, nullable=False, unique=True),
        Column("role", Text, nullable=False),
        Column("name", Text, nullable=False),
        Column("created_at", Double, nullable=False),
        Column("revoked_at", Double),
        Column("sealed", LargeBinary, nullable=False),
    )
    op.create_table(
        "lockouts",
        Column("user_id", Text, primary_key=True),
        Column("failures", Integer, nullable=False),
        Column("failed_at", Double, nullable=False),
    )
    op.create_table(
        "signals",
        Column("id", Text, primary_key=True),
        Column("user_id", Text, nullable=False, index=True),
        Column("headset", Text, nullable=False),
        Column("created_at", Double, nullable=False, index=True),
        Column("sealed", LargeBinary, nullable=False),
    )
    op.create_table(
        "thresholds", Column("scope", Text, primary_key=True), Column("sealed", LargeBinary, nullable=False)
    )
    op.create_table(
        "audit",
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
    )
