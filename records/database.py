"""Opening the records database: SQLite or PostgreSQL, created or migrated as needed."""

import uuid
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect, make_url, text
from sqlalchemy.dialects import sqlite
from sqlalchemy.sql.schema import Table

from records import schema


class NewerRecords(Exception):
    """The database was written by a later release."""


def open_database(where: str | Path) -> Engine:
    """A path is a SQLite file, and a string is a URL."""
    address = URL.create("sqlite", database=str(where)) if isinstance(where, Path) else make_url(where)
    if address.get_backend_name() == "sqlite":
        engine = create_engine(address, connect_args={"timeout": 5})
        event.listen(engine, "connect", _durable_sqlite)
    else:
        address = address.set(drivername="postgresql+psycopg")
        engine = create_engine(address, pool_pre_ping=True, connect_args={"connect_timeout": 3})
    with engine.connect() as connection:
        if _revision(connection) != schema.REVISION:
            _bring_up_to_date(connection)
            connection.commit()
    return engine


def upsert(connection: Connection, table: Table) -> Any:
    """An INSERT that can be given an ON CONFLICT clause."""
    if connection.dialect.name == "sqlite":
        return sqlite.insert(table)
    from sqlalchemy.dialects import postgresql

    return postgresql.insert(table)


def migrate(connection: Connection, to: str = "head") -> None:
    from alembic import command  # slow to load, and seldom needed
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    command.upgrade(config, to)


def _durable_sqlite(connection: Any, _: object) -> None:
    if connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
        connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA synchronous=FULL")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def _bring_up_to_date(connection: Connection) -> None:
    # Two processes may start together. One takes the lock, and the other then finds the work done.
    sqlite_ = connection.dialect.name == "sqlite"
    connection.exec_driver_sql("BEGIN IMMEDIATE" if sqlite_ else "SELECT pg_advisory_xact_lock(1006)")
    revision = _revision(connection)
    if revision is None:
        _create(connection)
    elif revision > schema.REVISION:
        raise NewerRecords(f"its schema is at revision {revision}, and this release knows only {schema.REVISION}")
    elif revision != schema.REVISION:
        migrate(connection)


def _create(connection: Connection) -> None:
    """A new database is made straight from the tables. A test shows that the migrations give the same."""
    schema.metadata.create_all(connection)
    schema.forbid_changes(connection)
    connection.execute(schema.settings.insert().values(name="id", value=uuid.uuid4().hex[:12]))
    connection.execute(text("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)"))
    connection.execute(text("INSERT INTO alembic_version VALUES (:revision)"), {"revision": schema.REVISION})
