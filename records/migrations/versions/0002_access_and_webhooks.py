"""Tokens, browser sessions, pending receipts and webhooks."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, String, Text

revision = "0002"
down_revision = "0001"


def _key(name: str) -> Column[str]:
    return Column(name, String, primary_key=True)


def _needed(name: str) -> Column[str]:
    return Column(name, Text if name in ("body", "answer") else String, nullable=False)


def upgrade() -> None:
    op.create_table("tokens", _key("id"), _needed("digest"), _needed("body"), Column("revoked_at", String))
    op.create_index("tokens_by_digest", "tokens", ["digest"], unique=True)
    op.create_table("sessions", _key("digest"), _needed("token"), Column("expires", BigInteger, nullable=False))
    op.create_table("pending", _key("message"), _needed("body"))
    op.create_table(
        "webhooks", _key("id"), _needed("secret"), _needed("body"), Column("removed", Boolean, nullable=False)
    )
    op.create_table(
        "deliveries",
        _key("webhook"),
        Column("notice", BigInteger, primary_key=True, autoincrement=False),
        _needed("status"),
        Column("attempts", Integer, nullable=False),
        _needed("answer"),
    )
