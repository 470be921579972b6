"""The workflows' states, steps, business keys, news and illnesses."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, LargeBinary, String, Text, text

revision = "0003"
down_revision = "0002"


def _key(name: str, type_: Any = String) -> Column[Any]:
    return Column(name, type_, primary_key=True, autoincrement=False)


def _needed(name: str, type_: Any = String) -> Column[Any]:
    return Column(name, type_, nullable=False)


def upgrade() -> None:
    op.create_index("runs_by_workflow", "runs", ["workflow", "closing"])
    op.create_index("runs_by_closed", "runs", ["closed"])
    op.create_table(
        "workflows",
        *(_key("id"), _needed("fund"), _needed("kind"), Column("member", String), Column("parent", String)),
        *(_needed("step", Integer), _needed("closed", Boolean), _needed("finished", Boolean)),
        *(Column("position", Text), Column("state", Text)),
    )
    op.create_index("workflows_by_fund", "workflows", ["fund", "finished"])
    op.create_table(
        "steps",
        *(_key("workflow"), _key("number", Integer), _needed("fund"), _needed("run")),
        *(_needed("head", Text), _needed("body", LargeBinary)),
    )
    op.create_table("business_keys", _key("workflow"), _key("key"), _needed("fingerprint"))
    op.create_table(
        "news",
        *(_key("receiver"), _key("sender"), _key("step", Integer), _key("item", Integer)),
        *(Column("at", BigInteger), Column("body", Text)),
    )
    op.create_index("news_by_time", "news", ["receiver", "at"])
    op.create_table(
        "illnesses",
        Column("serial", Integer, primary_key=True),
        *(_needed("workflow"), _needed("run"), _needed("trouble")),
        *(_needed("fund"), _needed("cured", Boolean), _needed("body", Text)),
    )
    ill, failed = text("NOT cured"), text("status = 'failed'")
    op.create_index("illnesses_now", "illnesses", ["workflow"], unique=True, sqlite_where=ill, postgresql_where=ill)
    op.create_index("receipts_failed", "receipts", ["fund", "status"], sqlite_where=failed, postgresql_where=failed)
