"""The filings' limits, on the desk and in the API. X's loss on 2 June opens a period through 17 June."""

import pytest

from rulebook import instructions as i
from tests.desk.web.pages.test_instruct import words
from tests.support import ONE, PLAIN, Driver, M

REPO = {"borrowing": "repo", "amount": "5000000", "purpose": "default", "default": "X"}


@pytest.fixture
async def charged(gateway):
    fund = await Driver.open(gateway, PLAIN, "2026-06-02T16:00")
    await fund.default("X", 60 * M)
    return fund


async def approved(fund):
    (proposal,) = fund.state.proposals.values()
    await fund.do(i.Approve(proposal=proposal.id, figures=proposal.fingerprint), "operator-2")


async def test_the_desk_lists_what_the_bar_would_catch_and_then_the_refund_that_is_due(web, charged):
    operator, desk = await web.signed_in(ONE), f"/funds/{charged.id}"
    await operator.submit(f"{desk}/instruct/borrow", **REPO, authority="executive-chairman")
    await approved(charged)
    assert charged.state.borrowings["repo"].authority == "executive-chairman"
    assert "borrowing repo for the default of X" in words(await operator.get(desk)).partition("before then:")[2][:200]
    house = {"house.amount": "4000000", "house.source": "current-earnings", "house.stockholder_approval": "minute 12"}
    path = f"{desk}/instruct/charge-borrowing"
    refused = await operator.submit(path, borrowing="repo", **house, **{"house.current_earnings": "3000000"})
    assert "elect at most $3,000,000.00" in words(refused)
    await operator.submit(path, borrowing="repo", **house, **{"house.current_earnings": "4000000"})
    await approved(charged)
    await charged.book(i.Borrow(borrowing="bank", amount=M, purpose="bank-failure"))
    assert 'value="bank"' in (await operator.get(f"{desk}/instruct/elect-house-money")).text
    await charged.do(i.GiveNotice(member="B"))
    await charged.do(i.RecordPositions(member="B", event="closed-out"))
    await charged.move_clock("2026-06-18T09:00")
    assert "$47,760,000.00" in words(await operator.get(desk)).partition("Refunds due")[2][:100]
    await operator.submit(f"{desk}/instruct/refund", member="B", hold_back="760000")
    await approved(charged)
    assert charged.state.balance("B") == 760_000


async def test_the_api_warns_of_the_bar_and_refuses_a_size_under_the_minimum(web, charged):
    operator, path = web.caller(ONE), f"/api/funds/{charged.id}/instructions"
    officer, bar = (await operator.post(path, {"kind": "borrow", **REPO})).json()["warnings"]
    assert ("No authorising officer" in officer, "cannot be charged for borrowing repo" in bar) == (True, True)
    members = [{"id": id_, "total_risk": 1} for id_ in "ABCYZ"]
    resize = {"kind": "resize", "cause": "monthly", "size": "5199999999.99", "facilities": "2000000000"}
    refused = await operator.post(path, resize | {"members": members})
    assert (refused.status_code, "minimum of $5,200,000,000.00" in refused.json()["text"]) == (409, True)
