"""The codec endpoint, called as the Temporal UI calls it."""

import base64
import dataclasses

from google.protobuf.json_format import MessageToDict
from temporalio.api.common.v1 import Payload

from desk.web.codec import _is_sealed
from rulebook import instructions as i
from tests.desk.hosting.support import at_work
from tests.desk.web.support import serving
from tests.support import START, Driver
from workflows.encryption import new_key

DECODE, UI = "/api/codec/decode", "http://127.0.0.1:8233"


async def payloads_of(fund, workflow="default/D/auction/P1"):
    """Every signal, and every activity's input, result and summary, as Temporal holds them."""
    found = []
    for event in (await fund.gateway.client.get_workflow_handle(f"{fund.id}/{workflow}").fetch_history()).events:
        found += event.workflow_execution_signaled_event_attributes.input.payloads
        found += event.activity_task_scheduled_event_attributes.input.payloads
        found += event.activity_task_completed_event_attributes.result.payloads
        found += [event.user_metadata.summary] if event.user_metadata.HasField("summary") else []
    return {"payloads": [MessageToDict(payload) for payload in found]}


async def seen_by(caller, asked):
    answer = (await caller.post(DECODE, asked)).raise_for_status().json()["payloads"]
    assert len(answer) == len(asked["payloads"])
    return b" ".join(base64.b64decode(payload["data"]) for payload in answer)


async def test_staff_see_payloads_but_no_bid_before_its_outcome_is_approved(server, records, set_keys):
    set_keys(new_key())
    async with at_work(server, records) as gateway, serving(records, lambda: server) as web:
        fund, auditor = await Driver.open(gateway, drill_at=START), web.caller("auditor-1", "auditor")
        await fund.move_clock("2026-03-02T08:00:01")  # by its receipt, the opening stands in the history
        assert b"120000000" in await seen_by(auditor, await payloads_of(fund, "fund"))
        await fund.bid("B", ("100", -66))  # too early, so it is the fund that refuses it
        assert b"66000000" not in await seen_by(auditor, early := await payloads_of(fund, "fund"))
        await fund.open_auction()
        await fund.bid("A", ("100", -77))
        seen = await seen_by(auditor, bidding := await payloads_of(fund))
        assert b"77000000" not in seen and b"Sealed until" in seen and b"Bidding on portfolio P1" in seen
        piece = Payload(metadata={"encoding": b"json/plain"}, data=b'"%b"' % base64.b64encode(b"of a large step"))
        assert _is_sealed(piece, records.auctions(fund.id))

        await fund.move_clock("2026-03-02T09:01")
        await fund.auction_phase("D", "decision")
        seen = await seen_by(auditor, await payloads_of(fund))
        assert b'"member":"A"' in seen and b"77000000" not in seen  # the round can still be cancelled
        await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
        await fund.phase("D", "loss")
        await fund.auction_ended("D")
        assert b"77000000" in await seen_by(auditor, await payloads_of(fund))
        assert b"66000000" not in await seen_by(auditor, early)
        await fund.bid("A", ("100", -88), round=2)
        assert b"88000000" not in await seen_by(auditor, await payloads_of(fund, "fund"))
        outsider = web.caller("auditor-2", "auditor", fund="another")
        assert (await outsider.post(DECODE, bidding)).json() == bidding


async def test_only_staff_may_decode_and_only_the_ui_s_pages_may_read_the_answer(server, records):
    nothing, preflight = {"payloads": []}, {"Access-Control-Request-Method": "POST"}
    async with serving(records, lambda: dataclasses.replace(server, ui=f"{UI}/temporal")) as web:
        for caller in (web.member("A"), web.caller("risk-system", "system")):
            assert (await caller.post(DECODE, nothing)).status_code == 403
        anonymous = await web.http.post(DECODE, json=nothing, headers={"Origin": UI})
        assert (anonymous.status_code, anonymous.headers["access-control-allow-origin"]) == (401, UI)
        operator = await web.signed_in("operator-1")
        for origin, allowed in ((UI, UI), ("http://127.0.0.1:8234", None), ("null", None)):
            asking = preflight | {"Origin": origin, "Access-Control-Request-Headers": "content-type,x-namespace"}
            assert (await web.http.options(DECODE, headers=asking)).status_code == (200 if allowed else 400)
            answer = await operator.request("POST", DECODE, {"Origin": origin}, json=nothing)
            assert (answer.json(), answer.headers.get("access-control-allow-origin")) == (nothing, allowed)
        other = await operator.request("GET", "/api/funds", {"Origin": UI})
        assert (other.status_code, other.headers.get("access-control-allow-origin")) == (200, None)
        for body, status in ((b"{", 400), (b"\xff", 400), (b"[1]", 400), (b'{"payloads": [{"data": 1}]}', 400)):
            assert (await operator.request("POST", DECODE, content=body)).status_code == status
        for count, status in ((500, 200), (501, 413)):
            assert (await operator.post(DECODE, {"payloads": [{}] * count})).status_code == status
