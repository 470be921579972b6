"""Forms, without a browser: double clicks, wrong input, awkward ids and later rounds."""

import html
import re
from decimal import Decimal

from desk.hosting.ports import free_port
from desk.hosting.server import Server
from desk.web import forms
from rulebook import instructions as i
from rulebook.fund.state import Founder
from tests.desk.web.support import serving
from tests.support import ONE, PUBLISHED_BIDS, START, TWO, Driver, M

PLACE = {"default": "D", "portfolio": "P1", "round": 1}


def words(answer):
    return html.unescape(re.sub(r"<[^>]+>", "", answer.text))


async def test_a_double_click_is_one_payment_and_a_new_form_is_another(web, fund):
    operator, path = await web.signed_in(ONE), f"/funds/{fund.id}/instruct/record-payment"
    keys = [re.search(r'name="form_key" value="([^"]+)"', (await operator.get(path)).text)[1] for _ in range(2)]
    for key in (keys[0], keys[0], keys[1]):
        await operator.submit(path, form_key=key, member="A", amount="$1,000.50")
    assert fund.state.members["A"].paid == Decimal("2001.00")


async def test_wrong_input_and_a_refusal_both_keep_what_was_typed(web, fund):
    operator, path = await web.signed_in(ONE), f"/funds/{fund.id}/instruct/record-loss"
    wrong = await operator.submit(path, default="D", amount="12.3456", reason="Long story")
    assert wrong.status_code == 422 and "cost: " in words(wrong) and 'value="12.3456"' in wrong.text
    refused = await operator.submit(path, default="D", amount="12", reason="Long story")
    assert refused.status_code == 409 and "D is not in default" in words(refused) and "Long story" in refused.text


async def test_with_temporal_down_a_form_keeps_its_key_and_the_page_is_told(fund):
    async with serving(fund.records, lambda: Server({"target_host": f"127.0.0.1:{free_port()}"})) as web:
        operator = await web.signed_in(ONE)
        answer = await operator.submit(f"/funds/{fund.id}/instruct/report-default", form_key="k1", member="D")
        assert answer.status_code == 503 and 'name="form_key" value="k1"' in answer.text
        assert "not answering" in (await operator.get(f"/funds/{fund.id}/pulse")).json()["trouble"]


async def test_every_kind_in_the_menu_has_a_form(web, fund):
    operator = await web.signed_in(ONE)
    links = re.findall(r'href="([^"]+/instruct/[^"]+)"', (await operator.get(f"/funds/{fund.id}/instruct")).text)
    assert len(links) > 15 and {(await operator.get(link)).status_code for link in links} == {200}


def test_a_form_reads_nested_optional_and_dated_fields():
    loss = {"case": "bank", "nature": "bank-failure", "amount": "5", "reason": "x", "house.source": "retained-earnings"}
    assert forms.read("record-other-loss", loss).house is None
    elected = forms.read("record-other-loss", loss | {"house.amount": "1,000.00", "house.stockholder_approval": "y"})
    assert elected.house == i.Election(amount=1000, stockholder_approval="y")
    assert forms.read("move-clock", {"to": "2026-07-01T09:00"}).to.hour == 14
    assert forms.read("change-calendar", {"day": "2026-07-01", "business_day": "no"}).business_day is False


async def test_ids_with_slashes_spaces_and_markup_stay_text_and_their_links_work(web, gateway):
    defaulter, bidder, portfolio = "<script>a/b</script>", 'x y/"z"&q=1', "../<i>%2F"
    members = tuple(Founder(id=id_, name="<script>", required=M, otc_risk_margin=M) for id_ in (defaulter, bidder))
    fund = await Driver.open(gateway, members, START)
    await fund.book(i.ReportDefault(member=defaulter, reason="<script>"))
    await fund.phase(defaulter, "consultation")
    operator, member = await web.signed_in(ONE), await web.signed_in("<script>", member=bidder)
    base = f"/funds/{fund.id}"
    await operator.submit(f"{base}/decision", default=defaulter, portfolio=portfolio, nav="-5", cut_short="<script>")
    await fund.auction_phase(defaulter, "bidding", portfolio)
    bid = {"default": defaulter, "portfolio": portfolio, "round": 1, "percent": "100", "price": "-5"}
    assert "Accepted." in words(await member.submit(f"{base}/bid", **bid, on_behalf_of="<script>c"))
    for caller, least in ((operator, 20), (member, 4)):
        seen, waiting = set(), {base}
        while waiting:
            seen.add(path := waiting.pop())
            answer = await caller.get(path)
            assert answer.status_code == 200 and "<script>" not in answer.text and "<i>" not in answer.text, path
            waiting |= {html.unescape(link) for link in re.findall(r'href="(/funds/[^"]+)"', answer.text)} - seen
        assert len(seen) >= least


async def test_bids_are_read_back_in_words_with_warnings_before_anything_is_sent(web, bidding):
    member, path = await web.signed_in("a", member="A"), f"/funds/{bidding.id}/bid/review"
    rows = {"percent": ["25", "12.125%", ""], "price": ["40,000,000", "-40000000", ""], "on_behalf_of": [""] * 3}
    shown = words(await member.submit(path, **PLACE, **rows))
    assert "you would PAY $10,000,000.00 for 25%" in shown and "opposite sign" in shown
    wrong = await member.submit(path, **PLACE, **rows | {"price": ["forty", "", ""]})
    assert "Bid 1, price: " in words(wrong) and "“Bid 2, price” is empty" in words(wrong) and "forty" in wrong.text
    foreign = await member.submit(path, {"file": ("bids.csv", "member,percent,price\nB,25,-1\n")}, **PLACE)
    assert foreign.status_code == 422 and "this bid is for B, not A" in words(foreign)
    assert bidding.records.auction(bidding.id, "D", "P1").bidders == ()


async def test_a_second_auction_is_chosen_from_the_desk_and_the_portal_shows_what_is_still_at_risk(web, bidding):
    for member, pairs in (PUBLISHED_BIDS | {"A": [("55", -40)]}).items():
        await bidding.bid(member, *pairs)
    await bidding.move_clock("2026-03-02T09:00")
    await bidding.auction_phase("D", "decision")
    one, two, base = await web.signed_in(ONE), await web.signed_in(TWO), f"/funds/{bidding.id}"
    (price,) = re.findall(r'name="accept_price" value="([^"]+)"', (await one.get(f"{base}/auction", **PLACE)).text)
    await one.submit(f"{base}/instruct/propose-outcome", **PLACE, accept_price=price, reason="E is outlying")
    approval = dict(re.findall(r'name="(proposal|figures)" value="([^"]+)"', (await two.get(base)).text))
    assert "Sell 82.6% at −$45,000,000.00" in words(await two.submit(f"{base}/instruct/approve", **approval))
    await bidding.auction_phase("D", "bidding")
    for member, at_risk in (("A", "0.00"), ("C", "3220000.00")):
        (auction,) = (await web.member(member).get(f"/api{base}/member")).json()["auctions"]
        assert (auction["round"], auction["offered"], auction["at_risk"]) == (2, "17.4%", at_risk)


async def test_a_member_gives_notice_from_the_portal_and_the_desk_shows_it(web, fund):
    await fund.default("D", 100 * M)
    member, base = await web.signed_in("a", member="A"), f"/funds/{fund.id}"
    assert "By midnight after 2026-03-17" in words(await member.get(base))
    assert "You gave notice on" in words(await member.submit(f"{base}/termination"))
    assert "A (has not closed out)" in words(await (await web.signed_in("auditor-1", "auditor")).get(base))


async def test_a_default_links_to_its_workflow_in_the_temporal_ui(server, bidding):
    async with serving(bidding.records, lambda: Server(server.settings, ui="http://127.0.0.1:8233")) as web:
        page = await (await web.signed_in(ONE)).get(f"/funds/{bidding.id}/default", id="D")
    assert f"http://127.0.0.1:8233/namespaces/default/workflows/{bidding.id}%2Fdefault%2FD" in page.text


async def test_a_margin_call_is_issued_from_a_form_and_shown_to_its_member_alone(web, fund):
    one, two, base = await web.signed_in(ONE), await web.signed_in(TWO), f"/funds/{fund.id}"
    await one.submit(f"{base}/instruct/issue-margin-call", member="A", amount="7,654,321", reason="The market fell")
    for proposal in fund.state.proposals.values():
        await two.submit(f"{base}/instruct/approve", proposal=proposal.id, figures=proposal.fingerprint)
    assert "Margin calls" in words(await one.get(base))
    portals = [words(await (await web.signed_in(member, member=member)).get(base)) for member in "AB"]
    assert "Pay $7,654,321.00 on margin call 1" in portals[0] and "7,654,321" not in portals[1]
    assert portals[0].count("quote the reference MARGIN-1-A") == 2  # beside the call, and in its notice
