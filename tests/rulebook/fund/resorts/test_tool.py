from decimal import Decimal

from rulebook import instructions as i
from rulebook import last_resorts as r
from rulebook.fund.books import Books
from rulebook.fund.resorts.burden import would_bear
from rulebook.house import OCC
from tests.rulebook.fund.resorts.support import Crisis, gains, house, reverse
from tests.support import M, parse_time


def test_offers_close_at_their_deadline_and_money_counts_only_when_it_arrives():
    fund = Crisis()
    fund.do(r.InviteOffers(until=parse_time("2026-06-02T18:00")))
    for member, amount in (("A", 1), ("A", 90), ("B", 60), ("C", 5), ("Y", 5), ("Y", 0)):
        fund.do(r.OfferPayment(member=member, amount=amount * M))
    assert "X is suspended" in fund.refusal(r.OfferPayment(member="X", amount=M))
    fund.move_to("2026-06-02T18:00")
    assert "the last one ended" in fund.refusal(r.OfferPayment(member="Z", amount=M))
    assert "total $155,000,000.00" in fund.told(None, "offers-closed")[0]
    fund.do(r.AcceptOffers(reject=("C",)))
    assert (fund.state.resorts.promised, fund.open) == ({"A": 60 * M, "B": 40 * M}, 100 * M)
    assert "Do not pay it" in fund.told("C", "offer-answered")[0]
    assert "only $60,000,000.00" in fund.refusal(r.RecordVoluntaryPayments(payments={"A": 90 * M}))
    balance = fund.state.balance("A")
    fund.do(house(70 * M))
    fund.do(r.RecordVoluntaryPayments(payments={"A": 60 * M}))
    assert (fund.open, fund.state.balance("A"), fund.journal[-1].pays) == (0, balance, {"A": 30 * M})
    assert (fund.state.resorts.promised, len(fund.told("B", "offers-not-needed"))) == ({}, 1)
    fund.do(r.RecordVoluntaryPayments(payments={"B": 40 * M}))
    assert fund.journal[-1].pays == {"B": 40 * M}


def test_a_suspension_cancels_an_unpaid_offer():
    fund = Crisis()
    fund.offers(A=M, Y=M)
    fund.suspend("Y")
    assert fund.state.resorts.promised == {"A": M}
    assert "Y is suspended" in fund.refusal(r.RecordVoluntaryPayments(payments={"Y": M}))


def test_losses_are_met_in_the_order_in_which_each_first_had_something_uncovered():
    fund = Crisis(open_loss=0)
    fund.suspend("Y")
    fund.do(i.RecordLoss(default="Y", amount=0))
    fund.do(house())
    fund.do(i.RecordLoss(default="X", amount=7 * M))
    fund.do(i.RecordLoss(default="Y", amount=5 * M))
    fund.do(house(6 * M))
    assert fund.state.open_losses == {"X": 6 * M}


def test_haircuts_keep_to_the_houses_days_until_no_loss_is_open():
    fund, some = Crisis(), ("A", None, 2 * M)
    assert "has not come yet" in fund.refusal(gains(3, some))
    fund.move_to("2026-06-09T18:00")
    assert "no gains" in fund.refusal(gains(3, ("A", None, -M), ("X", None, M), ("B", None, Decimal("0.01"))))
    first = fund.do(gains(3, some))
    assert "at most one haircut a day" in fund.refusal(gains(3, ("B", None, M)))
    fund.do(gains(4, some))
    assert "allow no more days" in fund.refusal(gains(5, some))
    fund.do(reverse(first))
    fund.do(gains(5, some))
    cleared = fund.do(house())
    fund.do(i.RecordLoss(default="X", amount=9 * M))
    assert fund.send(gains(8, some)).taken
    fund.do(reverse(cleared))
    assert "allow no more days" in fund.refusal(gains(9, some))
    assert "do not allow gains haircutting" in Crisis(house=OCC).refusal(gains(2, some))


def test_a_tie_goes_to_the_smaller_member_and_then_to_its_unnamed_account():
    fund = Crisis(open_loss=Decimal("0.01"))
    fund.do(gains(2, ("B", None, 1), ("A", "a", 1), ("A", None, 1)))
    assert fund.state.cases["X"].claims.withheld == {"A": {"": Decimal("0.01")}}


def test_a_recovery_holds_a_debtors_own_share_and_never_its_customers():
    fund = Crisis()
    fund.do(gains(2, ("A", "firm", 20 * M), ("A", "clients", 60 * M)))
    fund.move_to("2026-06-04T09:00")  # A has missed its call
    back = fund.do(i.RecordRecovery(case="X", amount=20 * M))
    assert (fund.state.account("payable", "A"), fund.journal[-1].pays) == (5 * M, {"A": 15 * M})
    assert "Rule 1010 leaves no choice" in fund.lines(back)["Warning"]
    balance = fund.state.balance("A")
    fund.do(i.RecordRecovery(case="X", amount=20 * M, cross_guaranty=True))
    assert (fund.state.account("payable", "A"), fund.state.balance("A")) == (10 * M, balance)


def test_entries_are_reversed_only_in_an_order_that_leaves_every_claim_whole():
    fund = Crisis()
    charge, before = fund.journal[-1].number, fund.state
    cut = fund.do(gains(2, ("A", None, 20 * M)))
    back = fund.do(i.RecordRecovery(case="X", amount=M))
    assert "reverse that recovery first" in fund.refusal(reverse(cut))
    assert f"reverse entry {cut.entry} first" in fund.refusal(i.Reverse(entry=charge, reason="a slip"))
    fund.do(reverse(back))
    fund.do(reverse(cut))
    assert (fund.state.accounts, fund.state.cases, fund.state.resorts) == (
        before.accounts,
        before.cases,
        before.resorts,
    )


def test_who_would_bear_is_what_booking_gives_and_changes_nothing():
    fund = Crisis()
    fund.do(r.InviteOffers(until=parse_time("2026-06-02T18:00")))
    fund.do(r.OfferPayment(member="B", amount=30 * M))
    books = Books(fund.state, "", "", fund)
    torn = fund.tear_up([("PUT", -10, 100, 1000)], [("C", None, "PUT", 10)])
    found = [would_bear(books, each) for each in (r.AcceptOffers(), house(), gains(2, ("A", None, 20 * M)), torn)]
    assert [(each.members, each.house, each.left_open) for each in found] == [
        ({"B": 30 * M}, 0, 70 * M),
        ({}, 100 * M, 0),
        ({"A": 10 * M}, 0, 90 * M),
        ({"C": M}, 0, 100 * M),
    ]
    assert books.fund is fund.state
