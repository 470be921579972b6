import asyncio

import pytest
from starlette.exceptions import HTTPException

from desk.client.backlog import Room
from desk.hosting.working import working
from desk.web import rates
from desk.web.rates import INSTRUCTIONS, Allowance, Rate
from tests.desk.web.support import serving, submission
from tests.support import START, Driver


def test_a_burst_is_taken_whole_and_then_the_stated_rate():
    now = 0.0
    allowance = Allowance(INSTRUCTIONS, lambda: now)
    for seconds, allowed in ((0, 100), (1, 5), (3600, 100)):
        now += seconds
        for _ in range(allowed):
            allowance.spend()
        with pytest.raises(HTTPException) as refused:
            allowance.spend()
        assert (refused.value.status_code, refused.value.headers) == (429, {"Retry-After": "1"})


async def test_a_member_s_tokens_and_portal_share_one_rate_that_binds_nobody_else(web, bidding):
    web.app.state.site.shares[bidding.id, "A"].instructions = Allowance(Rate("instructions", 3, 1), lambda: 0)
    path, tokens = f"/api/funds/{bidding.id}/bids", [web.member("A"), web.caller("A-program", member="A")]
    answers = [await tokens[n % 2].post(path, submission("A", ("100", -50 - n))) for n in range(5)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429, 429]
    portal = await web.signed_in("A-person", member="A")
    for refused in (answers[-1], await portal.submit(f"/funds/{bidding.id}/termination")):
        assert (refused.status_code, refused.headers["retry-after"]) == (429, "1")
        assert "this was not recorded. Wait 1 s" in refused.text
    assert len(bidding.records.receipts(bidding.id, member="A")) == 3
    assert (await portal.get(f"/funds/{bidding.id}/member")).status_code == 200
    assert (await web.member("B").post(path, submission("B", ("100", -50)))).status_code == 200
    operator, payment = web.caller("operator"), {"kind": "record-payment", "member": "A", "amount": "1"}
    paying = (operator.post(f"/api/funds/{bidding.id}/instructions", payment, f"wire-{n}") for n in range(110))
    assert {answer.status_code for answer in await asyncio.gather(*paying)} == {200}


async def test_with_no_worker_one_member_cannot_fill_the_backlog_and_a_full_one_says_so(
    server, idle_gateway, monkeypatch
):
    client, records = idle_gateway.client, idle_gateway.records
    monkeypatch.setattr("desk.web.site.MOST_HELD", 2)
    async with working(client, records):
        fund = await Driver.open(idle_gateway, drill_at=START)
    path = f"/api/funds/{fund.id}/termination"
    async with serving(records, lambda: server, patience=0.01) as web:

        async def notice(member):
            return await web.member(member).post(path, {"member": member})

        answers = [await notice(member) for member in "AAAB"]
        assert [answer.status_code for answer in answers] == [202, 202, 429, 202]
        assert answers[2].headers["retry-after"] == str(rates.HELD_RETRY_SECONDS)
        async with working(client, records):
            await fund.until(lambda: len(records.receipts(fund.id)) == 3)
        assert (await notice("A")).status_code == 202
    monkeypatch.setattr("desk.client.intake.Room", lambda: Room(events=1))
    async with serving(records, lambda: server) as web:
        full = await notice("C")
    assert (full.status_code, "retry-after" in full.headers) == (503, True)
    assert "was not recorded" in full.text
