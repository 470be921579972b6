"""Pages that stay open in Chromium while the fund moves on, and a member that has only a keyboard."""

import re

import pytest
from playwright.async_api import expect

from rulebook import instructions as i
from tests.desk.web.pages import test_browser
from tests.desk.web.pages.test_bidding import check, standing
from tests.desk.web.pages.test_browser import press, type_bids
from tests.support import ONE, TWO, M

pytestmark = pytest.mark.browser
sign_in = test_browser.sign_in
FOCUSED = "(document.activeElement.labels?.[0] ?? document.activeElement).textContent.trim()"


async def tab_to(page, words):
    for _ in range(40):
        await page.keyboard.press("Tab")
        if (await page.evaluate(FOCUSED)).startswith(words):
            return
    raise AssertionError(f"The keyboard does not reach {words}")


async def enter(page):
    async with page.expect_navigation():
        await page.keyboard.press("Enter")


async def test_a_member_bids_with_the_keyboard_alone_while_the_auction_changes_around_it(bidding, sign_in):
    page = await sign_in("A-colleague", member="A", in_use=False)
    main = page.locator("main")
    await tab_to(page, "Make your bids")
    await enter(page)
    await tab_to(page, "Bid 1, percent")
    await page.keyboard.type("25")
    await tab_to(page, "Bid 1, price")
    await page.keyboard.type("-40,0")
    await bidding.book(i.AmendAuction(default="D", portfolio="P1", nav=-30 * M, reason="Marked again"))
    await expect(main).to_contain_text("−$30,000,000.00")
    await page.keyboard.type("00,000")  # the focus and the caret are where they were
    await enter(page)

    await bidding.book(i.AmendAuction(default="D", portfolio="P1", nav=-31 * M, reason="Marked again"))
    await expect(page.locator("#amended")).to_contain_text("−$31,000,000.00")
    await check(page, "amended")
    await tab_to(page, "Send these bids")
    await enter(page)
    await expect(page.locator("#receipt.good")).to_contain_text("Accepted")
    assert standing(bidding, "A") == [(25, -40 * M)]

    await bidding.bid("A")
    await expect(main).to_contain_text("No bid has been made")
    await expect(page.locator("#receipt.past")).to_contain_text("A-trader withdrew the bids")
    await check(page, "withdrawn")


async def test_a_review_and_an_approval_that_change_must_be_read_again(fund, sign_in):
    await fund.default("D", 100 * M)
    page = await sign_in(TWO, in_use=False)
    await page.goto(f"/funds/{fund.id}/instruct/record-payment?member=A")
    await page.get_by_label("Amount").fill("1,000.50")
    await press(page, "Review")
    await fund.do(i.RecordPayment(member="A", amount=M))
    await expect(page.get_by_role("alert")).to_contain_text("The fund changed while you were reading")
    assert fund.state.members["A"].paid == M

    first = await fund.do(i.ReportDefault(member="B"), ONE)
    await page.goto(f"/funds/{fund.id}")
    await fund.do(i.ReportDefault(member="C"), ONE)
    await fund.do(i.Reject(proposal=first.proposal, reason="Wrong member"), ONE)
    await expect(page.locator(".approval h2")).to_have_text([re.compile(r"\bC\b")])
    await page.get_by_role("button", name="Approve these figures").click()
    await check(page, "approval-moved")
    assert fund.state.members["C"].status == "active"
    await page.get_by_label("I have read these figures").check()
    await press(page, "Approve these figures")
    assert fund.state.members["C"].status == "suspended"


async def test_back_a_second_sign_in_a_report_and_a_refused_download_all_lead_somewhere(bidding, sign_in, web):
    desk, page, base = await sign_in(ONE), await sign_in("A-trader", member="A"), f"/funds/{bidding.id}"
    await press(desk, "Audit bundle", "link")
    await expect(desk.get_by_role("alert")).to_contain_text("until bidding has closed")
    await desk.goto(f"{base}/instruct/record-payment?member=A&amount=5")
    await press(desk, "Review")
    await desk.get_by_label("I have checked each warning").check()  # it owes nothing
    await press(desk, "Send")
    await desk.go_back()
    await expect(desk.get_by_role("button", name="Review")).to_be_visible()
    assert bidding.state.members["A"].paid == 5

    await press(page, "Statement", "link")
    await press(page, "Back to the portal", "link")
    await press(page, "Make your bids", "link")
    await type_bids(page, [("25", -40)])
    await page.request.post("/login", form={"token": web.token("A-trader", member="A")})  # as in another tab
    await press(page, "Send these bids")
    await expect(page.get_by_role("alert")).to_contain_text("nothing was sent")
    await check(page, "earlier-sign-in")
    await press(page, "Go back to the form", "link")
    await press(page, "Review these bids")
    await press(page, "Send these bids")
    assert standing(bidding, "A") == [(25, -40 * M)]
    await page.locator("#receipt a").click()
    await expect(page.locator("dd li")).to_contain_text("you would receive $10,000,000.00")
    await check(page, "bids-receipt")


async def test_a_leaver_and_its_held_share_are_shown_with_what_comes_next(fund, sign_in):
    await fund.default("D", 100 * M)
    await fund.do(i.GiveNotice(member="A"))
    await fund.move_clock("2026-03-04T10:00")
    await fund.book(i.RecordRecovery(case="D", amount=10 * M))
    desk = await sign_in(ONE, in_use=False)
    await expect(desk.get_by_role("link", name="Release the share of A")).to_be_visible()
    await check(desk, "leaver")
    await fund.do(i.RecordPositions(member="A", event="closed-out"))
    await fund.move_clock("2026-03-19T10:00")
    await expect(desk.get_by_role("link", name="Propose the refund")).to_be_visible()
    await expect(desk.locator("main")).not_to_contain_text("Awaiting: The end of the cooling-off period")
