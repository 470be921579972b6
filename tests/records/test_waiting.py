"""A process or a server that goes silent holds nobody up for long."""

import time
from contextlib import closing, suppress

import psycopg
import pytest
from sqlalchemy import select, text
from sqlalchemy.exc import OperationalError

from desk.hosting.ports import free_port
from records import schema
from records.postgres import take_your_time
from records.store import Records

pytestmark = pytest.mark.postgres
LOCK = "UPDATE settings SET value = value WHERE name = 'id'"


@pytest.fixture
def records(postgres, monkeypatch):
    monkeypatch.setattr("records.postgres.LOCK_SECONDS", 0.1)
    monkeypatch.setattr("records.postgres.IDLE_SECONDS", 0.6)
    with closing(Records(postgres.new_database())) as opened:
        yield opened


def can_write(records):
    with suppress(OperationalError), records.engine.begin() as connection:
        return bool(connection.execute(text(LOCK)))
    return False


@pytest.mark.parametrize("silent_while", ["idle", "sending rows", "awaiting their answers"])
def test_the_lock_of_a_silent_process_is_freed(records, silent_while):
    silent = records.engine.raw_connection()
    silent.execute(LOCK)
    if silent_while != "idle":
        wire = silent.driver_connection.pgconn
        wire.enter_pipeline_mode()
        wire.send_query_params(LOCK.encode(), None)
        if silent_while == "awaiting their answers":  # the request that follows stops the server's own timer
            wire.pipeline_sync()
        wire.send_flush_request()
        wire.flush()
    assert not can_write(records)
    assert any(can_write(records) for _ in range(100))
    silent.invalidate()


def test_a_stream_and_long_work_may_pause(records):
    with records.engine.connect() as reader, records.engine.begin() as writer:
        rows = reader.execute(select(schema.settings).execution_options(yield_per=1))
        take_your_time(writer)
        writer.execute(text(LOCK))
        time.sleep(0.9)
        assert not can_write(records)
        assert len(rows.all()) == writer.scalar(text("SELECT count(*) FROM settings"))


def test_of_several_hosts_one_that_answers_and_can_write_is_taken(postgres):
    alone = postgres.new_database()
    url = alone.replace("@", f"@127.0.0.1:{free_port()},")
    with closing(Records(url)) as records:
        assert can_write(records)
    with psycopg.connect(alone, autocommit=True) as connection:
        connection.execute(f"ALTER DATABASE {connection.info.dbname} SET default_transaction_read_only = on")
    with pytest.raises(OperationalError, match="read-only"):
        Records(url)
