"""The default in examples/accounts in headless Chromium: a porting, a refusal, a hedge, an auction and a surplus."""

import pytest
from playwright.async_api import expect

from rulebook import instructions as i
from tests.desk.web.pages.test_browser import approve, check, press, sign_in  # noqa: F401
from tests.support import ONE, ROOT, TWO, bids

pytestmark = pytest.mark.browser
EXAMPLE = ROOT / "examples" / "accounts"


async def download(page, name):
    answer = await page.request.get(await page.get_by_role("link", name=name, exact=True).get_attribute("href"))
    assert answer.ok
    return await answer.text()


async def test_one_account_is_ported_another_is_auctioned_and_its_surplus_is_returned(fund, sign_in):  # noqa: F811
    one, two = await sign_in(ONE), await sign_in(TWO)
    a, b = await sign_in("A-trader", member="A"), await sign_in("B-trader", member="B")
    accounts = f"/funds/{fund.id}/accounts?default=D"
    await one.goto(f"/funds/{fund.id}/record-accounts")
    await one.get_by_label("Member").select_option("D")
    await one.locator("[name=accounts]").set_input_files(EXAMPLE / "accounts.csv")
    await one.locator("[name=positions]").set_input_files(EXAMPLE / "positions.csv")
    await press(one, "Propose")
    await approve(two, fund, "customer, collateral $90,000,000.00, NAV −$28,000,000.00")

    await one.goto(accounts)
    await one.get_by_label("every account").check()
    await one.get_by_label("Offer to").select_option("A")
    await press(one, "Offer the accounts")
    await b.reload()
    await expect(b.locator("main")).not_to_contain_text("pensions")
    assert "pensions" not in await download(b, "Positions to be closed out")
    await a.reload()
    assert "pensions,MADE-UP INDEX 2027-06 C6500,-4000" in await download(a, "Positions of pensions")
    await a.get_by_role("checkbox", name="funds").uncheck()
    await press(a, "Accept the ticked accounts")
    await check(a, "offer")
    await press(a, "Decline the ticked accounts")
    await one.goto(accounts)
    await one.get_by_role("checkbox", name="pensions").check()
    await press(one, "Propose porting to A")
    await approve(two, fund, "$90,000,000.00")
    await a.reload()
    assert "D,A,pensions,MADE-UP INDEX 2027-12 P4000,2000" in await download(a, "Transfer file")

    await one.goto(accounts)
    await press(one, "Book a hedge", "link")
    await one.get_by_label("Account").select_option("funds")
    await one.get_by_label("What it cost").fill("3,700,000")
    await one.get_by_label("Positions traded").set_input_files(EXAMPLE / "hedge.csv")
    await one.get_by_label("Reason").fill("Puts against the <b>short</b> book")
    await press(one, "Review the hedge")
    await press(one, "Book the hedge")
    await expect(one.locator("main")).to_contain_text("Puts against the <b>short</b> book")
    await one.goto(f"/funds/{fund.id}/default?id=D")
    await one.get_by_role("checkbox", name="funds").check()
    await one.get_by_label("Reason for not waiting").fill("The market is moving")
    await press(one, "Review the terms")
    await expect(one.locator("#terms")).to_contain_text("It includes the hedge of entry")
    await press(one, "Open the bidding")
    await fund.auction_phase("D", "bidding", "funds")
    await b.reload()
    assert "MADE-UP INDEX 2027-06 P5000,-300," in await download(b, "Positions file")

    place = {"default": "D", "portfolio": "funds", "round": 1}
    await fund.do(i.SubmitBids(**place, member="B", bids=bids(("100", -6))))
    await fund.move_clock("2026-03-02T14:00")
    await fund.auction_phase("D", "decision", "funds")
    await fund.book(i.ProposeOutcome(**place))
    await fund.until(lambda: fund.state.cases["D"].stage == "concluded")
    await fund.book(i.RecordLoss(default="D"))
    await one.goto(accounts)
    await one.get_by_role("checkbox", name="funds").check()
    await one.get_by_label("Who receives it").fill("The trustee")
    await press(one, "Propose to return the surplus")
    await expect(one.locator(".approval")).to_contain_text("Return the surplus of $8,300,000.00")
    await approve(two, fund, "will fall on")
    await one.goto(accounts)
    await expect(one.get_by_role("row", name="funds customer")).to_contain_text("Surplus returned")
    await check(one, "accounts")
