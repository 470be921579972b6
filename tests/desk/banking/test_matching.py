import pytest

from desk.banking.lines import Line
from desk.banking.matching import Matcher
from rulebook import upkeep as u
from tests.rulebook.fund.stepped import called
from tests.support import M


@pytest.fixture(scope="module")
def fund():
    """A owes the fund 10 million, and 7 on margin call 1. B owes 6. C owes 4, and 3 on margin call 2. Z owes 3."""
    stepped = called()
    stepped.send(u.IssueMarginCall(member="A", amount=7 * M))
    stepped.send(u.IssueMarginCall(member="C", amount=3 * M))
    state = stepped.state
    return state.but(members=state.members | {"B": state.members["B"].but(name="Made-up Bank, N.A.")})


@pytest.mark.parametrize(
    ("said", "millions", "member", "margin_call", "doubted"),
    [
        ({"details": "call 1 a"}, 7, "A", None, False),
        ({"reference": "MARGIN-1-A"}, 1, "A", 1, False),
        ({"payer": "MADE UP BANK N A"}, 1, "B", None, False),
        ({"member": "A"}, 7, "A", 1, False),
        ({"member": "A"}, 10, "A", None, False),
        ({"member": "A"}, 1, "A", None, True),
        ({"details": "CALL-1-A", "payer": "B"}, 1, "A", None, True),
        ({}, 6, "B", None, True),
    ],
)
def test_a_line_is_matched_and_a_guess_is_doubted(fund, said, millions, member, margin_call, doubted):
    match = Matcher(fund).match(fund, Line(row=2, amount=millions * M, **said))
    assert (match.member, getattr(match.payment, "call", None), bool(match.doubt)) == (member, margin_call, doubted)


@pytest.mark.parametrize(
    ("said", "why"),
    [
        ({}, "2 calls are for this amount"),
        ({"member": "a"}, "Did you mean A?"),
        ({"member": "B", "details": "CALL-1-A"}, "quotes another member's call"),
        ({"details": "CALL-1-A MARGIN-1-A"}, "one payment cannot meet"),
        ({"details": "MARGIN-2-A"}, "that call is another member's"),
    ],
)
def test_a_line_that_could_be_several_things_is_left_to_a_person(fund, said, why):
    match = Matcher(fund).match(fund, Line(row=2, amount=3 * M, **said))
    assert match.payment is None and why in match.how


def test_money_that_is_no_deposit_is_left_to_a_person(fund):
    fund = fund.but(resorts=fund.resorts.but(promised={"B": 2 * M}))
    matcher = Matcher(fund)
    assert "voluntary payment of B" in matcher.match(fund, Line(row=2, amount=2 * M, member="B")).how
    assert matcher.match(fund, Line(row=2, amount=6 * M, member="B")).payment
    assert "the demand on X" in matcher.match(fund, Line(row=2, amount=M, details="demand 1 x")).how
