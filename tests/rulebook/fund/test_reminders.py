"""Warnings of the bar. X's loss on 2 June opens a period through 17 June."""

from rulebook import instructions as i
from rulebook.revisions import Revision
from tests.rulebook.fund.pure import PureFund
from tests.support import M

REPO = i.Borrow(borrowing="repo", amount=5 * M, purpose="default", default="X", authority="executive-chairman")


def opened(**more):
    fund = PureFund(**more)
    fund.default("X", 60 * M)
    return fund


def test_a_borrowing_that_would_fall_due_after_the_bar_is_warned_of_from_its_proposal_on():
    fund = opened()
    proposed = fund.send(REPO)
    assert "cannot be charged for borrowing repo for the default of X" in proposed.warnings[0]
    assert "after 2026-06-17" in str(fund.proposals[-1].figures.lines[-1][1])
    assert fund.told(None, "bar-ahead") == []
    fund.approve(proposed)
    fund.do(i.Repay(borrowing="repo", amount=M))
    fund.wait(days=15)
    assert len(fund.told(None, "bar-ahead")) == 1
    named = "borrowing repo for the default of X, a loss of $4,000,000.00"
    assert [named in warning for warning in fund.told(None, "period-warning")] == [True, True]


def test_the_charge_that_opens_a_period_warns_of_an_earlier_borrowing_and_of_its_own_expected_receipt():
    fund = PureFund()
    fund.suspend("X")
    assert fund.do(REPO).warnings == ()
    fund.do(i.RecordLoss(default="X", amount=60 * M, expected_receipt=7 * M))
    fund.wait(days=13)
    for (text,) in (fund.told(None, "bar-ahead"), fund.told(None, "period-warning")):
        assert "borrowing repo" in text
        assert "the receipt of $7,000,000.00" in text


def test_a_borrowing_made_in_anticipation_is_warned_of_once_the_member_is_suspended():
    fund = opened()
    assert fund.do(REPO.but(default="Y")).warnings == ()
    assert "borrowing repo for the default of Y" in fund.do(i.ReportDefault(member="Y")).warnings[0]


def test_a_default_after_the_last_timed_warning_gets_its_own():
    fund = opened()
    fund.move_to("2026-06-17T12:00")
    fund.suspend("Y")
    assert "the default of Y, whose first loss is not booked" in fund.told(None, "bar-ahead")[0]


def test_a_borrowing_for_a_default_that_is_barred_already_is_warned_of():
    fund = opened()
    fund.wait(days=16)
    assert "members cannot be charged for it" in fund.do(REPO).warnings[0]


def test_an_earlier_revision_gives_no_such_warning():
    fund = opened(revision=Revision.REFUND_NAMES_OPEN_MATTERS)
    assert fund.do(REPO).warnings == ()
    fund.wait(days=13)
    assert "repo" not in fund.told(None, "period-warning")[0]
