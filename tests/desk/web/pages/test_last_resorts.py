"""The desk's page of last resorts and the portal's forms, with an operator's own files."""

import re

from desk.files.positions import positions_to_bytes
from rulebook import instructions as i
from rulebook.editions import Rules
from rulebook.last_resorts import AcceptOffers, InviteOffers
from rulebook.occ.accounts import AccountTerms
from rulebook.occ.positions import nav
from tests.desk.web.api.test_last_resorts import BOOK, HOLDINGS, UNTIL
from tests.rulebook.fund.resorts.support import BORNE, HOUSE
from tests.support import ONE, PLAIN, TWO, Driver, M


def drafts(page):
    return dict(re.findall(r'name="(haircut|tear_up|announcement)" value="(\w{64})"', page.text))


async def test_each_tool_is_shown_from_its_file_before_it_is_proposed(web, gateway):
    fund = await Driver.open(gateway, PLAIN, "2026-06-02T16:00", rules=Rules().of(HOUSE))
    own = AccountTerms(id="own", type="firm", nav=nav(BOOK), positions=fund.records.put_file(positions_to_bytes(BOOK)))
    await fund.default("X", BORNE + 100 * M, accounts=[own])
    one, a, base = await web.signed_in(ONE), await web.signed_in("A-trader", member="A"), f"/funds/{fund.id}"
    page, book = f"{base}/last-resorts", {"default": "X", "account": "own"}
    assert "A loss of $100,000,000.00 is open" in (await one.get(base)).text

    async def approve():
        [waiting] = fund.records.fund(fund.id).proposals.values()
        await fund.do(i.Approve(proposal=waiting.id, figures=waiting.fingerprint), TWO)

    day = {"draft": "haircut", "day": "2026-06-02"}
    wrong = await one.submit(page, {"gains": ("gains.csv", "member,amount\nA,1\nQ,2\n")}, **day)
    assert (wrong.status_code, "Q is not a member" in wrong.text) == (422, True)
    shown = await one.submit(page, {"gains": ("gains.csv", "member,amount\nA,8000000\nB,-5\n")}, **day)
    shown = await one.submit(page, draft="announcement", until="2026-06-02T18:00", **book, **drafts(shown))
    assert "Accepted" in (await one.submit(page, send="announcement", **drafts(shown))).text
    listed = {"default": "X", "series": ["CALL", "PUT"], "account": ["", ""], "contracts": ["", "60"]}
    assert "You have volunteered 60 contracts" in (await a.submit(f"{base}/volunteer", **listed)).text
    shown = await one.submit(page, {"holdings": ("held.csv", HOLDINGS)}, draft="tear_up", **book, **drafts(shown))
    assert all(text in shown.text for text in ("Propose this tear-up", "Propose this haircut of $"))
    assert not fund.records.fund(fund.id).proposals
    for tool in ("tear_up", "haircut"):
        await one.submit(page, send=tool, **drafts(shown))
        await approve()
    assert "The book is matched" in (await one.get(page)).text

    await fund.do(InviteOffers(until=UNTIL))
    assert "You have offered $7,000,000.00" in (await a.submit(f"{base}/voluntary-offer", amount="7m")).text
    assert "7,000,000" not in (await (await web.signed_in("B-trader", member="B")).get(f"{base}/member")).text
    await fund.book(AcceptOffers())
    before = fund.records.fund(fund.id).open_loss("X")
    await one.submit(page, member="A", amount="7000000.00", reference="wire-1")
    assert before - fund.records.fund(fund.id).open_loss("X") == 7 * M
    portal = (await a.get(f"{base}/member")).text
    assert all(
        text in portal for text in ("Your voluntary payment", "The haircut of the gains", "60 contracts against X")
    )
