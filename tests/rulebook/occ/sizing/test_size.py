from datetime import date
from decimal import Decimal

import pytest

from rulebook.facts import RuleError
from rulebook.occ.sizing.exposures import Exposure, covers
from rulebook.occ.sizing.intraday import Settlement, liquidity_shortfall, proposed_calls, proposes_margin_call
from rulebook.occ.sizing.size import intra_month_increase, minimum_size, monthly_size, resizing, temporary_increase
from tests.rulebook.occ.sizing.support import CENT, RULES, billions

SIZE = billions(10)
DAY = date(2026, 3, 2)


def scenario(name="crash", groups=None, on=None, **exposures):
    return [
        Exposure(scenario=name, member=member, group=(groups or {}).get(member), exposure=billions(amount), date=on)
        for member, amount in exposures.items()
    ]


def test_the_two_largest_are_taken_within_one_scenario_and_not_across_them():
    result = monthly_size(scenario("down", A=6, B=1, C=0.5) + scenario("up", A=1, B=5, C=3), RULES)
    assert (result.size, result.set_by, result.worst.scenario) == (billions(8), "stress", "up")
    assert list(result.worst.groups) == ["B", "C"]


def test_a_group_is_added_up_before_it_is_ranked():
    rows = scenario(groups={"A": "G", "B": "G", "C": "G"}, A=3, B=3, C=-1, D=4, E=3.5)
    assert covers(rows, RULES)[0].groups == {"G": billions(6), "D": billions(4)}


def test_margin_collected_from_one_member_does_not_cover_its_affiliate():
    rows = scenario(groups={"A": "G", "B": "G"}, A=9.5, B=1)
    assert resizing(SIZE, rows, RULES, {"B": billions(3)}).net_exposure == billions(9.5)


def test_a_groups_surplus_counts_as_zero():
    assert monthly_size(scenario(A=5, B=-2), RULES).size == billions(5)


def test_each_date_of_a_scenario_stands_alone():
    worst = covers(scenario(on=DAY, A=5, B=1) + scenario(on=date(2026, 3, 3), A=2, B=3), RULES)[0]
    assert (worst.exposure, worst.date) == (billions(6), DAY)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "no stress exposures"),
        (scenario(A=1) * 2, "listed twice"),
        (scenario(groups={"A": "G"}, A=1) + scenario("up", A=1), "is in group G"),
        (scenario(on=DAY, A=1) + scenario(B=1), "a date, or none"),
    ],
)
def test_exposures_that_contradict_themselves_are_refused(rows, message):
    with pytest.raises(RuleError, match=message):
        covers(rows, RULES)


@pytest.mark.parametrize(
    ("stress", "size", "term"),
    [("9.49999999999", "9.5", "decrease-limit"), ("9.50000000001", "9.50000000001", "stress")],
)
def test_the_size_falls_by_five_percent_and_not_a_cent_more(stress, size, term):
    result = monthly_size(scenario(A=stress), RULES, previous_size=SIZE)
    assert (result.size, result.set_by) == (billions(size), term)


@pytest.mark.parametrize(
    ("stress", "size", "term"), [("5.19999999999", "5.2", "minimum"), ("5.20000000001", "5.20000000001", "stress")]
)
def test_the_minimum_takes_110_percent_of_the_facilities_but_not_of_the_cash(stress, size, term):
    result = monthly_size(scenario(A=stress), RULES, facilities=billions(2))
    assert (result.size, result.set_by) == (billions(size), term)


def test_a_raised_cash_requirement_raises_the_minimum():
    assert minimum_size(billions(2), RULES, billions(4)) == billions(6.2)


@pytest.mark.parametrize(
    ("exposure", "size"),
    [(9, 10), ("9.00000000001", 11), (9.5, 11), (10.8, 11), ("10.80000000001", "11.00000000001"), (12, 12.5)],
)
def test_a_ten_billion_fund_is_resized_above_nine_by_at_least_one(exposure, size):
    assert resizing(SIZE, scenario(A=exposure), RULES).size == billions(size)


def test_margin_collected_is_netted_for_the_test_but_not_from_the_increase():
    assert intra_month_increase(SIZE, billions(12), RULES, billions(3)) == 0
    assert intra_month_increase(SIZE, billions(12), RULES, billions(3) - CENT) == billions(2.5)


def test_margin_from_one_group_does_not_hide_a_breach_by_the_next():
    result = resizing(SIZE, scenario(A=6, B=5, C=4), RULES, {"B": billions(3)})
    assert (result.net_exposure, result.increase) == (billions(10), billions(1.25))


def test_a_lesser_scenario_resizes_the_fund_when_margin_covers_the_worst():
    result = resizing(SIZE, scenario("down", A=12) + scenario("up", B=9.5), RULES, {"A": billions(4)})
    assert (result.cover.scenario, result.size) == ("up", billions(11))


def test_margin_from_an_unknown_member_is_refused():
    with pytest.raises(RuleError, match="from Z"):
        resizing(SIZE, scenario(A=1), RULES, {"Z": CENT})


@pytest.mark.parametrize(("deficits", "threshold"), [(0, 7.5), (2, 6)])
def test_a_margin_call_is_proposed_only_above_75_percent_of_the_size_less_deficits(deficits, threshold):
    assert not proposes_margin_call(SIZE, billions(deficits), billions(threshold), RULES)
    assert proposes_margin_call(SIZE, billions(deficits), billions(threshold) + CENT, RULES)


def test_every_scenario_over_the_threshold_is_proposed_worst_first():
    rows = scenario("a", A=8) + scenario("b", A=7) + scenario("c", A=5, B=4)
    calls = proposed_calls(SIZE, Decimal(0), rows, RULES)
    assert [(call.cover.scenario, call.excess) for call in calls] == [("c", billions(1.5)), ("a", billions(0.5))]


@pytest.mark.parametrize(("settlement", "shortfall"), [("99", "0"), ("100", "0"), ("100.01", "0.01")])
def test_a_call_is_required_only_where_settlement_exceeds_liquidity(settlement, shortfall):
    assert liquidity_shortfall(Settlement(member="A", settlement=settlement, liquidity=100)) == Decimal(shortfall)


def test_cash_can_be_raised_as_far_as_the_size_and_is_reviewed_in_twenty_days():
    raised = temporary_increase("cash", billions(7), "executive-chairman", DAY, RULES, size=SIZE)
    assert (raised.raised_to, raised.review_by) == (SIZE, date(2026, 3, 22))
    with pytest.raises(RuleError, match="above the fund's size"):
        temporary_increase("cash", billions(7) + CENT, "executive-chairman", DAY, RULES, size=SIZE)


def test_the_risk_committee_may_raise_the_size_but_not_the_cash():
    raised = temporary_increase("size", CENT, "risk-committee", DAY, RULES.but(size_review_days=5), size=SIZE)
    assert (raised.raised_to, raised.review_by) == (SIZE + CENT, date(2026, 3, 7))
    with pytest.raises(RuleError, match="cannot raise the cash requirement"):
        temporary_increase("cash", CENT, "risk-committee", DAY, RULES, size=SIZE)
