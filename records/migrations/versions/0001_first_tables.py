"""The first tables."""

import uuid

from alembic import op
from sqlalchemy import Boolean, Column, Integer, LargeBinary, String, Text, UniqueConstraint

from records.schema import Serial, forbid_changes

revision = "0001"
down_revision = None


def _needed(*names: str) -> list[Column[str]]:
    return [Column(name, Text if name == "body" else String, nullable=False) for name in names]


def _optional(*names: str) -> list[Column[str]]:
    return [Column(name, String) for name in names]


def _key(name: str) -> Column[str]:
    return Column(name, String, primary_key=True)


def _number() -> Column[int]:
    return Column("number", Integer, primary_key=True, autoincrement=False)


def _serial() -> Column[int]:
    return Column("serial", Serial, primary_key=True)


def upgrade() -> None:
    settings = op.create_table("settings", _key("name"), *_needed("value"))
    op.bulk_insert(settings, [{"name": "id", "value": uuid.uuid4().hex[:12]}])
    op.create_table("batches", _key("workflow"), _number(), *_needed("digest"))
    op.create_table("journal", _key("fund"), _number(), *_needed("kind", "body"), *_optional("case_id"))
    op.create_table("notices", _serial(), *_needed("fund", "body"), *_optional("member", "case_id"))
    op.create_index("notices_by_member", "notices", ["fund", "member"])
    about = _optional("member", "case_id")
    op.create_table("receipts", _serial(), *_needed("fund", "message", "key", "status", "body"), *about)
    op.create_index("receipts_by_message", "receipts", ["message"])
    op.create_index("receipts_by_key", "receipts", ["fund", "key"])
    once = UniqueConstraint("fund", "kind", "id", name="documents_once")
    op.create_table("documents", _serial(), *_needed("fund", "kind", "id", "body"), *_optional("case_id"), once)
    op.create_table(
        "runs",
        _key("run"),
        *_needed("fund", "workflow"),
        Column("closing", Boolean, nullable=False),
        Column("closed", Boolean, nullable=False),
        Column("events", Integer, nullable=False),
        Column("history", LargeBinary),
    )
    op.create_table("files", _key("sha256"), Column("data", LargeBinary, nullable=False))
    forbid_changes(op.get_bind())
