"""A user's sealed record may hold pictures, and a visit may have been learned by them.

No table changes. The revision makes a release that cannot read such records refuse the store.
"""

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """Records without pictures open as they are."""
