"""Collateral, interest, withdrawals and margin payments on a fund's pure state."""

from decimal import Decimal

from desk.drills.format import parse_time as t
from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.fund.deposits import report
from rulebook.money import CENT
from tests.rulebook.fund.support import bill, cash, owed, resizing, small_fund
from tests.support import M

INTEREST = u.CreditInterest(earned={"2026-06-01": 400}, cash={"2026-06-01": {"A": 3, "B": 1}}, undocumented=("B",))


def holding_bills():
    """A holds 79.6 million in bills and 20.4 million in cash."""
    fund = small_fund()
    fund.do(u.Revalue(holdings=(bill("A", 80), cash("A", "20.4"))))
    assert (fund.state.balance("A"), fund.state.calls) == (100 * M, ())
    return fund


def reverse(fund, receipt):
    return fund.do(i.Reverse(entry=receipt.entry, reason="a mistake"))


def test_a_fall_in_collateral_is_called_in_one_hour_and_a_rise_meets_the_call():
    fund = holding_bills()
    fund.do(u.Revalue(holdings=(bill("A", 78),)))
    assert owed(fund, "A") == [(Decimal("1.99"), t("2026-06-02T17:00"))]
    fund.do(u.Revalue(holdings=(bill("A", 80),)))
    assert fund.state.calls == ()


def test_a_revaluation_cannot_undo_a_charge():
    fund = holding_bills()
    fund.default("X", 60 * M)
    assert "record a payment first" in fund.refusal(u.Revalue(holdings=(bill("A", 80), cash("A", "20.4"))))
    fund.do(u.Revalue(holdings=(bill("A", 80),)))
    assert (fund.state.balance("A"), fund.state.owed("A")) == (80 * M, 20 * M)


def test_more_cash_is_due_an_hour_before_fedwire_closes_and_securities_do_not_meet_it():
    fund = holding_bills()
    fund.do(u.RaiseTemporarily(of="cash", amount=52 * M, authority="chief-operating-officer", reason="liquidity"))
    fund.do(u.Revalue(holdings=(bill("A", 100),)))
    assert (owed(fund, "A"), owed(fund, "B")) == ([(Decimal("9.6"), t("2026-06-03T17:00"))], [])
    fund.pay_all()
    own = report(fund.state, "A")
    assert (own.deficit, own.surplus, own.cash_surplus) == (0, Decimal("29.5") * M, 0)
    assert "at most $0.00 in cash" in fund.refusal(u.WithdrawSurplus(member="A", amount=CENT))
    taken = fund.do(u.WithdrawSurplus(member="A", amount=own.surplus, form="securities"))
    assert report(fund.state, "A").deposit.securities == 70 * M
    reverse(fund, taken)
    assert report(fund.state, "A") == own


def test_a_surplus_may_be_withdrawn_to_the_cent_less_what_an_open_margin_call_holds():
    fund = small_fund()
    fund.do(resizing(A=90))
    fund.do(u.IssueMarginCall(member="A", amount=4 * M))
    assert "at most $6,000,000.00" in fund.refusal(u.WithdrawSurplus(member="A", amount=6 * M + CENT))
    fund.do(u.WithdrawSurplus(member="A", amount=6 * M))
    assert fund.state.balance("A") == 94 * M


def test_the_report_shows_no_deficit_for_what_the_cap_holds_back():
    fund = small_fund()
    fund.do(resizing())
    fund.default("X", 635 * M)
    assert report(fund.state, "A").deficit == 200 * M
    fund.pay_all()
    own = report(fund.state, "A")
    assert (own.deposit.total, own.deficit, own.cash_deficit, own.surplus) == (50 * M, 0, 0, 0)


def test_a_day_s_interest_is_credited_once_unless_it_is_reversed():
    fund = small_fund()
    credited = fund.do(INTEREST)
    assert (fund.state.balance("A"), fund.state.account("withheld", "B")) == (100 * M + 300, 100)
    assert "already credited through 2026-06-01" in fund.refusal(INTEREST)
    reverse(fund, credited)
    assert (fund.state.balance("A"), fund.state.account("withheld", "B")) == (100 * M, 0)
    fund.do(INTEREST)


def test_withheld_interest_is_credited_once_the_member_is_documented_and_no_day_is_credited_early():
    fund = small_fund()
    fund.do(INTEREST)
    assert "not earned yet" in fund.refusal(u.CreditInterest(earned={"2026-06-03": 4}, cash=INTEREST.cash))
    fund.do(u.CreditInterest(earned={"2026-06-02": 4}, cash=INTEREST.cash))
    assert (fund.state.balance("B"), fund.state.account("withheld", "B")) == (60 * M + 101, 0)


def test_a_margin_payment_at_the_very_deadline_is_in_time_and_is_no_part_of_the_fund():
    fund = small_fund()
    fund.do(u.IssueMarginCall(member="A", amount=4 * M))
    fund.wait(hours=1)
    fund.do(u.PayMarginCall(call=1, amount=4 * M))
    assert (fund.state.margin_calls[0].closed, fund.state.proposals, fund.state.balance("A")) == ("met", {}, 100 * M)
    assert "already met" in fund.refusal(u.PayMarginCall(call=1, amount=1))


def test_a_late_payment_meets_the_call_and_leaves_the_suspension_to_people():
    fund = small_fund()
    fund.do(u.IssueMarginCall(member="A", amount=4 * M))
    fund.wait(hours=1, milliseconds=1)
    late = fund.do(u.PayMarginCall(call=1, amount=4 * M))
    assert (fund.state.margin_calls[0].closed, list(fund.state.proposals)) == ("met late", ["suspension-1"])
    assert "still proposed" in late.warnings[0]


def test_a_second_missed_call_proposes_no_second_suspension_and_a_cancelled_one_none():
    fund = small_fund()
    for member in "AAB":
        fund.do(u.IssueMarginCall(member=member, amount=M))
    fund.do(u.CancelMarginCall(call=3, reason="a wrong price"))
    fund.wait(hours=2)
    first, second = fund.told(None, "margin-default")
    assert ("awaits approval as suspension-1" in first, "already waiting" in second) == (True, True)
    assert list(fund.state.cases) == ["A"]


def test_a_deposit_in_cash_is_due_by_the_last_wire_if_that_is_within_the_hour():
    fund = small_fund("2026-06-02T16:30")
    for in_cash in (False, True):
        fund.do(u.IssueMarginCall(member="A", amount=M, nature="required-deposit", in_cash=in_cash))
    assert [call.due for call in fund.state.margin_calls] == [t("2026-06-02T17:30"), t("2026-06-02T17:15")]
