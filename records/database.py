"""Opening the records database: SQLite or PostgreSQL, created or migrated as needed."""

import sqlite3
import time
import uuid
from functools import cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect, text
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import ArgumentError
from sqlalchemy.sql.schema import Table

from records import postgres, schema

_LOCK_SECONDS = 5
_FORMS = "write postgresql://USER@HOST:PORT/DATABASE or sqlite:///FILE, with any @ : / or % in a password escaped"


class NewerRecords(Exception):
    """The database was written by a later release."""


def open_database(where: str | Path, *, throwaway: bool = False) -> Engine:
    """A path is a SQLite file, and a string is a URL. No error quotes the URL, or a statement's values.

    A `throwaway` file ends with its process, so its commits do not wait for the disk.
    """
    address = URL.create("sqlite", database=str(where)) if isinstance(where, Path) else _address(where)
    if address.get_backend_name() == "sqlite":
        engine = create_engine(address, hide_parameters=True, connect_args={"timeout": _LOCK_SECONDS})
        event.listen(engine, "connect", _durable_sqlite)
        if throwaway:
            event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous=OFF"))
    else:
        engine = postgres.engine_for(address)
    try:
        with engine.connect() as connection:
            if _revision(connection) != schema.REVISION:
                _bring_up_to_date(connection)
                connection.commit()
    except BaseException:
        engine.dispose()
        raise
    return engine


def try_writing(engine: Engine) -> None:
    """Commit a write that leaves nothing behind. It raises whatever a step's write would."""
    name = f"trial:{uuid.uuid4().hex}"
    with engine.begin() as connection:
        put(connection, schema.settings, {"name": name, "value": ""})
        connection.execute(schema.settings.delete().where(schema.settings.c.name == name))


def upsert(connection: Connection, table: Table) -> Any:
    """An INSERT that can be given an ON CONFLICT clause."""
    return _insert(connection.dialect.name, table)


def put(connection: Connection, table: Table, rows: Any, key: tuple[str, ...] = (), *replaced: str) -> None:
    """Insert rows. One whose `key` is taken has those columns `replaced`, or is left as it is."""
    connection.execute(_put(connection.dialect.name, table, key, replaced), rows)


@cache  # building a statement takes longer than running it
def _put(dialect: str, table: Table, key: tuple[str, ...], replaced: tuple[str, ...]) -> Any:
    insert = _insert(dialect, table)
    if not replaced:
        return insert.on_conflict_do_nothing()
    return insert.on_conflict_do_update(index_elements=key, set_={name: insert.excluded[name] for name in replaced})


def _insert(dialect: str, table: Table) -> Any:
    if dialect == "sqlite":
        return sqlite.insert(table)
    from sqlalchemy.dialects import postgresql

    return postgresql.insert(table)


def migrate(connection: Connection, to: str = "head") -> None:
    from alembic import command  # slow to load, and seldom needed
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    command.upgrade(config, to)


def _address(url: str) -> URL:
    try:
        address = postgres.parsed(url)
    except (ArgumentError, ValueError):
        raise ArgumentError(f"this is no URL: {_FORMS}") from None
    backend = address.get_backend_name()
    if backend == "sqlite":
        if address.database in (None, "", ":memory:") or address.host or address.username or address.query:
            raise ArgumentError(f"a SQLite URL names a file and nothing else: {_FORMS}")
        return address.set(drivername="sqlite")
    if backend not in ("postgresql", "postgres"):
        raise ArgumentError(f"the records are kept only in PostgreSQL or SQLite: {_FORMS}")
    # Part of a password that is not escaped would be taken for the host or the database, which errors name.
    if url.count("@") > 1 or ("@" in url and address.username is None):
        raise ArgumentError(f"this URL can be read in two ways: {_FORMS}")
    return address.set(drivername="postgresql+psycopg")


def _durable_sqlite(connection: Any, _: object) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            if connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
                connection.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:  # SQLite does not wait for this lock, as it does for others
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
    connection.execute("PRAGMA synchronous=FULL")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def _bring_up_to_date(connection: Connection) -> None:
    # Two processes may start together. One takes the lock, and the other then finds the work done.
    postgres.take_your_time(connection)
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
    connection.execute(schema.settings.insert(), schema.sealing_key())
    connection.execute(text("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)"))
    connection.execute(text("INSERT INTO alembic_version VALUES (:revision)"), {"revision": schema.REVISION})
