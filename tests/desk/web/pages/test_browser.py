"""The pages in headless Chromium. Set SCREENSHOTS to a folder to keep a picture of each page that is checked."""

import asyncio
import os
import shutil
from contextlib import AsyncExitStack
from decimal import Decimal
from pathlib import Path

import pytest
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import async_playwright, expect

from desk.web import rendering
from rulebook import instructions as i
from rulebook.fund.state import Founder
from tests.desk.web.support import POSITIONS
from tests.support import ONE, PUBLISHED_BIDS, START, TWO, Driver, M

pytestmark = pytest.mark.browser
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
WIDTHS = {"desk": 1280, "phone": 375}
DROP_REPEATED_ROWS = "document.querySelectorAll(':is(tr, li):nth-child(n + 13)').forEach((row) => row.remove())"
"""Hundreds of like rows would only make axe slow."""
HIDDEN_FIGURES = Path(__file__).with_name("hidden_figures.js").read_text()
TEMPLATES = Path(rendering.__file__).with_name("templates")
expect.set_options(timeout=20_000)


@pytest.fixture
async def sign_in(web):
    """Each person has a browser profile of their own. A script error or a breach of the policy fails the test."""
    program, faults = shutil.which("chromium"), []
    assert program, "Chromium must be on the PATH"
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program, args=QUIET)

        async def signed_in(name=None, role="operator", member=None, in_use=True):
            page = await browser.new_page(base_url=web.url)
            if in_use:  # so that no page is drawn again under the test's hands
                await page.add_init_script(
                    "addEventListener('DOMContentLoaded', () => delete document.body.dataset.mark)"
                )
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
            await page.goto("/")
            if name:
                await page.get_by_label("Your token").fill(web.token(name, role, member))
                async with page.expect_navigation():
                    await page.keyboard.press("Enter")
            return page

        yield signed_in
        await browser.close()
    assert faults == []


async def press(page, name, role="button"):
    """By keyboard."""
    async with page.expect_navigation():
        await page.get_by_role(role, name=name, exact=True).press("Enter")


async def approve(page, fund, figure):
    await page.goto(f"/funds/{fund.id}")
    await expect(page.locator(".approval")).to_contain_text(figure)
    await press(page, "Approve these figures")
    await expect(page.locator("#receipt")).to_contain_text("Accepted. Approved")


@pytest.mark.exhaustive
async def test_two_operators_and_four_members_play_the_published_example(fund, sign_in):
    one, two = await sign_in(ONE), await sign_in(TWO)
    members = {member: await sign_in(f"{member}-trader", member=member) for member in PUBLISHED_BIDS}
    await press(one, "Report a default", "link")
    await one.get_by_label("Member").select_option("D")
    await one.get_by_label("Margin").fill("40,000,000")
    await press(one, "Propose")
    await expect(one.locator(".approval")).to_contain_text("another operator must approve it")
    await approve(two, fund, "$40,000,000.00")

    await fund.phase("D", "consultation")
    await members["A"].reload()
    await members["A"].get_by_label("Your recommendation").fill("Auction it <b>whole</b>")
    await press(members["A"], "Send advice")
    await one.goto(f"/funds/{fund.id}/default?id=D")
    await expect(one.locator("blockquote")).to_have_text("Auction it <b>whole</b>")
    await press(one, "Accept no. 1")
    await one.get_by_label("Positions, CSV").set_input_files(upload("positions.csv", POSITIONS))
    await one.get_by_label("Reason for not waiting").fill("The market is moving")
    await press(one, "Review the terms")
    await press(one, "Open the bidding")

    await fund.auction_phase("D", "bidding")
    for member, page in members.items():
        await page.goto(f"/funds/{fund.id}")
        await press(page, "Make your bids", "link")
        await (upload_bids if member == "E" else type_bids)(page, PUBLISHED_BIDS[member])
        await press(page, "Send these bids")
    await expect(members["A"].locator("#receipt")).to_contain_text("you would receive $10,000,000.00 for 25%")
    await expect(members["C"].locator("main")).to_contain_text("At risk if you win nothing$3,220,000.00")

    await one.goto(f"/funds/{fund.id}/auction?default=D&portfolio=P1")
    await expect(one.locator("main")).to_contain_text("4 of 4 participants have bid")
    await press(one, "Move the clock to the close")
    await fund.auction_phase("D", "decision")
    await one.reload()
    await press(one, "Propose this outcome")
    await approve(two, fund, "Sell 100% at −$75,000,000.00")

    await fund.phase("D", "loss")
    await one.goto(f"/funds/{fund.id}")
    await press(one, "Record the loss", "link")
    await press(one, "Propose")
    await approve(two, fund, "$75,000,000.00")

    charge = fund.records.journal(fund.id, kind="charge")[0].detail["charge"]
    assert charge["priority"] == {"C": "3220000.00", "E": "2254000.00"}
    for member, page in members.items():
        owed = Decimal(charge["calls"][member])
        await page.goto(f"/funds/{fund.id}")
        await expect(page.get_by_role("heading", name=f"Pay ${owed:,}")).to_be_visible()
        await press(page, "Statement", "link")
        await expect(page.locator("body")).to_contain_text(f"${owed:,}")
    assert {receipt.by for receipt in fund.records.receipts(fund.id)} == {ONE, TWO, *(f"{m}-trader" for m in members)}


def upload(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


async def type_bids(page, pairs):
    for number, (percent, price) in enumerate(pairs, 1):
        await page.get_by_label(f"Bid {number}, percent").fill(percent)
        await page.get_by_label(f"Bid {number}, price").fill(f"{price * M:,}")
    await press(page, "Review these bids")


async def upload_bids(page, pairs):
    rows = "".join(f"{percent},{price}000000\n" for percent, price in pairs)
    await page.get_by_label("Bids file").set_input_files(upload("bids.csv", f"percent,price\n{rows}"))
    await press(page, "Review the file's bids")


async def check(page, name, path=None):
    """No serious finding by axe, and no figure that cannot be seen, at either width.

    A check that is named after a template covers that page, as `test_coverage.py` requires of each.
    """
    if path:
        assert (await page.goto(path)).ok
    template = TEMPLATES / f"{name.replace('-', '_')}.html"
    if template.exists() and "{% extends" in template.read_text():
        assert await page.locator("html").get_attribute("data-template") == template.name
    await page.evaluate("scrollTo(0, 0)")
    for device, width in WIDTHS.items():
        await page.set_viewport_size({"width": width, "height": 860})
        if folder := os.environ.get("SCREENSHOTS"):
            await page.screenshot(path=Path(folder) / f"{name}-{device}.png", full_page=True)
        assert await page.evaluate("document.documentElement.scrollWidth") <= width, (name, device)
        assert await page.evaluate(HIDDEN_FIGURES) == [], (name, device)
    await page.evaluate(DROP_REPEATED_ROWS)
    async with asyncio.timeout(120), AsyncExitStack() as stack:
        if not await page.locator("html").get_attribute("data-template"):
            # A report may run no script, so axe would wait for ever there, and is given a copy.
            content, page = await page.content(), await stack.enter_async_context(await page.context.browser.new_page())
            await page.set_content(content)
        found = (await Axe().run(page)).response["violations"]
    assert [(name, v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")] == []


async def test_every_page_is_accessible_and_fits_a_phone_with_110_members(gateway, sign_in):
    ids = ["D", *(f"M{n:03}" for n in range(1, 110))]
    crowd = tuple(
        Founder(id=id_, name=f"Made-up Clearing {n}", required=(2 + 900 // n) * M, otc_risk_margin=(1 + 90 // n) * M)
        for n, id_ in enumerate(ids, 1)
    )
    fund = await Driver.open(gateway, crowd, START, title="Fire drill, with made-up members")
    base, auction = f"/funds/{fund.id}", f"/funds/{fund.id}/auction?default=D&portfolio=P1"
    await check(await sign_in(), "login")
    desk, portal = await sign_in(ONE), await sign_in("M004-trader", member="M004")
    await check(desk, "funds", "/?all=1")
    await check(desk, "menu", f"{base}/instruct")
    await check(desk, "form", f"{base}/instruct/report-default")

    await fund.book(i.ReportDefault(member="D", margin=400 * M, reason="Missed the morning settlement"))
    await fund.do(i.Advise(default="D", member="M001", text="Auction it whole, after hedging the index delta."))
    await check(portal, "seat", base)
    await fund.do(i.AnswerAdvice(default="D", numbers=(1,), accept=True))
    await check(desk, "consultation", f"{base}/default?id=D")

    await fund.do(i.DecideAuction(default="D", portfolios=(i.Portfolio(id="P1", nav=-1500 * M),), cut_short="no time"))
    offers = {id_: [("0.3", -1520 - 3 * n - 40 * k) for k in range(4)] for n, id_ in enumerate(ids[5:92])}
    await asyncio.gather(*(fund.bid(id_, *pairs) for id_, pairs in offers.items()))
    await check(desk, "bidding", auction)
    await check(portal, "bid", f"{base}/bid?default=D&portfolio=P1")
    await type_bids(portal, [("2", -1600), ("1", 1650)])
    await check(portal, "confirm")
    await press(portal, "Send these bids")
    await check(portal, "bid-made")

    await fund.move_clock("2026-03-02T14:00")
    await fund.auction_phase("D", "decision")
    await check(desk, "auction", auction)
    prices = [
        await desk.get_by_role("group", name=name).locator(f"tbody tr > :nth-child({column})").all_inner_texts()
        for name, column in (("Choices in round 1", 2), ("The waterfall under each choice", 1))
    ]
    assert prices[0][2:] and prices[0][1:] == prices[1][1:]
    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.phase("D", "loss")
    await fund.book(i.RecordLoss(default="D", amount=2500 * M))
    paying = {id_: fund.state.owed(id_) for id_ in ids[1:]}
    await asyncio.gather(*(fund.do(i.RecordPayment(member=id_, amount=paying[id_])) for id_ in ids[1:4] + ids[7:]))
    await fund.move_clock("2026-03-04T10:15")
    await fund.book(i.ReportDefault(member="M006", margin=90 * M))
    await check(desk, "desk", base)
    await fund.do(i.RecordLoss(default="D", amount=120 * M), by=TWO)
    await check(desk, "default", f"{base}/default?id=D")
    await check(desk, "members", f"{base}/members")
    await check(desk, "journal", f"{base}/journal")
    await check(desk, "receipts", f"{base}/receipts")
    await check(desk, "receipt", f"{base}/receipts/{fund.records.receipts(fund.id)[-1].id}")
    await portal.goto(base)
    await portal.get_by_text("step by step").click()
    await check(portal, "portal")

    await check(portal, "statement", f"/api{base}/statement")
    await check(desk, "post-mortem", f"/api{base}/post-mortem?default=D")
    await check(desk, "claim", f"/api{base}/claim?member=D")
    await check(desk, "orders", f"{base}/orders")
    await check(desk, "reconciliation", f"{base}/reconciliation")
    await check(desk, "last-resorts", f"{base}/last-resorts")
    await check(desk, "signers", f"{base}/signers")
    await check(desk, "security-log", f"{base}/security-log")
    await check(desk, "record-accounts", f"{base}/record-accounts?default=M006")
    await check(desk, "hedge", f"{base}/hedge?default=M006")
    await desk.goto(f"{base}/default?id=M006")
    await press(desk, "Review the terms")
    await check(desk, "decision")
    async with desk.expect_navigation():  # its own button appears only when a workflow has stopped
        await desk.locator("main form").evaluate("(form, to) => { form.action = to; form.submit() }", f"{base}/resume")
    await check(desk, "resumed")
    await desk.goto(f"{base}/default?id=nobody")
    await check(desk, "failure")
