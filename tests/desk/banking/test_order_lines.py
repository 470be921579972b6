import pytest

from rulebook import banking as b
from rulebook.fund.defaults import Sale
from rulebook.fund.resales import Resale
from rulebook.fund.settlement_state import Won
from rulebook.occ.priority import Stake
from rulebook.procedure.arrivals import AuctionMemo
from rulebook.settling import DeclareFailure, RecordSettlement
from tests.desk.banking.desk import book, paid, preview, statuses
from tests.rulebook.fund.banked import alerts, overdue, recovered
from tests.support import M

HEAD = "Value date,Bank reference,Amount,Payer,Details,Status\n"


@pytest.fixture
def sent():
    """A fund, the stem of its orders' ids, and the file that pays A 1 million and B 0.6."""
    fund, entry = recovered()
    return fund, f"PAY-{entry}", f"FILE-{fund.book(b.ReleaseOrders(orders=(f'PAY-{entry}-1', f'PAY-{entry}-2'))).entry}"


def lines(*rows):
    return HEAD + "".join(f"2026-06-02,{row}{',BOOK' * (row.count(',') == 3)}\n" for row in rows)


def test_a_debit_line_settles_its_order_once_and_only_for_its_amount(sent):
    fund, pay, _ = sent
    text = lines(
        f"b1,-1000000,A,{pay}-1",
        f"b2,-1000000,A,{pay}-1",
        f"b3,-599975,B,{pay}-2",
        f"b4,-400000,C,{pay}-3",
        f"b5,-600000,B,{pay}-2,PDNG",
        "b6,1000000,A,CALL-1-A PAY 2026 06",
    )
    assert statuses(book(fund, text)) == "booked unmatched refused doubtful paid-out booked"
    again = book(fund, text)
    assert statuses(again) == "repeated unmatched refused doubtful paid-out repeated"
    assert "paid twice" in again.items[1].text and "was in no payment file" in again.items[3].warnings[0]


def test_a_whole_file_is_settled_by_one_line(sent):
    fund, _, file = sent
    text = lines(f"b1,-1600000,,{file}-0123abcd")
    assert (statuses(book(fund, text)), statuses(book(fund, text))) == ("booked", "repeated")


def test_an_order_that_comes_back_is_never_taken_for_its_payees_payment(sent):
    fund, pay, _ = sent
    text = lines(f"b1,-1000000,A,{pay}-1", f"b2,1000000,A,{pay}-1 account closed", f"b3,-600000,B,{pay}-2,RJCT")
    assert statuses(book(fund, text)) == "booked came-back came-back" and paid(fund) == {}
    fund.book(b.ReturnOrder(order=f"{pay}-1", reason="account closed"))
    assert statuses(preview(fund, text)) == "repeated repeated came-back"


def test_a_credit_settles_its_direct_debit_and_counts_from_its_value_date(sent):
    fund = overdue(sent[0])
    file = fund.book(b.ReleaseDebits()).entry
    text = lines(f"b1,10000000,,DEBIT {file} 1", "b2,2000000,,CALL-1-Y", f"b3,10000001,,FILE-{file}")
    assert statuses(book(fund, text)) == "booked booked unmatched"
    assert paid(fund) == {"A": 10 * M, "Y": 2 * M} and list(fund.state.banking.debits) == ["B", "C"]
    assert "in time for the deadline" in fund.told("Y", "payment-booked")[0]
    assert [member for member, _ in alerts(fund, "debit-withdrawn")] == ["A", "Y"]


def test_a_failed_winners_payment_on_its_claim_is_never_booked_into_the_fund(sent):
    fund = sent[0]
    won = Won(portfolio="P1", round=1, offered=1, fills={"A": 1}, payments={"A": M})
    fund.step(AuctionMemo(auction_of="X", won=won))
    fund.book(DeclareFailure(default="X", member="A", reason="no wire", close_out_cost=0))
    failures = tuple(each.failure for each in fund.state.cases["X"].failures)
    resale = Resale(sale=Sale(stake=Stake(portfolio="P1"), proceeds=0), failures=failures)
    fund.step(AuctionMemo(auction_of="X", resale=resale))
    assert statuses(book(fund, lines("b1,1000000,A,claim x a"))) == "unmatched" and paid(fund) == {}


def test_a_winners_payment_is_never_booked_into_the_fund(sent):
    fund = sent[0]
    fund.step(
        AuctionMemo(auction_of="X", won=Won(portfolio="P1", round=1, offered=1, fills={"A": 1}, payments={"A": M}))
    )
    text = lines("b1,1000000,A,auction x p1 1 a")
    assert statuses(book(fund, text)) == "unmatched" and paid(fund) == {}
    fund.send(RecordSettlement(default="X", member="A"))
    assert statuses(book(fund, text)) == "repeated"
