"""Work that stops with no crash: it shows everywhere with its true cause, and the cure that is named works."""

import asyncio
import base64
import json
import threading
from contextlib import asynccontextmanager, closing, contextmanager, nullcontext
from unittest.mock import AsyncMock, patch

import pytest
from sqlalchemy import event
from temporalio.service import RPCError, RPCStatusCode, WorkflowService

from desk.client.gateway import Gateway
from desk.errors import CannotSeal, Unreachable
from desk.hosting import illness
from desk.hosting.connection import connect
from desk.hosting.embedded import SETTINGS
from desk.hosting.home import Home
from desk.hosting.outcome import resume_and_wait
from desk.hosting.server import found_or_started
from desk.hosting.working import working
from desk.queries.status import ill_workflows
from desk.web.monitoring import with_watchdog
from records.store import Records
from rulebook.upkeep import IssueMarginCall
from tests import stops
from tests.desk.hosting.support import at_work, eventually, findings
from tests.desk.web.support import serving
from tests.records.postgres import new_postgres
from tests.support import ONE, PATIENCE, PLAIN, START, Driver, M, backstop

pytestmark = pytest.mark.usefixtures("quick_looks")


class Signs:
    def __init__(self, web, operator, fund):
        self.web, self.operator, self.fund, self.page = web, operator, fund, f"/funds/{fund.id}"
        self.monitor = web.caller("monitor", "auditor")

    async def health(self):
        return (await self.web.http.get("/healthz")).json()

    async def until(self, is_so):
        seen = []

        async def look():
            seen[:] = [await self.health()]
            return is_so(*seen)

        try:
            await eventually(look)
        except TimeoutError:
            pytest.fail(f"/healthz still says {seen}")

    async def show(self, trouble, words):
        await self.until(lambda health: health.get("troubles") == [trouble])
        banner = (await self.operator.get(f"{self.page}/pulse")).json()["trouble"]
        page = (await self.operator.get(self.page)).text
        assert words in banner and words in page and "`" not in banner + page
        assert ("Resume now" in page) == (trouble in ("paused", "stuck"))
        assert f'trouble="{trouble}"' in (await self.monitor.get("/metrics")).text
        return await self.health()

    async def clear(self):
        await self.until(lambda health: health == {"records": True, "keys": True, "temporal": True})


@asynccontextmanager
async def watched(fund, server, records=None):
    async with serving(records or fund.records, lambda: server) as web:
        operator = await web.signed_in(ONE)
        async with with_watchdog(web.app.state.site, nullcontext()):
            yield Signs(web, operator, fund)


def sending(fund, key):
    return asyncio.create_task(fund.do(IssueMarginCall(member="A", amount=M), key=key))


@contextmanager
def no_room(records):
    """SQLite refuses every write. A limit on file sizes would stop the test run itself from writing."""

    def forbid(connection, *_):
        connection.execute("PRAGMA query_only = ON")

    event.listen(records.engine, "checkout", forbid)
    try:
        yield
    finally:
        event.remove(records.engine, "checkout", forbid)
        records.engine.dispose()


@pytest.mark.long
async def test_no_worker_a_hung_step_a_failure_and_a_pause(server, records, set_keys, monkeypatch, tmp_path):
    set_keys(base64.b64encode(bytes(32)).decode())
    async with at_work(server, records) as gateway:
        fund = await Driver.open(gateway, PLAIN, START)
    write, go_on = records.write_step, threading.Event()

    def hangs_and_fails(*_):
        go_on.wait(20)
        raise OSError("made to fail")

    async with watched(fund, server) as signs:
        monkeypatch.setattr("desk.hosting.hindrances.WAITING_SECONDS", 3)  # a task's wait restarts once, after 1 s
        sent = sending(fund, "one")
        await signs.show("unattended", "no worker is doing it")
        with pytest.raises(Unreachable, match="Start a worker"):
            await resume_and_wait(gateway, fund.id, ONE)
        monkeypatch.setattr(records, "write_step", hangs_and_fails)
        async with at_work(server, records):
            await signs.show("slow", "take_step, on worker")
            monkeypatch.setattr("desk.hosting.hindrances.WAITING_SECONDS", 8)
            go_on.set()
            await signs.show("stuck", "take_step keeps failing: made to fail")
            assert await stops.pause_activity(gateway.client, f"{fund.id}/fund")
            await signs.show("paused", "is paused in Temporal (at its activity take_step)")
            monkeypatch.setattr(records, "write_step", write)
            assert (await resume_and_wait(gateway, fund.id, ONE)).working
            await sent
            await signs.clear()
            assert len(fund.state.margin_calls) == 1 and not await findings(fund, tmp_path)


async def test_an_illness_shows_while_it_cannot_be_written(idle_gateway, server, records, tmp_path):
    async with working(idle_gateway.client, records):
        fund = await Driver.open(idle_gateway, PLAIN, START)
    async with watched(fund, server) as signs:
        with no_room(records):
            assert not (await signs.show("unwritable", "The records cannot be written"))["records"]
            await idle_gateway.client.get_workflow_handle(f"{fund.id}/fund").terminate()
            with closing(Records(tmp_path / "records.db")) as apart, no_room(apart):
                await illness.look_now(idle_gateway.client, apart, fund.id)
                assert [each.trouble for each in ill_workflows(apart, fund.id)] == ["unwritable", "terminated"]
        await fund.until(lambda: fund.notices("illness"))
        async with working(idle_gateway.client, records):
            await resume_and_wait(idle_gateway, fund.id, ONE)
            await signs.clear()


@pytest.mark.long
async def test_a_lost_sealing_key_is_named_until_a_home_or_a_process_gives_it_back(idle_gateway, server, tmp_path):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway)
        await fund.open_auction()
    keys = stops.lose_sealing_keys(records)
    with closing(Records(tmp_path / "records.db")) as later:
        fund = Driver(Gateway(client, later, PATIENCE), fund.id)
        async with working(client, later), watched(fund, server) as signs:
            assert not (await signs.show("keyless", f"Copy sealing-{later.id}.key"))["keys"]
            with pytest.raises(CannotSeal, match="not recorded"):
                await fund.bid("A", (100, -M))
            (tmp_path / f"sealing-{later.id}.key").write_text(keys[0])
            with Home(tmp_path).records():
                await signs.clear()
            await fund.bid("A", (100, -M))
            stops.lose_sealing_keys(later)
            await fund.until(later.seals.keys)


@pytest.mark.long
@pytest.mark.server
async def test_a_paused_workflow_and_a_full_disk_under_temporal(tmp_path, records):
    with patch.dict(SETTINGS, stops.PAUSING), found_or_started(Home(tmp_path)) as server:
        gateway = Gateway(await connect(server), records, PATIENCE)
        async with working(gateway.client, records):
            fund = await Driver.open(gateway, PLAIN, START)
            async with watched(fund, server) as signs:
                await stops.pause_workflow(gateway.client, f"{fund.id}/fund")
                sent = sending(fund, "one")
                await signs.show("paused", "is paused in Temporal")
                assert (await resume_and_wait(gateway, fund.id, ONE)).working
                await sent
                with stops.full_disk(server.process.pid):
                    sent = sending(fund, "two")
                    assert not (await signs.show("unstored", "cannot use its own database"))["temporal"]
                    env = {"TEMPORAL_ADDRESS": server.address}
                    status = await asyncio.to_thread(backstop, "status", "--json", "--home", tmp_path, env=env)
                    troubles = [each["trouble"] for each in json.loads(status.stdout)["ill"]]
                    assert (status.returncode, troubles) == (3, ["unstored"]), status.stderr
                await asyncio.gather(sent, return_exceptions=True)
                await signs.clear()
                await sending(fund, "two")
                assert len(fund.state.margin_calls) == 2


async def test_a_history_that_cannot_be_read_backwards_after_a_full_disk_stops_nothing(idle_gateway, monkeypatch):
    refused = AsyncMock(side_effect=RPCError("internal history service error", RPCStatusCode.UNAVAILABLE, b""))
    monkeypatch.setattr(WorkflowService, "get_workflow_execution_history_reverse", refused)
    async with working(idle_gateway.client, idle_gateway.records):
        fund = await Driver.open(idle_gateway, PLAIN, START)
        for key in ("one", "two"):
            await sending(fund, key)
    assert refused.called and len(fund.state.margin_calls) == 2


@pytest.mark.postgres
async def test_a_held_lock_is_named_with_its_holder(server, monkeypatch):
    monkeypatch.setattr("records.postgres.LOCK_SECONDS", 0.3)
    with new_postgres() as postgres, closing(Records(postgres.url())) as records:
        async with at_work(server, records) as gateway:
            fund = await Driver.open(gateway, PLAIN, START)
            async with watched(fund, server) as signs:
                with stops.held_lock(postgres.url(), f"{fund.id}/fund"):
                    sent = sending(fund, "one")
                    await signs.show("locked", "holds a lock on the records (PostgreSQL")
                    (ill,) = records.illnesses.current()
                    with records.engine.connect() as connection:
                        connection.exec_driver_sql(f"SELECT pg_terminate_backend({ill.cause.split()[-1]})")
                    await sent
                await signs.clear()
