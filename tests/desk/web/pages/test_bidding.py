"""The auction's slips, played in Chromium."""

from decimal import Decimal

import pytest
from playwright.async_api import expect

from desk.explain import explain
from rulebook import instructions as i
from tests.desk.hosting.support import findings
from tests.desk.web.pages import test_browser
from tests.desk.web.pages.test_browser import approve, press, type_bids
from tests.support import ONE, PUBLISHED_BIDS, TWO, M

pytestmark = pytest.mark.browser
sign_in = test_browser.sign_in


async def check(page, name):
    await test_browser.check(page, name)
    await page.set_viewport_size({"width": test_browser.WIDTHS["desk"], "height": 860})


def standing(fund, member):
    sent = [r for r in fund.records.receipts(fund.id, member=member, status="accepted") if r.kind == "submit-bids"]
    return [(Decimal(bid["percent"]), Decimal(bid["price"])) for bid in sent[-1].instruction["bids"]]


async def test_a_nav_with_a_zero_too_many_is_shown_first_and_amended_after_two_bids(fund, sign_in, tmp_path):
    await fund.book(i.ReportDefault(member="D", margin=40 * M))
    await fund.phase("D", "consultation")
    one, two = await sign_in(ONE), await sign_in(TWO)
    await one.goto(f"/funds/{fund.id}/default?id=D")
    await one.get_by_label("Portfolio 1").fill("P1")
    await one.get_by_label("NAV 1").fill("-350,000,000")
    await one.get_by_label("Reason for not waiting").fill("The market is moving")
    await press(one, "Review the terms")
    await expect(one.get_by_role("row", name="C 8.00%")).to_contain_text("$32,200,000.00")
    await expect(one.locator("#terms")).to_contain_text("5.4 times the margin and contribution of D")
    await check(one, "terms")
    assert fund.records.auctions(fund.id) == []
    await one.go_back()
    await expect(one.get_by_label("NAV 1")).to_have_value("-350,000,000")
    await press(one, "Review the terms")
    await press(one, "Open the bidding")

    await fund.auction_phase("D", "bidding")
    for member in "AB":
        await fund.bid(member, *PUBLISHED_BIDS[member])
    await one.goto(f"/funds/{fund.id}/auction?default=D&portfolio=P1")
    await press(one, "Amend or cancel", "link")
    await one.get_by_label("Correct NAV").fill("-35m")
    await one.get_by_label("Reason").fill("A zero too many")
    await press(one, "Propose")
    await expect(one.get_by_role("row", name="C $32,200,000.00 $3,220,000.00")).to_be_visible()
    await check(one, "amendment")
    await approve(two, fund, "−$350,000,000.00 becomes −$35,000,000.00")

    await fund.bid("C", *PUBLISHED_BIDS["C"])
    await one.reload()
    await press(one, "Enter bids for E", "link")
    await one.get_by_label("Who phoned").fill("E's head of trading")
    await check(one, "phoned-bid")
    await type_bids(one, PUBLISHED_BIDS["E"])
    await press(one, "Send these bids")
    await expect(one.get_by_role("row", name="E Entered by the house")).to_be_visible()
    assert "75,000,000" not in await one.content()
    assert "as phoned in by E's head of trading" in fund.notices("bids-entered", "E")[0].text

    await fund.move_clock("2026-03-02T14:00")
    await fund.auction_phase("D", "decision")
    proposed = await fund.do(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await one.reload()
    await expect(one.get_by_role("columnheader", name="Is paid by the house")).to_have_count(2)
    await expect(one.get_by_role("row", name="A $37,500,000.00")).to_be_visible()
    await check(one, "outcome")
    await fund.approve(proposed)
    await fund.phase("D", "loss")
    await fund.book(i.RecordLoss(default="D"))
    charge = fund.records.journal(fund.id, kind="charge")[0].detail["charge"]
    assert (charge["loss"], charge["priority"]) == ("75000000.00", {"C": "3220000.00", "E": "2254000.00"})
    assert "350,000,000" not in explain(fund.records, fund.id, "C")[0].model_dump_json()
    assert await findings(fund, tmp_path) == []


async def test_a_hurried_bidder_loses_nothing_and_replaces_nothing_unseen(bidding, sign_in, web):
    page, form = await sign_in("B-trader", member="B"), f"/funds/{bidding.id}/bid?default=D&portfolio=P1"
    price = page.get_by_label("Bid 1, price")
    await page.goto(form)
    await type_bids(page, [("27.6", Decimal("-12.42"))])
    await expect(page.locator(".note.warn")).to_contain_text("for your 27.6%, bid −$45,000,000.00")
    await page.go_back()
    await expect(price).to_have_value("-12,420,000.00")

    await type_bids(page, [("27.6", -45)])
    await press(page, "Change them")
    await page.go_back()  # to a page that a POST drew
    await expect(price).to_have_value("-45,000,000.00")

    await press(page, "Review these bids")
    await page.context.clear_cookies()
    await press(page, "Send these bids")
    await expect(page.get_by_role("alert")).to_contain_text("nothing was sent")
    await page.get_by_label("Your token").fill(web.token("B-trader", member="B"))
    await press(page, "Sign in")
    await expect(price).to_have_value("-45,000,000.00")
    await expect(page.get_by_text("They have not been sent")).to_be_visible()

    async def colleague_bids(millions):
        bids = [{"percent": "30", "price": millions * M}]
        await bidding.do(i.SubmitBids(default="D", portfolio="P1", round=1, member="B", bids=bids), "B-colleague")

    await press(page, "Review these bids")
    await colleague_bids(-50)
    await press(page, "Send these bids")
    await expect(page.locator("#unseen")).to_contain_text("At −$50,000,000.00, you would receive $15,000,000.00")
    await check(page, "stale-tab")
    await colleague_bids(-51)
    await page.get_by_label("Replace what B-colleague sent").check()
    await press(page, "Send these bids")
    await expect(page.locator("#unseen")).to_contain_text("At −$51,000,000.00")
    assert standing(bidding, "B") == [(30, -51 * M)]
    await page.get_by_label("Replace what B-colleague sent").check()
    await press(page, "Send these bids")
    await expect(page.locator("#receipt")).to_contain_text("Accepted")
    assert standing(bidding, "B") == [(Decimal("27.6"), -45 * M)]
    assert await page.evaluate("sessionStorage.length") == 0
