"""Real Temporal servers and real workers. A missing server fails a test; it never skips one."""

import gc
import os
import sys
from contextlib import ExitStack
from functools import cache
from unittest.mock import patch

import pytest
import structlog
from hypothesis import settings
from temporalio.testing import WorkflowEnvironment
from typer.main import get_command

from activities import logging
from desk.client.gateway import Gateway
from desk.hosting.connection import connect, runtime
from desk.hosting.embedded import SETTINGS, program
from desk.hosting.home import Home
from desk.hosting.server import found_or_started
from desk.hosting.working import working
from records.store import Records
from tests.support import PATIENCE, START, Driver, Skipping
from workflows.converter import data_converter
from workflows.encryption import KEYS

gc.set_threshold(50_000)  # as the command does
structlog.configure(logger_factory=structlog.PrintLoggerFactory(sys.__stderr__))  # not into a command's captured output
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
SERVER_FIXTURES = {"server", "idle_skipping"}


@pytest.hookimpl(tryfirst=True)  # The marks must be in place before `-m` selects by them.
def pytest_collection_modifyitems(items):
    """Mark each test that reaches a Temporal server through a fixture. One that starts its own is marked by hand."""
    for item in items:
        if SERVER_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.server)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through every module and test again


@pytest.fixture(scope="session", autouse=True)
def no_outside_settings():
    """No test may reach a cluster or a database that the developer's shell happens to name."""
    with pytest.MonkeyPatch.context() as environment:
        for name in [name for name in os.environ if name.startswith(("TEMPORAL_", "BACKSTOP_"))]:
            environment.delenv(name)
        environment.setenv("TEMPORAL_CONFIG_FILE", os.devnull)
        yield


@pytest.fixture(scope="session")
def server(no_outside_settings, tmp_path_factory):
    """One embedded server for all tests, which therefore give their funds ids of their own."""
    quick = {"history.transferProcessorEnsureCloseBeforeDelete": "false"}  # or deleting a workflow takes 40 s
    with ExitStack() as stack:
        with patch.dict(SETTINGS, quick):
            started = stack.enter_context(found_or_started(Home(tmp_path_factory.mktemp("server"), throwaway=True)))
        started.wait_until_listening()
        yield started


@pytest.fixture(scope="session", autouse=True)
def commands_are_built_once():
    """Typer's runner would build every command afresh for each line that a test runs."""
    with patch("typer.testing._get_command", cache(get_command)):
        yield


@pytest.fixture
def records(tmp_path):
    opened = Records(tmp_path / "records.db")
    yield opened
    opened.close()


@pytest.fixture
async def idle_gateway(server, records):
    """With no worker. A test starts and stops its own with `working`."""
    return Gateway(await connect(server), records, PATIENCE)


@pytest.fixture
async def gateway(idle_gateway):
    async with working(idle_gateway.client, idle_gateway.records):
        yield idle_gateway


@pytest.fixture
async def fund(gateway):
    """A drill with the members of OCC's published example, whose clock stands at START."""
    return await Driver.open(gateway, drill_at=START)


@pytest.fixture
async def idle_skipping(records):
    """A time-skipping server of the test's own, with no worker."""
    path = program("temporal-test-server")
    start = WorkflowEnvironment.start_time_skipping
    async with await start(test_server_existing_path=path, data_converter=data_converter(), runtime=runtime()) as env:
        yield Skipping(env, Gateway(env.client, records, PATIENCE))


@pytest.fixture
async def skipping(idle_skipping):
    async with working(idle_skipping.gateway.client, idle_skipping.gateway.records):
        yield idle_skipping


@pytest.fixture
def set_keys(monkeypatch):
    """Set the encryption keys for whatever connects afterwards."""
    return lambda *keys: monkeypatch.setenv(KEYS, ",".join(keys))


@pytest.fixture(autouse=True)
def logs_stay_as_they_are(monkeypatch):
    """A command that is run in this process would bind them to its runner's brief streams."""
    monkeypatch.setattr("desk.hosting.logs.configure", lambda *_: None)


@pytest.fixture(autouse=True)
def bugs(monkeypatch):
    """In use, an instruction that a bug stops is answered as failed. A test that causes one clears this list."""
    caught, log = [], logging.log_bug
    monkeypatch.setattr(logging, "log_bug", lambda message, error: (caught.append(error), log(message, error)))
    yield caught
    if caught:
        raise caught[0]


@pytest.fixture(autouse=True)
def every_fact_has_words(monkeypatch):
    """In use, a fact with no fitting template is shown bare. In a test it is a failure."""
    unworded = []
    monkeypatch.setattr("rulebook.words.templates.unworded", lambda *fact: str(unworded.append(fact)))
    yield
    assert unworded == []


@pytest.fixture
def quick_looks(monkeypatch):
    """The watchdog looks six times as often."""
    monkeypatch.setattr("desk.hosting.illness.LOOK_SECONDS", 0.5)
