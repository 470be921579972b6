import pytest

from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.fund.remittance import quoted_in, spelling
from tests.rulebook.fund.stepped import called
from tests.support import M


def test_a_call_says_where_to_pay_and_what_to_quote():
    fund = called()
    assert fund.told("A", "call")[0].endswith("Pay to the house's usual account, and quote the reference CALL-1-A.")
    fund.book(u.SetPayTo(account="Made-up Bank, account 1", margin_account="Made-up Bank, account 2"))
    assert "pay your calls to Made-up Bank, account 1" in fund.told("B", "pay-to")[0]
    fund.book(i.RecordLoss(default="X", amount=M))
    fund.send(u.IssueMarginCall(member="B", amount=M))
    assert fund.told("B", "call")[1].endswith("Pay to Made-up Bank, account 1, and quote the reference CALL-2-B.")
    assert fund.told("B", "margin-call")[0].endswith("account 2, and quote the reference MARGIN-1-B.")


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("/OBI/call-12-a thanks", {("CALL", 12, "A")}),
        ("MARGIN 3 A 1", {("MARGIN", 3, "A-1")}),
        ("CALL-1-00101, CALL-2-A", {("CALL", 1, "00101"), ("CALL", 2, "A")}),
        ("CALL-1-AB", set()),
        ("RECALL-1-A", set()),
    ],
)
def test_a_reference_is_found_as_a_bank_passes_it_on(text, found):
    assert quoted_in(text, {spelling(id_): id_ for id_ in ("A", "A-1", "00101")}) == found
