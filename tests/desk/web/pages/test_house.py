"""A house's clock, currency and own funds, in headless Chromium."""

import re

import pytest
from playwright.async_api import expect

from rulebook.editions import Rules
from rulebook.house import OwnFunds
from tests.desk.web.pages.test_browser import approve, press, sign_in  # noqa: F401
from tests.rulebook.fund.housed import NORDIC
from tests.support import ONE, PLAIN, TWO, Driver, M

pytestmark = pytest.mark.browser


async def test_the_clock_runs_in_the_houses_zone_and_two_people_refill_its_own_funds(gateway, sign_in):  # noqa: F811
    rules = Rules().of(NORDIC.but(own_funds=OwnFunds(before=7 * M, alongside=5 * M, after=3 * M)))
    fund = await Driver.open(gateway, PLAIN, "2026-03-27T16:00+01:00", scripted=False, rules=rules)
    await fund.default("X", 290 * M)
    one, two = await sign_in(ONE), await sign_in(TWO)
    await expect(one.locator("#clock")).to_have_text(re.compile(r"Fri 2026-03-27 16:0\d:\d\d CET"))
    # From Friday 16:00 to Monday 09:00 is 65 hours by the wall, but the clocks go forward in between.
    await expect(one.locator(".first [data-due]").first).to_have_text("in 2 d 15 h")
    await expect(one.locator(".first")).to_contain_text("Mon 2026-03-30 09:00 CEST")
    await press(one, "Refill", "link")
    await one.get_by_label("Tranche").select_option("before")
    await one.get_by_label("Amount, in euros").fill("€4m")
    await one.get_by_label("Reason").fill("The Board's decision")
    async with one.expect_navigation():
        await one.get_by_label("Amount, in euros").press("Enter")
    await approve(two, fund, "€0.00 becomes €4,000,000.00")
    assert fund.state.own_funds_left == OwnFunds(before=4 * M)
