"""`/healthz` and `/metrics`."""

import asyncio
from datetime import timedelta

from sqlalchemy import event
from sqlalchemy.exc import OperationalError

from desk.hosting import watching
from desk.hosting.ports import free_port
from desk.hosting.server import Server
from records.keys import note_keys
from rulebook import instructions as i
from rulebook.upkeep import IssueMarginCall
from tests.desk.hosting.support import at_work, eventually, samples
from tests.desk.web.support import serving
from tests.support import PLAIN, START, Driver, M
from workflows.steps import Steps

PAYMENT = i.RecordPayment(member="A", amount=M)


def fail(*_):
    raise OperationalError("", None, Exception("made to fail"))


async def scraped(caller):
    return samples((await caller.get("/metrics")).raise_for_status().text)


async def comes_to(caller, name, value):
    async def look():
        return (await scraped(caller)).get(name) == value

    assert await eventually(look)


async def test_health_needs_no_token_and_names_what_is_out_of_order(server, records):
    async def health(web):
        answer = await web.http.get("/healthz")
        return answer.status_code, answer.json()

    async with serving(records, lambda: Server({"target_host": f"127.0.0.1:{free_port()}"})) as web:
        assert await health(web) == (503, {"records": True, "keys": True, "temporal": False})
        seen = await scraped(web.caller("monitor", "system"))
        assert (seen["up records"], seen["up temporal"], "failing_workflow_tasks" in seen) == (1, 0, False)
    async with serving(records, lambda: server) as web:
        assert await health(web) == (200, {"records": True, "keys": True, "temporal": True})
        note_keys(records.engine, ["0123456789abcdef"])
        assert await health(web) == (503, {"records": True, "keys": False})
        event.listen(records.engine, "before_cursor_execute", fail)
        assert await health(web) == (503, {"records": False})


async def test_a_call_is_overdue_from_its_deadline_until_it_is_paid(gateway, server):
    fund = await Driver.open(gateway, PLAIN, START)
    await fund.default("X", 60 * M)
    (call,), overdue = fund.state.calls, f"overdue_calls {fund.id}"
    async with serving(fund.records, lambda: server) as web:
        monitor = web.caller("monitor", "system")
        await fund.do(i.MoveClock(to=call.due))
        assert [(await scraped(monitor))[name] for name in (overdue, f"open_defaults {fund.id}")] == [0, 1]
        await fund.do(i.MoveClock(to=call.due.replace(second=1)))
        assert (await scraped(monitor))[overdue] == 5
        await fund.do(i.RecordPayment(member="A", amount=call.owed["A"]))
        assert (await scraped(monitor))[overdue] == 4
        await fund.do(IssueMarginCall(member="B", amount=M))
        (margin,), late = fund.state.margin_calls, f"overdue_margin_calls {fund.id}"
        for at, count in ((margin.due, 0), (margin.due + timedelta(seconds=1), 1)):
            await fund.do(i.MoveClock(to=at))
            assert (await scraped(monitor))[late] == count
        assert (await web.member("A").get("/metrics")).status_code == 403
        elsewhere = await scraped(web.caller("auditor-1", "auditor", fund="another"))
        assert (overdue in elsewhere, elsewhere["running_workflows"]) == (False, 0)


async def test_tasks_that_fail_or_wait_are_counted_until_they_succeed(server, records, monkeypatch):
    async with serving(records, lambda: server) as web:
        monitor = web.caller("monitor", "system")
        async with at_work(server, records) as gateway:
            fund = await Driver.open(gateway, PLAIN, START)
            await comes_to(monitor, "running_workflows", 1)
            for name, broken in (
                ("failing_activities", (records, "write_step")),
                ("failing_workflow_tasks", (Steps, "deliver")),
            ):
                await comes_to(monitor, name, 0)
                with monkeypatch.context() as patch:
                    patch.setattr(*broken, fail)
                    sending = asyncio.create_task(fund.do(PAYMENT, key=name))
                    await comes_to(monitor, name, 1)
                await sending
                await comes_to(monitor, name, 0)
        await gateway.client.get_workflow_handle(f"{fund.id}/fund").signal("instruct", [])
        assert (await scraped(monitor))["waiting_workflow_tasks"] == 0
        monkeypatch.setattr(watching, "WAITING_SECONDS", 0)
        await comes_to(monitor, "waiting_workflow_tasks", 1)
