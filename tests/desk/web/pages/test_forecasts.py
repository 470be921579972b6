"""Forecasts and the sweep's report in Chromium, with 110 members."""

import asyncio
import random
from decimal import Decimal

import pytest
from playwright.async_api import expect

from desk.reports.pages import as_html
from desk.stress.report import sweep_report
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.fund.state import Founder
from rulebook.house import House, OwnFunds
from rulebook.publishing import PublishSweep
from rulebook.stress.cases import Stress
from rulebook.stress.sweep import sweep
from tests.desk.web.pages import test_browser
from tests.desk.web.pages.test_browser import check, press
from tests.support import ONE, START, Driver, M

pytestmark = pytest.mark.browser
sign_in = test_browser.sign_in
IDS = ["D", *(f"M{n:03}" for n in range(1, 110))]
CROWD = tuple(
    Founder(id=id_, name=f"Made-up Clearing {n}", required=(2 + 900 // n) * M, otc_risk_margin=(1 + 90 // n) * M)
    for n, id_ in enumerate(IDS, 1)
)
RULES = Rules().of(House(own_funds=OwnFunds(before=60 * M, alongside=40 * M)))


def swept():
    draw = random.Random(1)
    exposures = {
        name: {m.id: int(draw.gauss(0, size) * float(m.required) ** 0.6 * 4000) * Decimal("1.00") for m in CROWD}
        for name, size in (("crash", 7), ("rally", 4), ("rates", 1))
    }
    stress = Stress(CROWD, RULES, {id_: id_ for id_ in IDS}, exposures)
    return stress, sweep(stress)


async def test_a_bidder_and_an_operator_see_the_consequences_before_they_decide(gateway, sign_in):
    fund, (stress, found) = await Driver.open(gateway, CROWD, START, rules=RULES), swept()
    base, required = f"/funds/{fund.id}", {member.id: member.required for member in CROWD}
    await fund.do(PublishSweep(cases=found.cases, required=required, worst_charge=found.worst_charge))
    await fund.book(i.ReportDefault(member="D", margin=400 * M))
    await fund.do(i.DecideAuction(default="D", portfolios=(i.Portfolio(id="P1", nav=-1500 * M),), cut_short="no time"))
    offers = {id_: [("0.3", -1520 - 7 * n - 200 * k) for k in range(4)] for n, id_ in enumerate(IDS[5:92])}
    await asyncio.gather(*(fund.bid(id_, *pairs) for id_, pairs in offers.items()))

    portal = await sign_in("M004-trader", member="M004")
    await portal.goto(f"{base}/bid?default=D&portfolio=P1")
    for number, percent in ((1, "1.2345"), (2, "2,5 %")):
        await portal.get_by_label(f"Bid {number}, percent").fill(percent)
        await portal.get_by_label(f"Bid {number}, price").fill("-1,600,000,000")
    await expect(portal.locator("#bid-risk")).to_contain_text("If you win half of your bids (1.86725%)")
    typed = await portal.locator("#bid-risk").inner_text()
    await check(portal, "bid-risk")
    await press(portal, "Review these bids")
    assert await portal.locator("#bid-risk").inner_text() == typed  # the server's own figures

    await fund.move_clock("2026-03-02T09:00")
    await fund.auction_phase("D", "decision")
    desk = await sign_in(ONE)
    await desk.goto(f"{base}/auction?default=D&portfolio=P1")
    await desk.get_by_label("If the remainder sells").fill("-4,000,000,000")
    await press(desk, "Forecast again")
    async with desk.expect_navigation():
        await desk.locator("#consequences").get_by_role("link", name="−$2,340,000,000.00").press("Enter")
    await expect(desk.locator("#consequences")).to_contain_text("The choice breaks even if the next round clears at")
    await expect(desk.get_by_label("If the remainder sells")).to_have_value("-4,000,000,000.00")
    await check(desk, "who-would-pay")

    await fund.book(i.ProposeOutcome(default="D", portfolio="P1", round=1))
    await fund.phase("D", "loss")
    await check(desk, "headroom", f"{base}/default?id=D")
    await press(desk, "Forecast a loss", "link")
    await desk.get_by_label("Amount 1").fill("9,000,000,000")
    await press(desk, "Forecast")
    foreseen = await desk.locator(".forecast .pair").inner_text()
    booked = foreseen.replace("would be borne", "was borne")
    await check(desk, "forecast")
    await fund.book(i.RecordLoss(default="D", amount=9000 * M))
    await desk.goto(f"{base}/default?id=D")
    assert await desk.locator(".pair", has=desk.locator(".chart-waterfall")).inner_text() == booked
    await check(portal, "outlook", base)
    await expect(portal.locator("#outlook")).to_contain_text(f"${found.worst_charge['M004']:,}")

    report = await sign_in()
    await report.goto("about:blank")
    await report.set_content(as_html(sweep_report(stress, found, "made-up exposures")))
    await expect(report.locator(".chart-pairs rect")).to_have_count(110 * 109 // 2)
    await check(report, "sweep")
