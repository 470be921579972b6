"""The stage that each workflow has due."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("workflows", sa.Column("due", sa.String))
