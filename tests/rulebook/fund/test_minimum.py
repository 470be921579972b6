"""The minimum size of a running fund. It opens at $5.2bn: $3bn of cash, and 110% of facilities of $2bn."""

from decimal import Decimal

import pytest

from desk.drills.format import parse_time
from rulebook import upkeep as u
from rulebook.fund.minimum import minimum, size_in_force
from rulebook.fund.state import Founder
from rulebook.occ.sizing.members import Measures
from rulebook.revisions import Revision
from tests.rulebook.fund.pure import PureFund
from tests.support import M

CENT = Decimal("0.01")
FOUNDERS = tuple(Founder(id=id_, required=2600 * M) for id_ in "AB")


def resize(size, cause="monthly", **more):
    return u.Resize(cause=cause, size=size, members=tuple(Measures(id=id_, total_risk=1) for id_ in "AB"), **more)


def raised(of, millions, **more):
    return u.RaiseTemporarily(of=of, amount=millions * M, authority="executive-chairman", reason="volatility", **more)


def ended(number):
    return u.ReviewIncrease(increase=number, keep=False, reason="calm")


@pytest.fixture
def fund():
    fund = PureFund(FOUNDERS)
    fund.do(resize(5200 * M, facilities=2000 * M))
    return fund


@pytest.mark.parametrize("cause", ["monthly", "intra-month", "rule-change"])
def test_no_resizing_goes_a_cent_under_the_minimum(cause):
    fund = PureFund(FOUNDERS)
    assert "at least $6,300,000,000.00" in fund.refusal(resize(6300 * M - CENT, cause, facilities=3000 * M))
    fund.do(resize(6300 * M, cause, facilities=3000 * M))


def test_the_facilities_stand_until_others_are_given(fund):
    assert "minimum of $5,200,000,000.00" in fund.refusal(resize(5100 * M))
    fund.do(resize(5100 * M, facilities=0))
    assert minimum(fund.state) == 3000 * M


def test_the_size_follows_a_raised_cash_requirement(fund):
    fund.do(raised("cash", 1000))
    assert (minimum(fund.state), size_in_force(fund.state)) == (6200 * M, 6200 * M)
    assert [(call.owed, call.due) for call in fund.state.calls] == [
        ({"A": 500 * M, "B": 500 * M}, parse_time("2026-06-04T09:00"))
    ]


def test_a_fund_with_size_to_spare_keeps_it_but_cannot_then_fall_under_the_raised_minimum(fund):
    fund.do(resize(6300 * M))
    fund.do(raised("cash", 1000))
    assert (size_in_force(fund.state), len(fund.state.upkeep.increases)) == (6300 * M, 1)
    assert "at least $6,200,000,000.00" in fund.refusal(resize(6200 * M - CENT))


def test_the_increase_that_keeps_the_minimum_ends_only_after_the_cash_increase(fund):
    fund.do(raised("cash", 1000))
    assert "under the minimum of $6,200,000,000.00" in fund.refusal(ended(2))
    fund.do(ended(1))
    fund.do(ended(2))
    assert (size_in_force(fund.state), fund.state.calls) == (5200 * M, ())


def test_a_temporary_increase_does_not_stand_in_for_the_ordinary_minimum(fund):
    fund.do(raised("size", 1000))
    assert "at least $5,200,000,000.00" in fund.refusal(resize(5100 * M))


def test_an_increase_that_brings_larger_facilities_must_cover_them(fund):
    assert "by $100,000,000.00 more" in fund.refusal(raised("size", 1000, facilities=3000 * M))


def test_the_approver_of_a_rule_change_is_warned_if_it_falls_further_than_a_month_may(fund):
    for size, warned in ((4940 * M, False), (4940 * M - CENT, True)):
        fund.do(resize(size, "rule-change", facilities=0))
        assert any("less than $4,940,000,000.00" in str(line) for _, line in fund.proposals[-1].figures.lines) == warned


def test_a_fund_that_opened_under_its_minimum_can_still_be_raised():
    fund = PureFund()
    fund.do(raised("size", 40))
    assert "still $2,700,000,000.00 under" in str(fund.proposals[-1].figures.lines[-1][1])


def test_an_earlier_revision_still_takes_a_size_under_the_minimum():
    fund = PureFund(FOUNDERS, revision=Revision.AFFILIATE_SURPLUS_COUNTS_AS_ZERO)
    fund.do(resize(1000 * M, "rule-change"))
    assert size_in_force(fund.state) == 1000 * M


def test_an_earlier_revision_lets_an_increase_end_under_the_minimum():
    fund = PureFund(FOUNDERS, revision=Revision.AFFILIATE_SURPLUS_COUNTS_AS_ZERO)
    fund.do(raised("cash", 1000))
    fund.do(raised("size", 1))
    fund.do(resize(1000 * M, "rule-change"))
    fund.do(ended(2))
    assert size_in_force(fund.state) == 1000 * M
