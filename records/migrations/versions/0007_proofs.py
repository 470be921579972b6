"""Each workflow's proof of its last step, checksums of documents and memos, and when each archived history ends."""

import hashlib

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("workflows", sa.Column("link", sa.String))
    op.add_column("workflows", sa.Column("digest", sa.String))
    op.add_column("runs", sa.Column("last_at", sa.BigInteger))
    connection = op.get_bind()
    for table, key in (("documents", ["serial"]), ("news", ["receiver", "sender", "step", "item"])):
        op.add_column(table, sa.Column("checksum", sa.String))
        mine = " AND ".join(f"{name} = :{name}" for name in key)
        rows = connection.execute(sa.text(f"SELECT {', '.join(key)} FROM {table} WHERE body IS NOT NULL"))
        for row in map(dict, rows.mappings().all()):
            body = connection.scalar(sa.text(f"SELECT body FROM {table} WHERE {mine}"), row)
            checksum = hashlib.sha256(body.encode()).hexdigest()
            connection.execute(sa.text(f"UPDATE {table} SET checksum = :sum WHERE {mine}"), row | {"sum": checksum})
