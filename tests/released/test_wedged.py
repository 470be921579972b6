"""`resume` revives a fund that the first release wedged, in each way that it could. 1-wedged/make.py wedged them."""

import asyncio
import json
from collections import Counter
from contextlib import suppress

import pytest

from activities import results
from desk.client.gateway import Gateway
from desk.errors import Unreachable
from desk.hosting.embedded import SETTINGS
from desk.hosting.illness import examine
from desk.hosting.resuming import resume
from records.illnesses import HINDRANCES
from rulebook import instructions as i
from tests.desk.hosting.support import at_work, findings
from tests.released.homes import HERE, restored
from tests.support import ONE, PATIENCE, Driver, M

LEFT = json.loads((HERE / "1-wedged" / "home.json").read_text())


def paid_once_for_each_key(fund, answers):
    payments = [answer for answer in answers if answer.kind == "record-payment"]
    keys = {answer.key for answer in payments}
    assert Counter(answer.status for answer in payments) == Counter(
        accepted=len(keys), repeated=len(payments) - len(keys)
    )
    assert fund.state.members["A"].paid == len(keys)  # each is of one dollar
    return len(keys), len(payments)


async def keys(fund, answers):
    distinct, sent = paid_once_for_each_key(fund, answers)
    assert sent == distinct + 1 and answers[-2].key == answers[0].key
    assert (await fund.send(i.RecordPayment(member="A", amount=1), key=answers[1].key)).status == "repeated"


async def calls(fund, answers):
    assert paid_once_for_each_key(fund, answers) == (260, 260)
    assert len({call.member for call in fund.state.margin_calls}) == len(fund.state.margin_calls) == 20
    assert [each.kind for each in fund.records.steps.expected(fund.id)].count("MarginCall") == 20


async def backlog(fund, answers):
    assert paid_once_for_each_key(fund, answers) == (60, 420)


async def published_auction(fund, answers):
    """The standing bids are those of OCC's published example."""
    await fund.send(i.MoveClock(to=fund.records.auction(fund.id, "D", "P1").round.closes_at))
    await fund.auction_phase("D", "decision")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.until(lambda: fund.state.cases["D"].stage == "concluded")
    (held,) = fund.records.rounds(fund.id, "D")
    assert (set(held.bids), held.outcome.price) == (set("ABCE"), -75 * M)
    assert all(answer.status == "accepted" for answer in answers if answer.kind == "submit-bids")
    assert len(fund.notices("auction-terms", "A")) == 1


async def large_task(fund, answers):
    await fund.until(lambda: len(fund.records.auctions(fund.id, "D")) == 24)
    assert len(fund.notices("auction-terms", "A")) == 24


async def large_result(fund, answers):
    """If the first release's own turn is retried before `resume` ends it, the approval is asked for again."""
    (approval,) = (answer for answer in answers if answer.kind == "approve")
    if approval.status != "accepted":
        assert approval.figures != approval.instruction["figures"]
        assert (await fund.approve(approval)).status == "accepted"
    assert paid_once_for_each_key(fund, answers) == (1, 1)
    await fund.phase("D", "cooling-off")
    assert [entry.kind for entry in fund.records.journal(fund.id)].count("charge") == 1


WAYS = {
    "keys": keys,
    "flood": published_auction,
    "calls": calls,
    "backlog": backlog,
    "large-task": large_task,
    "large-result": large_result,
    "bulletins": published_auction,
    "terminated": published_auction,
    "expired": published_auction,
}


async def revive(fund):
    client, records, acknowledged = fund.gateway.client, fund.records, LEFT["funds"][fund.id]["acknowledged"]
    booked = records.journal(fund.id)
    last = [ids[-1] for ids in acknowledged.values()]

    def is_revived():
        return len(records.receipts_for(last)) >= len(last) and all(e.step for e in records.steps.expected(fund.id))

    async with asyncio.timeout(5 * PATIENCE):  # a workflow that is still busy is not yet seen to be wedged
        while True:
            await resume(client, records, fund.id, ONE)
            with suppress(Unreachable):
                await Gateway(client, records, 15).until(is_revived, "the fund to go on")
                break
    answers = []
    for ids in acknowledged.values():
        answers += (theirs := records.receipts_for(ids))
        assert [answer.id for answer in theirs] == ids
    await WAYS[fund.id](fund, answers)
    assert records.journal(fund.id)[: len(booked)] == booked
    await fund.until(lambda: all(each.step for each in records.steps.expected(fund.id)))
    assert [each for each in await examine(client, records, fund.id) if each.trouble not in HINDRANCES] == []
    assert await resume(client, records, fund.id, ONE) == []


@pytest.mark.server
@pytest.mark.exhaustive
async def test_each_wedged_fund_is_revived_under_the_limits_that_wedged_it(tmp_path, monkeypatch):
    assert WAYS.keys() == LEFT["funds"].keys()
    for name, limit in LEFT["limits"].items():
        monkeypatch.setitem(SETTINGS, name, limit)
    for size in ("WHOLE_BYTES", "PIECE_BYTES"):  # smaller too, as the server's limits are
        monkeypatch.setattr(results, size, 24 * 1024)
    monkeypatch.setattr("desk.client.intake.SIGNAL_SECONDS", PATIENCE)  # nine funds are revived in this one process
    with restored("1-wedged/home.tar.xz", tmp_path) as (server, records):
        async with at_work(server, records) as gateway:
            funds = [Driver(gateway, id_) for id_ in WAYS]
            ends = await asyncio.gather(*map(revive, funds), return_exceptions=True)
            if failed := {id_: error for id_, error in zip(WAYS, ends, strict=True) if error}:
                raise ExceptionGroup(f"not revived: {', '.join(failed)}", list(failed.values()))
            assert {fund.id: await findings(fund, tmp_path) for fund in funds} == {id_: [] for id_ in WAYS}
