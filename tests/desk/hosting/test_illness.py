"""What the watchdog notices, and what that costs."""

from desk.hosting import illness
from desk.hosting.working import working
from rulebook import upkeep as u
from tests.desk.hosting.support import eventually
from tests.support import PLAIN, START, Driver, M


async def test_idle_margin_calls_take_turns_but_one_that_stops_or_has_work_does_not_wait(idle_gateway, monkeypatch):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, PLAIN, START)
        for member in "ABCXYZ":
            await fund.do(u.IssueMarginCall(member=member, amount=M))
        await fund.until(lambda: all(each.step for each in records.steps.expected(fund.id)))
    asked, describe, watchdog = [], illness.describe, illness.Watchdog(records)
    monkeypatch.setattr(illness, "CALLS_IN_A_LOOK", 1)
    monkeypatch.setattr(illness, "describe", lambda client, id_: asked.append(id_) or describe(client, id_))

    async def look():
        asked.clear()
        await watchdog.look(client)
        return {id_.split("/")[2] for id_ in asked if "margin-call" in id_}

    async def looks_at(count):
        return len(await look()) == count

    await eventually(lambda: looks_at(1))
    assert sorted([member for _ in range(6) for member in await look()]) == list("ABCXYZ")

    monkeypatch.setattr(records.steps, "with_work", lambda: {f"{fund.id}/margin-call/B/2"})
    await client.get_workflow_handle(f"{fund.id}/margin-call/A/1").terminate()
    await eventually(lambda: looks_at(3))
    assert all([await look() >= {"A", "B"} for _ in range(3)])
    assert [(each.workflow, each.trouble) for each in records.illnesses.ever(fund.id)] == [
        (f"{fund.id}/margin-call/A/1", "terminated")
    ]


async def test_a_look_that_began_before_a_cure_does_not_bring_the_illness_back(idle_gateway, monkeypatch):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, PLAIN, START)
    (workflow,) = records.steps.expected(fund.id)
    meanwhile = []

    async def sees_a_pause(*_, **__):
        for act in meanwhile:
            act()
        return [illness.Sign(workflow, "paused", "run-1")]

    async def is_ill_after_a_look():
        await illness.Watchdog(records).look(client)
        return bool(records.illnesses.current())

    monkeypatch.setattr(illness, "examine", sees_a_pause)
    assert await is_ill_after_a_look()
    meanwhile.append(lambda: records.illnesses.cure(workflow.id))
    assert not await is_ill_after_a_look()
    meanwhile.clear()
    assert await is_ill_after_a_look()
    assert len(records.illnesses.ever(fund.id)) == 2
