"""The tables. A change here needs a migration in `migrations/versions`, and a new `REVISION`."""

import hashlib
import secrets

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    UniqueConstraint,
    event,
    text,
)

REVISION = "0009"
metadata = MetaData()
Serial = BigInteger().with_variant(Integer, "sqlite")
ILL, FAILED = text("NOT cured"), text("status = 'failed'")
"""The conditions of partial indexes. A query uses such an index only if it repeats the condition word for word."""

settings = Table(
    "settings",
    metadata,
    Column("name", String, primary_key=True),
    Column("value", String, nullable=False),
)
batches = Table(
    "batches",
    metadata,
    Column("workflow", String, primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("digest", String, nullable=False),
)
journal = Table(
    "journal",
    metadata,
    Column("fund", String, primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("kind", String, nullable=False),
    Column("case_id", String),
    Column("body", Text, nullable=False),
)
notices = Table(
    "notices",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("fund", String, nullable=False),
    Column("member", String),
    Column("case_id", String),
    Column("body", Text, nullable=False),
    Index("notices_by_member", "fund", "member"),
)
receipts = Table(
    "receipts",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("fund", String, nullable=False),
    Column("message", String, nullable=False),
    Column("key", String, nullable=False),
    Column("status", String, nullable=False),
    Column("member", String),
    Column("case_id", String),
    Column("body", Text, nullable=False),
    Index("receipts_by_message", "message"),
    Index("receipts_by_key", "fund", "key"),
)
documents = Table(
    "documents",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("fund", String, nullable=False),
    Column("kind", String, nullable=False),
    Column("id", String, nullable=False),
    Column("case_id", String),
    Column("body", Text, nullable=False),
    Column("checksum", String),
    UniqueConstraint("fund", "kind", "id", name="documents_once"),
)
runs = Table(
    "runs",
    metadata,
    Column("run", String, primary_key=True),
    Column("fund", String, nullable=False),
    Column("workflow", String, nullable=False),
    Column("closing", Boolean, nullable=False),
    Column("closed", Boolean, nullable=False),
    Column("events", Integer, nullable=False),
    Column("history", LargeBinary),
    Column("last_at", BigInteger),
    Index("runs_by_workflow", "workflow", "closing"),
    Index("runs_by_closed", "closed"),
)
files = Table(
    "files",
    metadata,
    Column("sha256", String, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)
tokens = Table(
    "tokens",
    metadata,
    Column("id", String, primary_key=True),
    Column("digest", String, nullable=False),
    Column("body", Text, nullable=False),
    Column("revoked_at", String),
    Index("tokens_by_digest", "digest", unique=True),
)
sessions = Table(
    "sessions",
    metadata,
    Column("digest", String, primary_key=True),
    Column("token", String, nullable=False),
    Column("expires", BigInteger, nullable=False),
)
security_log = Table(
    "security_log",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("kind", String, nullable=False),
    Column("told", Boolean, nullable=False),
    Column("body", Text, nullable=False),
    Index("security_log_by_kind", "kind", "serial"),
    Index("security_log_untold", "told"),
)
pending = Table(
    "pending",
    metadata,
    Column("message", String, primary_key=True),
    Column("body", Text, nullable=False),
)
webhooks = Table(
    "webhooks",
    metadata,
    Column("id", String, primary_key=True),
    Column("secret", String, nullable=False),
    Column("body", Text, nullable=False),
    Column("removed", Boolean, nullable=False),
)
deliveries = Table(
    "deliveries",
    metadata,
    Column("webhook", String, primary_key=True),
    Column("notice", BigInteger, primary_key=True, autoincrement=False),
    Column("status", String, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("answer", Text, nullable=False),
)
workflows = Table(
    "workflows",
    metadata,
    Column("id", String, primary_key=True),
    Column("fund", String, nullable=False),
    Column("kind", String, nullable=False),
    Column("member", String),
    Column("parent", String),
    Column("step", Integer, nullable=False),
    Column("closed", Boolean, nullable=False),
    Column("finished", Boolean, nullable=False),
    Column("position", Text),
    Column("state", Text),
    Column("due", String),
    Column("link", String),
    Column("digest", String),
    Index("workflows_by_fund", "fund", "finished"),
)
steps = Table(
    "steps",
    metadata,
    Column("workflow", String, primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("fund", String, nullable=False),
    Column("run", String, nullable=False),
    Column("head", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
)
business_keys = Table(
    "business_keys",
    metadata,
    Column("workflow", String, primary_key=True),
    Column("key", String, primary_key=True),
    Column("fingerprint", String, nullable=False),
)
memos = Table(
    "news",
    metadata,
    Column("receiver", String, primary_key=True),
    Column("sender", String, primary_key=True),
    Column("step", Integer, primary_key=True, autoincrement=False),
    Column("item", Integer, primary_key=True, autoincrement=False),
    Column("at", BigInteger),
    Column("body", Text),
    Column("checksum", String),
    Index("news_by_time", "receiver", "at"),
)
illnesses = Table(
    "illnesses",
    metadata,
    Column("serial", Integer, primary_key=True),
    Column("workflow", String, nullable=False),
    Column("run", String, nullable=False),
    Column("trouble", String, nullable=False),
    Column("fund", String, nullable=False),
    Column("cured", Boolean, nullable=False),
    Column("body", Text, nullable=False),
)
exercises = Table(
    "exercises",
    metadata,
    Column("fund", String, primary_key=True),
    Column("body", Text, nullable=False),
)
scripted_events = Table(
    "scripted_events",
    metadata,
    Column("serial", Integer, primary_key=True),
    Column("fund", String, nullable=False),
    Column("number", Integer, nullable=False),
    Column("body", Text, nullable=False),
)
invitations = Table(
    "invitations",
    metadata,
    Column("fund", String, primary_key=True),
    Column("email", String, primary_key=True),
    Column("digest", String, nullable=False, unique=True),
    Column("body", Text, nullable=False),
    Column("used_at", String),
    Column("signed_in", String),
    Column("told", Integer, nullable=False),
    Column("used_from", String),
    Column("mail_fault", Text),
)
withdrawn_invitations = Table(
    "withdrawn_invitations",
    metadata,
    Column("serial", Integer, primary_key=True),
    Column("fund", String, nullable=False),
    Column("body", Text, nullable=False),
)
# Indexes of a few rows. Declared with `Index`, they would load PostgreSQL's dialect in every command.
_PARTIAL_INDEXES = (
    f"CREATE INDEX receipts_failed ON receipts (fund, status) WHERE {FAILED}",
    f"CREATE UNIQUE INDEX illnesses_now ON illnesses (workflow) WHERE {ILL}",
)


@event.listens_for(metadata, "after_create")
def _add_partial_indexes(_: MetaData, connection: Connection, **__: object) -> None:
    for statement in _PARTIAL_INDEXES:
        connection.exec_driver_sql(statement)


SEALING_KEY = "sealing-key:"


def sealing_key(key: str | None = None) -> dict[str, str]:
    """The row of `settings` for a key that seals bids; by default, for a new one."""
    key = key or secrets.token_hex(32)
    return {"name": SEALING_KEY + hashlib.sha256(key.encode()).hexdigest()[:16], "value": key}


def forbid_changes(connection: Connection) -> None:
    """Make the database itself refuse to change or delete a journal entry, a notice or a receipt."""
    run, refusal = connection.exec_driver_sql, "'these records are append-only'"
    if connection.dialect.name == "postgresql":
        run(f"CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE {refusal}; END $$")
    for table in ("journal", "notices", "receipts"):
        for verb in ("UPDATE", "DELETE"):
            sqlite = connection.dialect.name == "sqlite"
            action = f"BEGIN SELECT RAISE(ABORT, {refusal}); END" if sqlite else "EXECUTE FUNCTION refuse()"
            run(f"CREATE TRIGGER {table}_no_{verb.lower()} BEFORE {verb} ON {table} FOR EACH ROW {action}")
