"""Instructions over HTTP: receipts, keys, and what is said when a worker or Temporal is away."""

import asyncio
import json
import time

from desk.hosting.connection import connect
from desk.hosting.home import Home
from desk.hosting.ports import free_port
from desk.hosting.server import Server, found_or_started
from desk.hosting.working import working
from desk.web.api import direct
from desk.web.site import visit_of
from tests.desk.web.support import serving, submission
from tests.support import ONE, START, TWO, Driver


async def test_a_system_reports_a_default_once_however_often_it_calls(web, fund):
    risk, path = web.caller("risk-system", "system"), f"/api/funds/{fund.id}/defaults"
    first = await risk.post(path, {"member": "D", "margin": "40000000"}, "alarm/17")
    again = await risk.post(path, {"member": "D", "margin": "40000000"}, "alarm/17")
    other = await risk.post(path, {"member": "D", "margin": "1"}, "alarm/17")
    assert [(a.status_code, a.json()["status"]) for a in (first, again, other)] == [
        (200, "accepted"),
        (200, "repeated"),
        (409, "refused"),
    ]
    assert [proposal.by for proposal in fund.state.proposals.values()] == ["risk-system"]
    assert (await risk.get(first.headers["location"])).json() == first.json()
    assert (await web.caller("other-system", "system").get(first.headers["location"])).status_code == 404


async def test_a_second_token_does_not_make_a_second_person(web, fund):
    api = f"/api/funds/{fund.id}"
    proposed = (await web.caller(ONE).post(f"{api}/instructions", {"kind": "report-default", "member": "D"})).json()
    approval = {"proposal": proposed["proposal"], "figures": proposed["figures"]}
    refused = await web.caller(ONE.upper()).post(f"{api}/approvals", approval)
    assert refused.status_code == 409 and "another person" in refused.json()["text"]
    assert (await web.caller(TWO).post(f"{api}/approvals", approval)).json()["by"] == TWO
    assert fund.state.members["D"].status == "suspended"


async def test_members_that_bid_together_with_one_key_each_get_their_own_receipt(web, bidding):
    path = f"/api/funds/{bidding.id}/bids"
    answers = await asyncio.gather(*(web.member(m).post(path, submission(m, ("25", -40)), "1") for m in "ABCE"))
    assert [(a.json()["status"], a.json()["by"]) for a in answers] == [("accepted", f"{m}-trader") for m in "ABCE"]
    assert "you would receive $10,000,000.00 for 25%" in answers[0].json()["text"]
    assert bidding.records.auction(bidding.id, "D", "P1").bidders == tuple("ABCE")


async def test_a_price_sent_as_a_float_is_refused_with_its_place(web, bidding):
    body = submission("A") | {"bids": [{"percent": "25", "price": -0.1}]}
    answer = await web.member("A").post(f"/api/funds/{bidding.id}/bids", body)
    assert answer.status_code == 422
    assert answer.json()["problems"][0].startswith("body.bids.0.price: a number with decimals must be sent as a string")


async def test_with_no_worker_a_bid_is_pending_and_is_judged_later(server, idle_gateway):
    client, records = idle_gateway.client, idle_gateway.records
    async with working(client, records):
        fund = await Driver.open(idle_gateway, drill_at=START)
        await fund.open_auction()
    async with serving(records, lambda: server, patience=0.2) as web:
        bidder = web.member("A")
        held = await bidder.post(f"/api/funds/{fund.id}/bids", submission("A", ("25", -40)))
        assert (held.status_code, held.json()["status"]) == (202, "pending")
    async with serving(records, lambda: server) as web:
        bidder, where = web.member("A"), held.headers["location"]
        assert (await bidder.get(where)).json() == held.json()
        assert (await web.member("B").get(where)).status_code == 404
        async with working(client, records):
            await fund.until(lambda: records.receipts_for([held.json()["id"]]))
        assert (await bidder.get(where)).json()["status"] == "accepted"


async def test_it_starts_with_temporal_down_acknowledges_nothing_and_recovers(server, fund):
    where = [Server({"target_host": f"127.0.0.1:{free_port()}"})]
    async with serving(fund.records, lambda: where[0]) as web:
        operator, api = web.caller(ONE), f"/api/funds/{fund.id}"
        down = await operator.post(f"{api}/defaults", {"member": "D"}, "k")
        assert down.status_code == 503 and "not acknowledged" in down.json()["problems"][0]
        assert (await operator.get(api)).json()["approvals"] == []
        where[0] = server
        assert (await operator.post(f"{api}/defaults", {"member": "D"}, "k")).json()["status"] == "accepted"


async def test_when_temporal_dies_the_api_says_so_within_seconds(fund, tmp_path):
    with found_or_started(Home(tmp_path / "doomed", throwaway=True)) as doomed:
        await connect(doomed)
        async with serving(fund.records, lambda: Server(doomed.settings)) as web:
            await web.app.state.site.gateway()
            doomed.process.kill()
            began = time.monotonic()
            answer = await web.caller(ONE).post(f"/api/funds/{fund.id}/defaults", {"member": "D"})
    assert answer.status_code == 503 and set(answer.json()) == {"problems"}
    assert time.monotonic() - began < 15


async def test_the_short_way_answers_as_fastapi_s_own_does(web, bidding, monkeypatch):
    """A charset in the content type sends a request the long way."""
    path, sent, short = f"/api/funds/{bidding.id}/bids", submission("A", ("25", -40)), []
    monkeypatch.setattr(direct, "visit_of", lambda request: short.append(1) or visit_of(request))
    await web.member("A").post(path, sent)
    bodies = [sent, sent | {"round": 9}, sent | {"member": "B"}, sent | {"typo": 1}, [sent], None]
    cases = [(json.dumps(body), {}) for body in bodies] + [("{", {}), (json.dumps(sent), {"Idempotency-Key": "a b"})]
    statuses = []
    for content, headers in cases:
        answers = [
            await web.member("A").request("POST", path, headers | {"Content-Type": form}, content=content)
            for form in ("application/json", "application/json; charset=utf-8")
        ]
        one, other = ((a.status_code, sorted(a.headers), a.json() | {"id": "", "key": ""}) for a in answers)
        assert one == other
        statuses.append(one[0])
    assert statuses == [200, 409, 403, 422, 422, 422, 422, 422]
    assert len(short) == 4
