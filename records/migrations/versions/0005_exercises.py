"""Exercises, with their scripts and invitations."""

from alembic import op
from sqlalchemy import Column, Integer, String, Text

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table("exercises", Column("fund", String, primary_key=True), Column("body", Text, nullable=False))
    op.create_table(
        "scripted_events",
        Column("serial", Integer, primary_key=True),
        Column("fund", String, nullable=False),
        Column("number", Integer, nullable=False),
        Column("body", Text, nullable=False),
    )
    op.create_table(
        "invitations",
        Column("fund", String, primary_key=True),
        Column("email", String, primary_key=True),
        Column("digest", String, nullable=False, unique=True),
        Column("body", Text, nullable=False),
        Column("used_at", String),
        Column("signed_in", String),
        Column("told", Integer, nullable=False),
    )
