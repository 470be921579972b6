"""Sealed bids, and a member's seeing nothing of another."""

import pytest

from rulebook import instructions as i
from rulebook.fund.state import Founder
from tests.desk.web.support import submission
from tests.desk.web.test_policy import ROWS
from tests.support import ONE, PUBLISHED, START, Driver, M

SIZE, PRICE = "37.1234", "-43219876.54"
SIGNS = (SIZE, "43219876", "43,219,876")


async def everything_seen(caller, fund, receipt="none", member="A"):
    """The text of every page and answer that a GET gives this caller."""
    ids = {"fund": fund.id, "id": receipt, "name": "desk.css", "kind": "record-payment", "file": "none"}
    paths = [path.format(**ids).replace("member=A", f"member={member}") for method, path, _ in ROWS if method == "GET"]
    answers = [
        await caller.get(path) for path in [*paths, f"/funds/{fund.id}?receipt={receipt}"] if "openapi" not in path
    ]
    assert all(answer.status_code < 500 for answer in answers)
    return "\n".join(answer.text for answer in answers if "zip" not in answer.headers.get("content-type", ""))


@pytest.mark.long
async def test_only_the_bidder_sees_a_bid_before_the_close_and_only_staff_besides_after_it(web, bidding):
    path, body = f"/api/funds/{bidding.id}/bids", submission("A") | {"bids": [{"percent": SIZE, "price": PRICE}]}
    receipt = (await web.member("A").post(path, body)).json()["id"]
    assert (await web.member("A").post(path, body | {"round": 2})).status_code == 409
    staff = [await web.signed_in(ONE), await web.signed_in("auditor-1", "auditor")]
    rival = await web.signed_in("b", member="B")

    async def sees(caller, member="A"):
        seen = await everything_seen(caller, bidding, receipt, member)
        return any(sign in seen for sign in SIGNS)

    assert await sees(await web.signed_in("a", member="A"))
    assert [await sees(caller) for caller in staff] == [False, False] and not await sees(rival, "B")
    assert (await staff[1].get(f"/api/funds/{bidding.id}/bundle")).status_code == 409
    await bidding.move_clock("2026-03-02T09:00")
    await bidding.auction_phase("D", "decision")
    assert await sees(staff[1]) and not await sees(rival, "B")
    assert (await staff[1].get(f"/api/funds/{bidding.id}/bundle")).content.startswith(b"PK")


@pytest.mark.long
async def test_a_member_finds_no_other_survivor_named_anywhere(web, gateway):
    rivals = tuple(Founder(id=f"rival-{n}", name="Rival Ltd", required=50 * M, otc_risk_margin=M) for n in (1, 2))
    fund = await Driver.open(gateway, (*PUBLISHED, *rivals), START, title="What if rival-1 fails next")
    await fund.book(i.ReportDefault(member="D"))
    await fund.do(i.Advise(default="D", member="rival-1", text="The rival's advice"))
    await fund.do(i.AnswerAdvice(default="D", numbers=(1,), accept=True))
    await fund.do(i.DecideAuction(default="D", portfolios=(i.Portfolio(id="P1", nav=-35 * M),), cut_short="no time"))
    receipt = (await fund.bid("rival-1", ("100", -90))).id
    member = await web.signed_in("a", member="A")
    assert "rival" not in (await everything_seen(member, fund, receipt)).lower()
    await fund.move_clock("2026-03-02T14:00")
    await fund.auction_phase("D", "decision")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.phase("D", "loss")
    await fund.book(i.RecordLoss(default="D"))
    await fund.do(i.GiveNotice(member="rival-1"))
    await fund.do(i.ReportDefault(member="rival-2"))
    seen = await everything_seen(member, fund, receipt)
    assert "rival" not in seen.lower() and "step by step" in seen


async def test_refusals_do_not_tell_a_member_who_exists_or_whose_suspension_is_proposed(web, fund):
    await fund.do(i.ReportDefault(member="D"))
    member, api = web.member("A"), f"/api/funds/{fund.id}"
    for route, body in (("advice", {"member": "A", "text": "Hedge"}), ("bids", submission("A"))):
        answers = [await member.post(f"{api}/{route}", body | {"default": other}) for other in ("D", "B", "nobody")]
        assert len({(answer.status_code, answer.json()["text"]) for answer in answers}) == 1
    assert len({receipt["text"] for receipt in (await member.get(f"{api}/receipts")).json()}) == 2
    assert (await web.member("D").get(f"{api}/receipts")).json() == []


async def test_a_participant_is_told_why_its_bid_was_refused(web, bidding):
    answer = await web.member("A").post(f"/api/funds/{bidding.id}/bids", submission("A", ("60", -40), ("41", -40)))
    assert answer.status_code == 409 and "101%" in answer.json()["text"]


async def test_a_member_that_is_suspended_during_bidding_sees_no_auction(web, bidding):
    member = await web.signed_in("b", member="B")
    assert "35,000,000" in await everything_seen(member, bidding, member="B")
    await bidding.book(i.ReportDefault(member="B"))
    seen = await everything_seen(member, bidding, member="B")
    assert "35,000,000" not in seen and "35000000" not in seen and "P1" not in seen
    await bidding.until(lambda: "B" not in bidding.records.auction(bidding.id, "D", "P1").participants)
    refused = await web.member("B").post(f"/api/funds/{bidding.id}/bids", submission("B", round=7))
    assert refused.json()["text"] == "no such auction is open to you"


async def test_a_token_for_one_fund_finds_no_other(web, fund, gateway):
    other = await Driver.open(gateway, drill_at=START)
    member = web.caller("a", member="A", fund=fund.id)
    assert [listed["id"] for listed in (await member.get("/api/funds")).json()] == [fund.id]
    assert (await member.post(f"/api/funds/{other.id}/termination", {"member": "A"})).status_code == 404
    elsewhere = await other.do(i.GiveNotice(member="A"))
    assert (await member.get(f"/api/funds/{fund.id}/receipts/{elsewhere.id}")).status_code == 404
