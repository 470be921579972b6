"""Withdrawn invitations, and what became of each link."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("invitations", sa.Column("used_from", sa.String))
    op.add_column("invitations", sa.Column("mail_fault", sa.Text))
    op.create_table(
        "withdrawn_invitations",
        sa.Column("serial", sa.Integer, primary_key=True),
        sa.Column("fund", sa.String, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
    )
