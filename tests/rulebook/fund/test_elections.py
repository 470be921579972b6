"""Current earnings limit the house's elections, over all of a year's cases."""

from decimal import Decimal

import pytest

from rulebook import instructions as i
from rulebook.revisions import Revision
from tests.rulebook.fund.pure import PureFund
from tests.support import M

CENT = Decimal("0.01")


def election(amount, earnings=None, source="current-earnings"):
    return i.Election(amount=amount, source=source, stockholder_approval="minute 12", current_earnings=earnings)


def elect(default, *terms, **more):
    return i.ElectHouseMoney(default=default, election=election(*terms, **more))


@pytest.fixture
def fund():
    fund = PureFund()
    fund.suspend("X")
    fund.suspend("Y")
    return fund


def test_an_election_may_take_all_the_current_earnings_and_not_a_cent_more(fund):
    assert "elect at most $8,000,000.00" in fund.refusal(elect("X", 8 * M + CENT, 8 * M))
    assert fund.do(elect("X", 8 * M, 8 * M)).warnings == ()
    assert fund.charge(fund.do(i.RecordLoss(default="X", amount=60 * M))).house == 8 * M


def test_every_kind_of_loss_shares_the_earnings_on_record(fund):
    fund.do(elect("X", 5 * M, 8 * M))
    fund.do(i.Borrow(borrowing="repo", amount=9 * M, purpose="bank-failure"))
    house = election(4 * M)
    bank = i.RecordOtherLoss(case="bank", nature="bank-failure", amount=9 * M, reason="it failed", house=house)
    for instruction in (elect("Y", 4 * M), bank, i.ChargeBorrowing(borrowing="repo", house=house)):
        assert "elect at most $3,000,000.00" in fund.refusal(instruction)


def test_of_two_waiting_elections_on_the_same_earnings_only_one_is_approved(fund):
    first, second = (fund.send(elect(default, 5 * M, 8 * M)) for default in "XY")
    assert (fund.approve(first).status, fund.approve(second).status) == ("accepted", "refused")


def test_a_new_election_frees_what_the_old_one_had_not_spent(fund):
    fund.do(elect("X", 8 * M, 8 * M))
    fund.do(i.RecordLoss(default="X", amount=13 * M))  # 3m beyond its own 10m
    fund.do(elect("X", 20 * M, source="retained-earnings"))
    assert "elect at most $5,000,000.00" in fund.refusal(elect("Y", 6 * M))


def test_a_new_year_needs_a_new_figure_and_counts_only_what_is_unspent(fund):
    fund.do(elect("X", 8 * M, 8 * M))
    fund.do(i.RecordLoss(default="X", amount=17 * M))
    fund.move_to("2027-02-01T09:00")
    assert "elect at most $9,000,000.00" in fund.refusal(elect("Y", 10 * M, 10 * M))
    assert "No current earnings are on record for 2027" in fund.do(elect("Y", 10 * M)).warnings[0]


def test_elections_from_an_earlier_revision_count():
    fund = PureFund(revision=Revision.ANY_BORROWING_CHARGED_EARLY)
    fund.suspend("X")
    fund.suspend("Y")
    assert (fund.do(elect("X", 5 * M)).warnings, fund.state.earnings) == ((), None)
    fund.do(i.RecordLoss(default="X", amount=13 * M))
    fund.state = fund.state.but(revision=Revision.ELECTIONS_WITHIN_CURRENT_EARNINGS)
    assert "elect at most $3,000,000.00" in fund.refusal(elect("Y", 4 * M, 8 * M))


def test_earnings_given_with_the_other_source_are_taken_for_a_slip(fund):
    assert "from retained earnings" in fund.refusal(elect("X", M, 8 * M, source="retained-earnings"))
