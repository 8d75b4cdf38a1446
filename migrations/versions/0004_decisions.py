"""The feed of decisions, one-time codes, limits on tokens, and a count of wrong PINs.

A user's sealed record may now also hold a display name, a suspension and the token that enrolled them.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("tokens", sa.Column("expires_at", sa.Double))
    op.add_column("tokens", sa.Column("device", sa.Text))
    op.add_column("lockouts", sa.Column("pin_failures", sa.Integer, nullable=False, server_default="0"))
    op.add_column("lockouts", sa.Column("pin_failed_at", sa.Double, nullable=False, server_default="0"))
    op.create_table(
        "codes",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("tries_left", sa.Integer, nullable=False),
        sa.Column("sealed", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "decisions",
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("sealed", sa.LargeBinary, nullable=False),
    )
