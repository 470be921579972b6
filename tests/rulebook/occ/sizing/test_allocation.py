from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulebook.facts import RuleError
from rulebook.occ.sizing.allocation import Measures, allocate
from rulebook.occ.sizing.daily import DailyActivity, averaged
from rulebook.occ.sizing.members import averages, initial_contribution_ends
from rulebook.occ.sizing.parameters import SizingRules
from tests.rulebook.occ.sizing.support import CENT, RULES, billions


def member(name, risk=0, open_interest=0, volume=0, **more):
    return Measures(id=name, total_risk=risk, open_interest=open_interest, volume=volume, **more)


def required(size, *members, **options):
    return allocate(Decimal(size), members, RULES, **options).required


def test_contributions_follow_the_blended_shares():
    members = member("A", 500, 100, 300), member("B", 300, 700, 100), member("C", 199, 199, 600), member("X", 1, 1)
    result = allocate(billions(10), members, RULES)
    assert result.required == {"A": 4_099_680_000, "B": 3_299_840_000, "C": 2_591_481_700, "X": 8_998_300}
    assert result.cash == {"A": 1_230_000_000, "B": 990_000_000, "C": 777_450_000, "X": 2_550_000}


def test_a_size_below_the_fixed_amounts_leaves_them_whole_and_says_so():
    members = member("A", 1), member("B", 1)
    short = allocate(Decimal("999999.99"), members, RULES)
    assert short.required == {"A": 500_000, "B": 500_000}
    assert "more than the size" in str(short.notes[0])
    assert required("1000000.01", *members) == {"A": Decimal("500000.01"), "B": 500_000}


def test_a_measure_that_totals_zero_is_dropped_and_the_rest_rescaled():
    assert required(1_000_085, member("A", 1), member("B", 0, 1)) == {"A": 500_070, "B": 500_015}


@pytest.mark.parametrize(("month", "parts"), [(0, (35, 50)), (1, (45, 40)), (2, (55, 30)), (3, (70, 15))])
def test_the_weights_are_phased_in(month, parts):
    result = required(1_500_100, member("A", 1), member("B", 0, 1), member("C", 0, 0, 1), phase_in_month=month)
    assert result == {"A": 500_000 + parts[0], "B": 500_000 + parts[1], "C": 500_015}


def test_stock_loans_and_otc_options_count_as_equivalent_contracts():
    mixed = member("A", 0, 1, 2, stock_loan_open_interest=100, stock_loan_volume=200, otc_open_interest=4, otc_volume=8)
    rules = SizingRules(stock_loan_divisor=300, otc_multiplier="0.5")
    assert averages(mixed, rules) == (0, Fraction(10, 3), Fraction(20, 3))


@pytest.mark.parametrize(
    ("admitted", "last"), [("2025-11-30", "2026-02-28"), ("2025-12-01", "2026-03-31"), ("2027-11-02", "2028-02-29")]
)
def test_an_initial_contribution_lasts_three_months_that_begin_after_admission(admitted, last):
    assert initial_contribution_ends(date.fromisoformat(admitted), RULES) == date.fromisoformat(last)


def test_a_new_member_is_outside_the_shares_through_its_last_day_and_inside_them_after():
    members = member("A", 1), member("N", 1, admitted="2025-12-15", initial_contribution=2_000_000)
    assert required(10**7, *members, on=date(2026, 3, 31)) == {"A": 8_000_000, "N": 2_000_000}
    assert required(10**7, *members, on=date(2026, 4, 1)) == {"A": 5_000_000, "N": 5_000_000}


def test_the_risk_committee_can_end_an_initial_contribution_early():
    members = member("A", 1), member("N", 1, admitted="2025-12-15", initial_until="2026-01-31")
    assert required(10**7, *members, on=date(2026, 1, 31))["N"] == 500_000
    assert required(10**7, *members, on=date(2026, 2, 1))["N"] == 5_000_000


def test_an_initial_contribution_may_be_exactly_the_minimum():
    assert required(10**7, member("A", 1), member("N", initial_contribution=500_000))["N"] == 500_000


def test_a_futures_only_affiliate_has_no_fixed_amount_from_its_first_day():
    affiliate = member("F", 1, affiliate_of="A", admitted="2026-03-02")
    assert required(500_100, member("A", 3), affiliate, on=date(2026, 3, 2)) == {"A": 500_075, "F": 25}


def test_an_adjustment_changes_nothing_but_its_own_members_adjusted_figure():
    result = allocate(Decimal(1_000_200), [member("A", 1, adjustment=-100), member("B", 1, adjustment=7)], RULES)
    assert result.required == {"A": 500_100, "B": 500_100}
    assert result.adjusted == {"A": 500_000, "B": 500_107}


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([], "no members"),
        ([member("A", 1), member("A", 2)], "more than once: member A"),
        ([member("A")], "nobody can take a share"),
        ([member("A", 1), member("N", initial_contribution="499999.99")], r"below the \$500,000"),
        ([member("A", 1), member("N", admitted="2026-03-03")], "not admitted until"),
        ([member("A", 1), member("N", admitted="2025-12-15", initial_until="2026-04-01")], "by 2026-03-31"),
        ([member("F", 1, affiliate_of="A")], "not among the members"),
        ([member("F", 1, affiliate_of="F")], "itself a futures-only"),
        ([member("A", admitted="2020-01-02"), member("F", 1, affiliate_of="A", admitted="2020-01-01")], "before it"),
        ([member("A", 1, adjustment="-9500000.01")], "below its minimum"),
    ],
)
def test_members_that_the_rules_cannot_allocate_among_are_refused(members, message):
    with pytest.raises(RuleError, match=message):
        required(10**7, *members, on=date(2026, 3, 2))


@pytest.mark.parametrize("size", ["0", "-1", "1000000.001"])
def test_a_size_that_is_no_positive_amount_is_refused(size):
    with pytest.raises(RuleError, match="the fund's size"):
        required(size, member("A", 1))


def day(name, on, figure):
    return DailyActivity(id=name, date=on, total_risk=figure, open_interest=figure, volume=figure)


DAILY = [
    day("A", "2026-01-31", 100),
    day("A", "2026-02-01", 1),
    day("A", "2026-02-10", 0),
    day("B", "2026-02-28", 2),
    day("B", "2026-03-01", 1000),
]


def test_only_the_preceding_month_is_averaged_and_a_missing_day_is_zero():
    first, second = averaged(DAILY, date(2026, 3, 17), RULES)
    assert (averages(first, RULES), averages(second, RULES)) == ((Fraction(1, 3),) * 3, (Fraction(2, 3),) * 3)


def test_a_longer_look_back_reaches_volume_alone():
    first, _ = averaged(DAILY, date(2026, 3, 1), SizingRules(volume_months=2))
    assert averages(first, RULES) == (Fraction(1, 3), Fraction(1, 3), Fraction(101, 4))


def test_a_month_with_no_figures_is_refused():
    with pytest.raises(RuleError, match="began on 2026-04-01"):
        averaged(DAILY, date(2026, 5, 1), RULES)


figures = st.decimals(0, 10**12, places=3)
others = st.lists(st.tuples(figures, figures, figures, st.sampled_from(["usual", "new", "futures"])), max_size=12)
STANDING = {"usual": {}, "new": {"initial_contribution": 750_000}, "futures": {"affiliate_of": "A"}}
BASE = {"usual": 500_000, "new": 750_000, "futures": 0}


@settings(deadline=None, max_examples=150)
@given(others, st.integers(0, 10**13), st.integers(0, 3))
def test_contributions_total_the_size_to_the_cent_whenever_it_covers_the_fixed_amounts(rows, cents, month):
    members = [member("A", 1), *(member(f"M{n}", *row[:3], **STANDING[row[3]]) for n, row in enumerate(rows))]
    size = 500_000 + sum(BASE[row[3]] for row in rows) + cents * CENT
    result = allocate(size, members, RULES, phase_in_month=month)
    assert sum(result.required.values()) == size
    assert sum(result.cash.values()) == billions(3)
    assert all(result.required.get(f"M{n}", 0) >= BASE[row[3]] for n, row in enumerate(rows))
    assert allocate(size, members[::-1], RULES, phase_in_month=month).required == result.required


@settings(deadline=None, max_examples=100)
@given(st.lists(st.tuples(*[st.integers(1, 10**9)] * 3), min_size=1, max_size=10), st.integers(0, 10**13))
def test_each_contribution_is_within_a_cent_of_the_formula(rows, cents):
    result = required(500_000 * len(rows) + cents * CENT, *(member(f"M{n}", *row) for n, row in enumerate(rows)))
    wholes = [sum(column) for column in zip(*rows, strict=True)]
    for n, row in enumerate(rows):
        share = sum(Fraction(w * own, 100 * whole) for w, own, whole in zip((70, 15, 15), row, wholes, strict=True))
        assert abs(int((result[f"M{n}"] - 500_000) * 100) - share * cents) < 1
