"""Whatever changes on any page changes the mark that the page polls, and a member's mark tells it nothing of others."""

import re

import pytest

from desk.web import changes
from rulebook import instructions as i
from tests.desk.web.pages.test_instruct import PLACE, words
from tests.desk.web.test_policy import ROWS
from tests.support import ONE, M

OF_THE_REQUEST = re.compile(r'form:\w+|data-challenge="[^"]*"')
ROWS_AND_FIELDS = {"percent": "25", "price": "-40000000", "on_behalf_of": ""}


async def pages(caller, fund):
    ids = {"fund": fund.id, "kind": "record-payment", "id": "none"}
    paths = [path.format_map(ids) for method, path, _ in ROWS if method == "GET" and path.startswith("/funds/")]
    found = {path: re.search(r'(?s)<main id="main".*</main>', (await caller.get(path)).text) for path in paths}
    return {path: OF_THE_REQUEST.sub("", main[0]) for path, main in found.items() if main}


async def mark(caller, fund):
    return (await caller.get(f"/funds/{fund.id}/pulse")).json()["mark"]


@pytest.mark.long
async def test_no_page_changes_unless_its_mark_does(web, bidding, monkeypatch):
    monkeypatch.setattr(changes, "FRESH_SECONDS", -1)
    fund, member = bidding, await web.signed_in("a", member="A")

    async def changes_for(caller, act):
        """Whether any of its pages changed, and whether its mark did."""
        first, before = await mark(caller, fund), await pages(caller, fund)
        await act()
        return await pages(caller, fund) != before, await mark(caller, fund) != first

    async def charged():
        await fund.book(i.AmendAuction(default="D", portfolio="P1", cancel=True, reason="Wrong book"))
        await fund.until(lambda: fund.records.default(fund.id, "D").to_decide)
        await fund.do(i.DecideAuction(default="D"))
        await fund.phase("D", "loss")
        await fund.book(i.RecordLoss(default="D", amount=100 * M))

    assert await changes_for(member, lambda: fund.bid("A", ("25", -40))) == (True, True)
    assert await changes_for(member, lambda: fund.bid("A", ("25", -41))) == (True, True)
    assert await changes_for(member, lambda: fund.bid("B", ("25", -40))) == (False, False)
    assert await changes_for(member, lambda: fund.do(i.ReportDefault(member="A"))) == (False, False)
    assert await changes_for(member, charged) == (True, True)
    assert await changes_for(member, lambda: fund.do(i.RecordPayment(member="A", amount=M))) == (True, True)
    assert await changes_for(member, lambda: fund.do(i.GiveNotice(member="A"))) == (True, True)
    operator = await web.signed_in(ONE)
    assert await changes_for(operator, lambda: web.signed_in("b", member="B")) == (True, True)  # in the security log


async def test_an_old_receipt_says_what_overtook_it_and_amended_terms_are_shown_before_bids_go(web, bidding):
    member, base = await web.signed_in("a", member="A"), f"/funds/{bidding.id}"
    review = await member.submit(f"{base}/bid/review", **PLACE, **ROWS_AND_FIELDS)
    proposed = await bidding.do(i.AmendAuction(default="D", portfolio="P1", nav=-30 * M, reason="Marked again"))
    await bidding.approve(proposed)

    def send(shown):
        terms = re.search(r'name="terms" value="([^"]+)"', shown.text)[1]
        return member.submit(f"{base}/bid", **PLACE, **ROWS_AND_FIELDS, terms=terms)

    again = await send(review)
    assert "The NAV on offer is now −$30,000,000.00" in words(again)
    assert bidding.records.auction(bidding.id, "D", "P1").bidders == ()
    sent = await send(again)
    assert 'class="note good"' in sent.text
    await bidding.bid("A")
    reloaded = await member.get(str(sent.url))
    assert "A-trader withdrew the bids" in words(reloaded) and 'class="note good"' not in reloaded.text
    assert "has since been approved" in words(await (await web.signed_in(ONE)).get(base, receipt=proposed.id))
