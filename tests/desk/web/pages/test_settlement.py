"""Three days of a default in headless Chromium: daily marks, settlement, and a winner that fails after the charge."""

import pytest
from playwright.async_api import expect

from desk.files import ReadOptions, Upload
from desk.queries.auctions import store_portfolios
from rulebook import instructions as i
from tests.desk.hosting.support import findings
from tests.desk.web.pages.test_accounts import download
from tests.desk.web.pages.test_browser import approve, check, press, sign_in  # noqa: F401
from tests.desk.web.pages.test_marks import choose
from tests.desk.web.support import POSITIONS
from tests.support import ONE, PUBLISHED_BIDS, TWO, M
from tests.workflows.test_timeline import story

pytestmark = pytest.mark.browser


async def sell(fund, number, bids):
    for member, pairs in bids.items():
        assert (await fund.bid(member, *pairs, round=number)).taken
    await fund.do(i.MoveClock(to=fund.records.auction(fund.id, "D", "P1").round.closes_at))
    await fund.auction_phase("D", "decision")
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=number))


async def test_a_winner_fails_after_the_charge_and_its_contracts_are_sold_again(fund, sign_in, tmp_path):  # noqa: F811
    one, two, b = await sign_in(ONE), await sign_in(TWO), await sign_in("B-trader", member="B")
    default, auction = f"/funds/{fund.id}/default?id=D", f"/funds/{fund.id}/auction?default=D&portfolio=P1"

    async def mark(price):
        await one.goto(f"/funds/{fund.id}/marks?default=D")
        await choose(one, f"series,mark\nSPX-C-6000,{price}\n")
        if await (warned := one.get_by_label("I have checked each warning")).count():
            await warned.check()
        await press(one, "Load the marks")

    await fund.book(i.ReportDefault(member="D", margin=40 * M))
    portfolios = store_portfolios(fund.records, Upload("positions.csv", POSITIONS.encode()), ReadOptions())
    await fund.do(i.DecideAuction(default="D", portfolios=portfolios, cut_short="no time"))
    await fund.auction_phase("D", "bidding")
    await mark(350)
    await sell(fund, 1, PUBLISHED_BIDS)
    await fund.book(i.RecordLoss(default="D"))
    await b.reload()
    await expect(b.locator("main")).to_contain_text("$20,700,000.00")
    await press(b, "Confirm that you will settle")
    await one.goto(auction)
    await press(one, "Record A as settled", "link")
    await press(one, "Review")
    await one.get_by_label("I have checked").check()
    await press(one, "Send")
    await expect(one.locator("#receipt")).to_contain_text("The house owes $37,500,000.00")

    await fund.move_clock("2026-03-03T10:00")
    await one.goto(auction)
    await expect(one.get_by_role("row", name="Confirmed, overdue").first).to_contain_text("B")
    await check(one, "settle-overdue")
    await press(one, "Declare that B failed", "link")
    await one.get_by_label("Reason").fill("It did not take the positions")
    await one.get_by_label("Minutes").fill("1440")
    await press(one, "Propose")
    await one.get_by_label("I have checked").check()  # that the cooling-off period's end would bar the extra cost
    await press(one, "Propose")
    await approve(two, fund, "The charge that is booked stands")
    await fund.auction_phase("D", "bidding")
    await mark(700)

    await fund.move_clock("2026-03-04T08:00")
    await mark(900)
    await one.goto(default)
    await expect(one.locator("#open-book")).to_contain_text("−$24,840,000.00")
    await press(one, "Propose the new NAV of P1", "link")
    await press(one, "Propose")
    await approve(two, fund, "−$24,840,000.00")
    await one.goto(auction)
    assert "SPX-C-6000,-276,100,900" in await download(one, "Positions file")
    await sell(fund, 2, {"A": [("100", -50)]})
    await fund.until(lambda: fund.state.proposals)
    await approve(two, fund, "$29,300,000.00")
    await b.reload()
    await expect(b.locator("main")).to_contain_text("for failing to settle P1 of D")
    await check(b, "settle-claim")
    await one.goto(default)
    await check(one, "settle-claims")
    await press(one, "Report", "link")
    await expect(one.locator("body")).to_contain_text("B failed to settle 27.6% of portfolio P1")

    await fund.auction_ended("D")
    stages = [row.partition(":")[0] for row in await story(fund, "default/D/auction/P1") if "timer" not in row]
    sale = ["announce_terms", "clear_bids", "award_round", "rank_bidders"]
    assert stages == [*sale, "take_back_share", "announce_terms", *sale, "settle_round"]
    assert await findings(fund, tmp_path) == []
