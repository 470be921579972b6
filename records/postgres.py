"""Connecting to PostgreSQL so that a host which vanishes or freezes, ours or the server's, holds nobody up for long."""

import re
from contextlib import suppress
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import SQLAlchemyError

LOCK_SECONDS = 4
"""A statement that waits this long for a lock fails, so that the wait shows. A step is then tried again."""
IDLE_SECONDS = 10
"""The server ends a transaction whose process has been silent for this long, which frees its locks."""
_LOCK_NOT_AVAILABLE = "55P03"
# A server that has vanished is noticed in seconds, not after the system's many minutes.
_CLIENT = {
    "connect_timeout": 3,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "tcp_user_timeout": 10_000,
    "application_name": "backstop",
}
_SEVERAL_HOSTS = re.compile(r"(postgres[\w+]*://(?:[^/@]*@)?)([^/?@]*,[^/?@]*)([/?][^@]*)?")
_HOST = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?")
# A setting that the administrator gave in the URL's `options`, or in PGOPTIONS, has the source `client`, and stands.
_SET = "SELECT set_config(name, %s, false) FROM pg_settings WHERE name = %s AND source <> 'client'"
_NO_LIMITS = (
    "SELECT set_config('lock_timeout', '0', true), set_config('idle_in_transaction_session_timeout', '0', true), "
    "set_config('application_name', 'backstop, at long work', true)"
)
_END_SILENT_WRITERS = text(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'backstop' "
    "AND datname = current_database() AND usename = current_user AND backend_xid IS NOT NULL "
    "AND wait_event = 'ClientRead' AND state_change < now() - make_interval(secs => :seconds)"
)
_OLDEST_WRITER = text(
    "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND backend_xid IS NOT NULL "
    "ORDER BY pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity) DESC, age(backend_xid) DESC LIMIT 1"
)


def parsed(url: str) -> URL:
    """As `make_url`, which does not know libpq's `H1:P1,H2:P2`. It raises ValueError for a host that is malformed."""
    if not (several := _SEVERAL_HOSTS.fullmatch(url)):
        return make_url(url)
    hosts = [host for host in map(_HOST.fullmatch, several[2].split(",")) if host]
    if len(hosts) <= several[2].count(","):
        raise ValueError("a host is malformed")
    names, ports = ",".join(host[1] or host[2] for host in hosts), ",".join(host[3] or "5432" for host in hosts)
    return make_url(several[1] + (several[3] or "")).update_query_dict({"host": names, "port": ports})


def engine_for(address: URL) -> Engine:
    """Among several hosts, it follows whichever is the primary."""
    hosts = ",".join(address.normalized_query.get("host", ()))
    wanted = _CLIENT | ({"target_session_attrs": "read-write"} if "," in hosts else {})
    usual = {name: value for name, value in wanted.items() if name not in address.query}
    engine = create_engine(address, hide_parameters=True, pool_pre_ping=True, connect_args=usual)
    event.listen(engine, "connect", _limit_waits)
    event.listen(engine, "before_cursor_execute", _spare_streams)
    event.listen(engine, "handle_error", _end_silent_writers)
    return engine


def take_your_time(connection: Connection) -> None:
    """Lift both limits until this transaction ends. It is for long work that a person has started."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(_NO_LIMITS)


def lock_holder(engine: Engine) -> str | None:
    """The session that others wait for, or else the one that has been writing for longest. SQLite cannot tell."""
    if engine.dialect.name != "postgresql":
        return None
    with engine.connect() as connection:
        pid = connection.scalar(_OLDEST_WRITER)
    return f"PostgreSQL's process {pid}" if pid else None


def _limit_waits(connection: Any, _: object) -> None:
    connection.execute(_SET, (f"{LOCK_SECONDS}s", "lock_timeout"))
    connection.execute(_SET, (f"{IDLE_SECONDS}s", "idle_in_transaction_session_timeout"))
    connection.commit()


def _spare_streams(connection: Connection, cursor: Any, _: str, __: object, context: Any, ___: bool) -> None:
    """Whoever streams rows may pause between them for any time, and locks none."""
    if context is not None and context.execution_options.get("stream_results"):
        cursor.connection.execute(_NO_LIMITS)


def _end_silent_writers(failure: ExceptionContext) -> None:
    """The server's own limit misses a process that froze while it sent many rows, or awaited the answers to them."""
    if failure.engine and getattr(failure.original_exception, "sqlstate", None) == _LOCK_NOT_AVAILABLE:
        with suppress(SQLAlchemyError), failure.engine.connect() as connection:
            connection.execute(_END_SILENT_WRITERS, {"seconds": IDLE_SECONDS})
