"""Three days of marks in headless Chromium: a snapshot that holds a hedge, the alert, the forecast and an amendment."""

import pytest
from playwright.async_api import expect

from desk.files import ReadOptions
from desk.files.accounts import read_accounts
from desk.queries.closing_out import account_terms, for_auction
from rulebook import instructions as i
from tests.desk.web.pages.test_accounts import EXAMPLE, download
from tests.desk.web.pages.test_browser import approve, check, press, sign_in  # noqa: F401
from tests.support import ONE, TWO

pytestmark = pytest.mark.browser


async def choose(page, text, snapshot=False):
    await page.get_by_role("radio").nth(int(snapshot)).check()
    await page.locator("[name=file]").set_input_files(
        {"name": "day.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )
    await press(page, "See what would change")


async def test_the_book_is_marked_for_three_days_and_its_bidders_get_the_last_marks(fund, sign_in):  # noqa: F811
    rows = read_accounts(EXAMPLE / "accounts.csv", "D", ReadOptions())
    terms = account_terms(fund.records, None, rows, EXAMPLE / "positions.csv", ReadOptions())
    await fund.book(i.ReportDefault(member="D", accounts=terms))
    one, two, page = await sign_in(ONE), await sign_in(TWO), f"/funds/{fund.id}/default?id=D"

    await one.goto(f"/funds/{fund.id}/hedge?default=D")
    await one.get_by_label("Account").select_option("house")
    await one.get_by_label("Reason").fill("Puts")
    for cost, button in (("37,000,000", "Change it"), ("3,700,000", "Book the hedge")):
        await one.get_by_label("What it cost").fill(cost)
        await one.get_by_label("Positions traded").set_input_files(EXAMPLE / "hedge.csv")
        await press(one, "Review the hedge")
        await expect(one.get_by_role("row", name="P5000")).to_contain_text("-1,300")
        assert not fund.state.cases["D"].hedges
        if button == "Change it":
            await expect(one.locator("#review")).to_contain_text("Check the zeros and the sign")
            await check(one, "hedge-review")
        await press(one, button)

    await one.goto(page)
    await press(one, "Load marks or a snapshot", "link")
    await choose(one, "series,mark\nMADE-UP INDEX 2027-06 P5000,200\n")
    await expect(one.get_by_role("alert")).to_contain_text("no row for series 'MADE-UP INDEX 2027-06 C6500'")
    await check(one, "marks")
    await choose(one, (EXAMPLE / "positions.csv").read_text().replace("-1500", "-1300"), snapshot=True)
    await expect(one.locator("#review")).to_contain_text("The snapshot shows the hedge of entry")
    await press(one, "Load the snapshot")
    await expect(one.locator("#open-book")).to_contain_text("−$75,600,000.00")

    marks = (EXAMPLE / "marks.csv").read_text()
    await fund.move_clock("2026-03-03T17:00")
    await one.goto(f"/funds/{fund.id}/marks?default=D")
    await choose(one, marks.replace("420.00", "260"))
    await press(one, "Load the marks")
    await fund.move_clock("2026-03-04T09:00")
    offered = for_auction(fund.records, fund.id, fund.state.cases["D"], [], ["house"])
    await fund.do(i.DecideAuction(default="D", portfolios=offered, cut_short="Prices are moving"))
    await fund.auction_phase("D", "bidding", "house")
    await one.goto(page)
    await press(one, "Load marks or a snapshot", "link")
    await choose(one, marks)
    await check(one, "marks-review")
    await one.get_by_label("I have checked each warning").check()
    await press(one, "Load the marks")
    assert [each.kind for each in fund.records.alerts(fund.id)].count("book-reaches-members") == 1
    await expect(one.get_by_role("group", name="day by day").locator("tbody tr")).to_have_count(3)
    await check(one, "open-book")

    await press(one, "Propose the new NAV of house", "link")
    await press(one, "Propose")
    await approve(two, fund, "−$55,080,500.00")
    bidder = await sign_in("B-trader", member="B")
    assert "P5000,-1300,100,420" in await download(bidder, "Positions file")
    await one.goto(page)
    await expect(one.locator("#open-book")).not_to_contain_text("were told a NAV")
    await press(one, "Forecast at these marks", "link")
    await expect(one.locator("main")).to_contain_text("less a discount of 10%")
    await check(one, "forecast-at-marks")
