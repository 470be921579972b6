"""Creating, migrating and naming the database."""

import json
import subprocess
import sys
import traceback
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import MetaData, create_engine, inspect, text

from desk.errors import InputError, Unreachable
from desk.hosting.home import RECORDS_URL, Home
from desk.hosting.ports import free_port
from records import schema
from records.access import Access, Holder
from records.database import migrate
from records.store import Records
from tests.records.batches import batch, contents, counts
from tests.support import CASES, backstop

TRIGGERS = {
    "sqlite": "SELECT sql FROM sqlite_master WHERE type = 'trigger'",
    "postgresql": "SELECT pg_get_triggerdef(oid) || pg_get_functiondef(tgfoid) FROM pg_trigger",
}
OPENER = """
import sys
from records.store import Records
print(flush=True)
for url in sys.stdin:
    print(Records(url.strip()).id, flush=True)
"""


@contextmanager
def migrated(url, to):
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    with engine.begin() as connection:
        migrate(connection, to)
    yield engine
    engine.dispose()


def shape(engine):
    look = inspect(engine)
    with engine.connect() as connection:
        found = {"triggers": sorted(connection.scalars(text(TRIGGERS[engine.dialect.name])))}
        found["revision"] = connection.scalar(text("SELECT version_num FROM alembic_version"))
    for table in look.get_table_names():
        found[table] = (
            {c["name"]: (str(c["type"]), c["nullable"], c["default"]) for c in look.get_columns(table)},
            look.get_pk_constraint(table)["constrained_columns"],
            {index["name"]: (index["column_names"], bool(index["unique"])) for index in look.get_indexes(table)},
            {unique["name"]: unique["column_names"] for unique in look.get_unique_constraints(table)},
        )
    return found


def failure(url, tmp_path, monkeypatch, kind):
    """Its message, and all that a log of it would show."""
    monkeypatch.setenv(RECORDS_URL, url)
    with pytest.raises(kind) as caught, Home(tmp_path).records():
        pass
    return "".join(traceback.format_exception(caught.value))


def test_the_migrations_give_the_schema_of_a_new_database(new_database, records):
    with migrated(new_database(), "head") as engine:
        assert shape(engine) == shape(records.engine)
        assert len(shape(engine)["triggers"]) == 6


def test_a_first_revision_database_keeps_all_its_data_and_takes_more(new_database, records):
    records.write(batch(1), "run")
    records.put_file(b"\x00")
    with migrated(url := new_database(), "0001") as engine:
        (first := MetaData()).reflect(engine, only=lambda name, _: name in schema.metadata.tables)
        tables = first.sorted_tables
        with engine.begin() as connection:
            for table in (table for table in tables if table.name != "settings"):
                rows = contents(records.engine, [table])[table.name]
                connection.execute(
                    table.insert(), [{k: v for k, v in row._asdict().items() if k != "serial"} for row in rows]
                )
        before = contents(engine, tables)
    assert len(before) == 8 and all(before.values())
    with closing(Records(url)) as records:
        after = contents(records.engine, tables)
        (key,) = records.seals.keys().values()
        after["settings"].remove(tuple(schema.sealing_key(key).values()))
        assert (after, shape(records.engine)["revision"]) == (before, schema.REVISION)
        records.write(batch(1), "run")
        records.write(batch(2), "run")
        Access(records.engine).issue(Holder(name="operator-1", role="operator"))
        assert counts(records) == [2, 2, 2, 1]


def test_two_processes_that_create_or_migrate_a_database_at_once_agree_on_it(new_database):
    with migrated(old := new_database(), "0001"):
        urls = [old, *(new_database() for _ in range(4))]
    command, pipes = [sys.executable, "-c", OPENER], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as one, subprocess.Popen(command, **pipes) as two:
        assert one.stdout.readline() == two.stdout.readline() == "\n"
        for url in urls:
            for process in (one, two):
                print(url, file=process.stdin, flush=True)
            ids = {process.stdout.readline().strip() for process in (one, two)}
            assert [len(id_) for id_ in ids] == [12]


def test_a_database_from_a_later_release_is_refused(new_database, tmp_path, monkeypatch):
    with closing(Records(url := new_database())) as records, records.engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert "later release of Backstop: its schema is at revision 9999" in failure(
        url, tmp_path, monkeypatch, InputError
    )


@pytest.mark.parametrize(
    "url",
    [
        "mysql://backstop:hush@127.0.0.1/records",
        "host=127.0.0.1 password=hush",
        "postgresql://backstop:a@hush@127.0.0.1/records",
        "postgresql://backstop:hush/records",
        "postgresql://back/stop:hush@127.0.0.1/records",
        "sqlite://backstop:hush@/records.db",
        "postgresql://backstop:hush@127.0.0.1:5432,:x/records",
        "sqlite://",
        "sqlite:///:memory:",
    ],
)
def test_a_url_that_names_no_postgresql_and_no_sqlite_file_is_refused_without_being_quoted(url, tmp_path, monkeypatch):
    said = failure(url, tmp_path, monkeypatch, InputError)
    assert f"{RECORDS_URL}: " in said and "write postgresql://USER@HOST" in said and "hush" not in said


@pytest.mark.parametrize("form", ["postgresql://backstop:hush%40@{}/records", "postgres://{}/records?password=hush"])
def test_a_server_that_is_down_is_reported_without_the_password(form, tmp_path, monkeypatch):
    said = failure(form.format(f"127.0.0.1:{free_port()}"), tmp_path, monkeypatch, Unreachable)
    assert "The records database did not answer" in said and "hush" not in said


@pytest.mark.postgres
def test_a_wrong_password_is_reported_without_being_quoted(postgres, tmp_path):
    env = {RECORDS_URL: postgres.url().replace(postgres.password, "hush"), "BACKSTOP_LOG": "debug"}
    run = backstop("web", "--port", free_port(), env=env, cwd=tmp_path)
    assert (run.returncode, "password authentication failed" in run.stderr) == (3, True)
    assert "hush" not in run.stdout + run.stderr


@pytest.mark.postgres
def test_a_whole_drill_on_postgresql_gives_the_known_result_and_its_audit_verifies(postgres, tmp_path):
    env = {RECORDS_URL: postgres.new_database(), "BACKSTOP_HOME": str(tmp_path), "BACKSTOP_LOG": "debug"}
    run = backstop("drill", CASES / "one-second-auction.json", "--json", "--home", tmp_path, env=env)
    assert json.loads(run.stdout) == json.loads((CASES / "one-second-auction.expected.json").read_text())
    assert postgres.password not in run.stderr and not Home(tmp_path).records_file.exists()
    assert backstop("audit", "export", "--output", tmp_path / "bundle.zip", env=env).returncode == 0
    assert backstop("audit", "verify", tmp_path / "bundle.zip").returncode == 0
