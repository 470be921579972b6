"""A tired operator's slips with money, played in headless Chromium."""

import pytest
from playwright.async_api import expect

from rulebook import instructions as i
from tests.desk.web.pages.test_browser import check, press, sign_in, upload  # noqa: F401
from tests.support import ONE, PLAIN, PUBLISHED_BIDS, START, TWO, Driver, M

pytestmark = pytest.mark.browser


@pytest.fixture
async def called(gateway):
    """A owes 10 million, B 6, C 4, Y 2 and Z 3."""
    fund = await Driver.open(gateway, PLAIN, START)
    await fund.default("X", 35 * M)
    return fund


async def type_payment(page, fund, amount, reference):
    await page.goto(f"/funds/{fund.id}/instruct/record-payment?member=A")
    await page.get_by_label("Amount").fill(amount)
    await page.get_by_label("Bank's reference").fill(reference)
    await press(page, "Review")


async def test_two_operators_record_one_wire_and_a_payment_is_100_times_too_large(called, sign_in):  # noqa: F811
    one, two = await sign_in(ONE), await sign_in(TWO)
    await type_payment(one, called, "$3.5m", "wire 0412")
    await type_payment(two, called, "3,500,000", "WIRE0412")
    await press(one, "Send")
    await press(two, "Send")
    await expect(two.locator("#receipt")).to_contain_text("Repeated. This wire is already booked as entry 3")

    await type_payment(two, called, "3.5 million", "wire 0421")
    await expect(two.locator("#review")).to_contain_text("The same amount was already booked today")
    await two.get_by_role("button", name="Send").click()
    await expect(two.locator("input:invalid")).to_have_attribute("name", "meant")

    await type_payment(one, called, "650,000,000", "wire 0500")
    sums = ["A owes$6,500,000.00", "This pays$6,500,000.00", "Still owed$0.00", "Left over$643,500,000.00"]
    await expect(one.locator(".sums tr")).to_have_text(sums)
    await expect(one.locator("#review")).to_contain_text("exactly 100 times what was owed")
    await check(one, "review")
    assert called.state.members["A"].paid == 3_500_000
    await press(one, "Change it")
    await one.get_by_label("Amount").fill("6.5m")
    await expect(one.locator("#glance")).to_contain_text("Left over$0.00")
    await press(one, "Review")
    await press(one, "Send")
    assert (called.state.members["A"].paid, called.state.owed("A")) == (10 * M, 0)


async def test_the_auctions_cost_is_typed_into_the_loss_form(bidding, sign_in):  # noqa: F811
    for member, pairs in PUBLISHED_BIDS.items():
        await bidding.bid(member, *pairs)
    await bidding.move_clock("2026-03-02T09:00")
    await bidding.auction_phase("D", "decision")
    await bidding.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await bidding.until(lambda: bidding.state.cases["D"].stage == "concluded")
    page = await sign_in(ONE)
    await page.goto(f"/funds/{bidding.id}/instruct/record-loss?default=D")
    counted = "Auctions and earlier costs, already counted$75,000,000.00"
    await expect(page.locator(".sums tr")).to_have_text([counted, "This adds$0.00", "Total$75,000,000.00"])
    await page.get_by_label("Amount, apart").press_sequentially("75m")
    await expect(page.locator(".sums tr")).to_have_text([counted, "This adds$75,000,000.00", "Total$150,000,000.00"])
    await check(page, "loss")
    await press(page, "Propose")
    await expect(page.locator("#review")).to_contain_text("are already counted")
    assert not bidding.state.proposals
    await press(page, "Change it")
    await page.get_by_label("Amount, apart").fill("")
    await press(page, "Propose")
    await expect(page.locator(".approval h2")).to_have_text("Book the loss of $75,000,000.00 for D")


async def test_a_bank_statement_is_previewed_and_its_doubts_are_ticked(called, sign_in):  # noqa: F811
    text = "Reference,Credit,Details\nw1,10000000,CALL-1-A\nw2,6000000,\nw3,400000000,CALL-1-C\nw4,17,<b>Rent</b>\n"
    text += "w5,2000000,CALL-1-Y\n"
    page = await sign_in(ONE)
    await page.goto(f"/funds/{called.id}/instruct")
    await press(page, "Take payments from a bank statement", "link")
    await page.get_by_label("The file as the bank gives it").set_input_files(upload("bank.csv", text))
    await press(page, "Preview")
    await expect(page.locator(".figures")).to_contain_text("Ready to book: 2$12,000,000.00")
    await expect(page.locator("#statement")).to_contain_text("w4 · <b>Rent</b>")
    await check(page, "bank")
    await page.get_by_label("Book row 6").uncheck()
    await called.do(i.RecordPayment(member="A", amount=10 * M))  # a colleague types it, with no reference
    await press(page, "Book the ticked lines")
    await expect(page.get_by_role("alert")).to_contain_text("has changed since this preview")
    await page.get_by_label("I have checked row 3").check()
    await press(page, "Book the ticked lines")
    await expect(page.locator(".figures")).to_contain_text("Booked: 1$6,000,000.00")
    assert [called.state.members[member].paid for member in "ABCY"] == [10 * M, 6 * M, 0, 0]
