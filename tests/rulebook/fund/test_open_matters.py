"""A former member's refund. B leaves in the period that X's loss opened, with a balance of $48m."""

from decimal import Decimal

import pytest

from rulebook import instructions as i
from rulebook import upkeep as u
from rulebook.revisions import NEWEST, Revision
from tests.rulebook.fund.pure import PureFund
from tests.rulebook.fund.support import resizing, small_fund
from tests.support import M


def borrowing(name, **more):
    return i.Borrow(**{"borrowing": name, "amount": 5 * M, "purpose": "bank-failure"} | more)


def left(*meanwhile, revision=NEWEST):
    fund = PureFund(revision=revision)
    fund.default("X", 60 * M)
    for instruction in (*meanwhile, i.GiveNotice(member="B"), i.RecordPositions(member="B", event="closed-out")):
        fund.do(instruction)
    fund.wait(days=21)
    return fund


def named(fund):
    return [str(value) for label, value in fund.proposals[-1].figures.lines if str(label).startswith("Still open")]


def test_operators_are_told_that_a_refund_is_due():
    (alert,) = left().told(None, "refund-due")
    assert "B is no longer a member, and its balance of $48,000,000.00 is due" in alert
    assert "Nothing is still open" in alert


def test_they_are_told_too_of_one_that_leaves_before_a_rule_change():
    fund = small_fund()
    fund.do(resizing("rule-change", A=130))
    fund.do(u.LeaveBeforeChange(member="A", notice="2026-06-02", closed_out="2026-06-02"))
    assert "$100,000,000.00 is due back" in fund.told(None, "refund-due")[0]


def test_the_approval_names_what_is_open_from_the_time_of_the_membership_and_nothing_later():
    expecting = i.RecordLoss(default="X", amount=2 * M, expected_receipt=2 * M)
    fund = left(i.ReportDefault(member="Y"), expecting, borrowing("repo"))
    fund.do(borrowing("later"))
    fund.suspend("Z")
    proposed = fund.send(i.Refund(member="B"))
    default, receipt, repo = named(fund)
    assert default == "the default of Y, whose first loss is not booked and can no longer be charged to members"
    assert receipt == "the receipt of $2,000,000.00 that is expected for the default of X"
    assert repo.startswith("borrowing repo, a loss of $5,000,000.00")
    assert "Nothing is held back from B" in proposed.warnings[0]


def test_what_is_held_back_is_refunded_later_less_deductions():
    fund = left(borrowing("repo"))
    assert fund.do(i.Refund(member="B", hold_back=3 * M)).warnings == ()
    assert "refunds $45,000,000.00" in fund.told("B", "refund")[0]
    assert "holds back $3,000,000.00" in fund.told("B", "refund")[0]
    fund.do(i.Repay(borrowing="repo", amount=4 * M))
    assert len(fund.told(None, "refund-due")) == 1
    fund.do(i.ChargeBorrowing(borrowing="repo"))
    assert "$3,000,000.00 is due back to it under Rule 1009. Nothing is still open" in fund.told(None, "refund-due")[1]
    fund.do(i.Refund(member="B", deductions=M))
    assert ("refunds $2,000,000.00" in fund.told("B", "refund")[1], fund.state.balance("B")) == (True, 0)


def test_no_more_is_held_back_than_is_left():
    fund = left()
    refund = i.Refund(member="B", deductions=M, hold_back=47 * M)
    assert "only $47,000,000.00" in fund.refusal(refund.but(hold_back=47 * M + Decimal("0.01")))
    fund.do(refund)
    assert fund.state.balance("B") == 47 * M


@pytest.mark.parametrize(("revision", "count"), [(Revision.LIMITS_ON_EVERY_RESIZING, 0), (NEWEST, 1)])
def test_one_that_left_under_an_earlier_revision_has_its_matters_named_from_the_new_one(revision, count):
    fund = left(borrowing("repo"), revision=Revision.LIMITS_ON_EVERY_RESIZING)
    fund.state = fund.state.but(revision=revision)
    fund.do(i.Refund(member="B"))
    assert (len(named(fund)), fund.told(None, "refund-due")) == (count, [])
