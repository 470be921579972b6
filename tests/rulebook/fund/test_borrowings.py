"""What a borrowing may pledge. The fund holds $260m."""

from decimal import Decimal

from rulebook import instructions as i
from rulebook.revisions import Revision
from tests.rulebook.fund.pure import PureFund
from tests.support import M


def borrowing(name, amount, **more):
    return i.Borrow(borrowing=name, amount=amount, purpose="bank-failure", **more)


def test_borrowings_pledge_what_is_on_deposit_to_the_cent_and_no_more():
    fund = PureFund()
    fund.do(borrowing("first", 100 * M, assets=200 * M))
    assert "only $60,000,000.00 is free" in fund.refusal(borrowing("second", 60 * M + Decimal("0.01")))
    fund.do(borrowing("second", 60 * M))


def test_a_repayment_frees_its_share_of_the_pledge():
    fund = PureFund()
    fund.do(borrowing("first", 130 * M, assets=260 * M))
    fund.do(i.Repay(borrowing="first", amount=10 * M))
    assert "only $20,000,000.00 is free" in fund.refusal(borrowing("second", 21 * M))


def test_of_two_waiting_borrowings_that_pledge_the_same_assets_only_one_is_approved():
    fund = PureFund()
    first, second = (fund.send(borrowing(name, 200 * M)) for name in ("first", "second"))
    assert (fund.approve(first).status, fund.approve(second).status) == ("accepted", "refused")


def test_the_first_revision_still_takes_both():
    fund = PureFund(revision=Revision.FIRST_RELEASE)
    for name in ("first", "second"):
        fund.do(borrowing(name, 200 * M))
    assert len(fund.state.borrowings) == 2
