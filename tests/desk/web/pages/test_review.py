"""The page between an operator's form and the fund, without a browser."""

import html
import re
from typing import Literal

import pytest

from desk.web import forms, menu
from rulebook import instructions as i
from rulebook import upkeep as u
from tests.desk.web.pages.test_instruct import words
from tests.support import ONE, M


def fields_in(page):
    """Those that the page's own form would send."""
    form = page.text.partition("<main")[2].rpartition("<form")[2]
    return {name: html.unescape(value) for name, value in re.findall(r'"hidden" name="([^"]+)" value="([^"]*)"', form)}


@pytest.fixture
async def desk(web, fund):
    operator = await web.signed_in(ONE)

    async def submit(kind, **fields):
        return await operator.submit(f"/funds/{fund.id}/instruct/{kind}", **{"step": "review"} | fields)

    return submit


async def test_nothing_is_sent_until_it_is_confirmed_and_a_double_click_sends_it_once(desk, fund):
    before = len(fund.records.receipts(fund.id))
    typed = {"member": "A", "amount": "7m", "form_key": "form:1"}
    assert "$7,000,000.00 (7 million)" in words(await desk("issue-margin-call", **typed, step="glance"))
    review = await desk("issue-margin-call", **typed)
    assert "To A: Margin call 1: pay $7,000,000.00 by" in words(review)
    assert 'value="7m"' in (await desk("issue-margin-call", **fields_in(review), change="yes")).text
    assert len(fund.records.receipts(fund.id)) == before
    answers = [words(await desk("issue-margin-call", **fields_in(review))) for _ in range(2)]
    assert "Accepted." in answers[0] and "Repeated." in answers[1] and len(fund.state.margin_calls) == 1


async def test_a_colleagues_payment_during_the_review_is_asked_about(desk, fund):
    await fund.do(u.IssueMarginCall(member="A", amount=4 * M))
    review = await desk("pay-margin-call", call="1", amount="2m", reference="mine")
    assert "No. 1: A owes $4,000,000.00" in words(review)
    await fund.do(u.PayMarginCall(call=1, amount=2 * M, reference="theirs"))
    again = await desk("pay-margin-call", **fields_in(review))
    assert "The fund changed while you were reading" in words(again) and "already booked today" in words(again)
    assert "Not sent yet" in words(await desk("pay-margin-call", **fields_in(again)))
    assert fund.state.margin_calls[0].paid == 2 * M
    assert "The call is met" in words(await desk("pay-margin-call", **fields_in(again), meant="yes"))


async def test_a_refusal_is_foreseen_and_a_defaults_own_instruction_is_tried_too(desk, fund):
    refused = await desk("give-notice", member="a")
    assert refused.status_code == 409 and "it would be refused: a is not a member" in words(refused)
    await fund.book(i.ReportDefault(member="D"))
    await fund.phase("D", "consultation")
    assert "Recorded as recommendation 1" in words(await desk("advise", default="D", member="A", text="Sell"))
    assert not fund.records.default(fund.id, "D").consultation.recommendations


async def test_clauses_have_meanings_and_the_journal_has_amounts(web, fund):
    operator, base = await web.signed_in(ONE), f"/funds/{fund.id}"
    form = await operator.get(f"{base}/instruct/report-default")
    assert '<option value="iv" selected>(iv) Liquidation of its open positions' in form.text
    await fund.do(i.RecordPayment(member="A", amount="1234.56"))
    assert "$1,234.56" in re.search(r"(?s)<summary>.*?</summary>", (await operator.get(f"{base}/journal")).text)[0]


def test_every_link_says_what_it_does_and_a_new_instruction_finds_its_group(monkeypatch):
    class Extend(i.Proposable, repeatable=False):
        """Extend a borrowing. It needs the lender's word."""

        kind: Literal["extend"] = "extend"
        borrowing: str

    monkeypatch.setitem(forms.MODELS, "extend", Extend)
    groups = menu.groups(drill=False)
    assert groups["Borrowings"][-1] == menu.Link("/instruct/extend", "Extend", "Extend a borrowing.", True)
    assert "This drill" not in groups and "This drill" in menu.groups(drill=True)
    assert [link.title for links in groups.values() for link in links if len(link.does.split()) < 3] == []
