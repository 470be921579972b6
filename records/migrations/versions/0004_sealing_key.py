"""The key that seals bids."""

from alembic import op

from records.schema import sealing_key, settings

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.bulk_insert(settings, [sealing_key()])
