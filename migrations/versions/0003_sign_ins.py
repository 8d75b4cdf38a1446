"""The audit trail records how long an action took, and how many visits a verified user had."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("audit", sa.Column("seconds_taken", sa.Double))
    op.add_column("audit", sa.Column("visits", sa.Integer))
