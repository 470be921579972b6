from datetime import date
from decimal import Decimal

import pytest
from pydantic import ValidationError

from rulebook.facts import RuleError
from rulebook.occ.sizing.collateral import Deposit, Holding, deposits, security_percent, valued
from rulebook.occ.sizing.interest import accrued_interest
from rulebook.occ.sizing.report import Requirement, check_withdrawal, member_report, withdrawable
from tests.rulebook.occ.sizing.support import CENT, RULES

ON = date(2026, 3, 2)


def value(**facts):
    facts = {"member": "A", "kind": "government", "market_value": 1000, "maturity": "2026-09-01"} | facts
    return valued(Holding(**facts), ON, RULES)


@pytest.mark.parametrize(
    ("maturity", "worth"),
    [
        ("2026-03-02", 995),
        ("2027-03-01", 995),
        ("2027-03-02", 980),
        ("2031-03-01", 980),
        ("2031-03-02", 965),
        ("2036-03-02", 965),
        ("2036-03-03", 950),
    ],
)
def test_a_security_counts_by_its_band_on_either_side_of_each_boundary(maturity, worth):
    assert value(maturity=maturity).value == worth


def test_a_year_from_a_leap_day_ends_on_the_28th():
    assert security_percent(date(2029, 2, 27), date(2028, 2, 29), RULES) == Decimal("99.5")
    assert security_percent(date(2029, 2, 28), date(2028, 2, 29), RULES) == 98


def test_a_matured_security_is_refused():
    with pytest.raises(RuleError, match="matured on 2026-03-01"):
        value(maturity="2026-03-01")


def test_a_price_is_stale_after_a_month_and_not_at_one():
    assert not value(priced_on="2026-02-02").stale
    assert value(priced_on="2026-02-01").stale


def test_a_custodian_is_refused_at_twenty_percent_and_not_below():
    assert value(custodian_equity="199.99", member_capital=1000).value == 995
    assert value(custodian_equity=200, member_capital=1000).value == 0


def test_a_foreign_asset_is_converted_and_cut_with_one_rounding():
    assert value(market_value="0.01", currency="cad", rate="0.5", haircut=10).value == 0
    assert value(currency="CAD", rate="0.73", haircut=8).value == Decimal("671.60")


@pytest.mark.parametrize(
    "facts",
    [{"maturity": None}, {"currency": "CAD", "rate": 1}, {"haircut": 5}, {"kind": "cash"}, {"custodian_equity": 1}],
)
def test_a_holding_that_cannot_be_valued_is_refused(facts):
    with pytest.raises(ValidationError):
        value(**facts)


def test_foreign_cash_is_not_cash_and_income_is_no_deposit():
    euros = value(kind="cash", maturity=None, currency="EUR", rate=2, haircut=0)
    held = deposits([value(income=7), value(kind="cash", maturity=None), euros])
    assert held == {"A": Deposit(cash=1000, securities=995, foreign=2000, total=3995, income=7)}


def report(cash, securities, **more):
    deposit = Deposit(cash=cash, securities=securities, total=Decimal(cash) + Decimal(securities))
    return member_report(Requirement(id="A", required=100, cash_required=30, **more), deposit)


@pytest.mark.parametrize(
    ("cash", "securities", "deficit", "cash_deficit", "surplus", "cash_surplus"),
    [
        (30, 70, 0, 0, 0, 0),
        (30, "69.99", CENT, 0, 0, 0),
        (30, "70.01", 0, 0, CENT, 0),
        ("29.99", 200, CENT, CENT, 0, 0),
        (20, 50, 30, 10, 0, 0),
        (35, 90, 0, 0, 25, 5),
        (110, 0, 0, 0, 10, 10),
    ],
)
def test_a_report_tests_both_the_total_and_the_cash(cash, securities, deficit, cash_deficit, surplus, cash_surplus):
    got = report(cash, securities)
    assert (got.deficit, got.cash_deficit) == (deficit, cash_deficit)
    assert (got.surplus, got.cash_surplus) == (surplus, cash_surplus)


def test_a_report_includes_the_adjustment():
    assert report(30, 70, adjustment=15).deficit == 15


@pytest.mark.parametrize(("most", "in_cash"), [(5, True), (25, False)])
def test_the_whole_surplus_may_be_withdrawn_and_not_a_cent_more(most, in_cash):
    check_withdrawal(report(35, 90), Decimal(most), in_cash=in_cash)
    with pytest.raises(RuleError, match=rf"at most \${most}\.00"):
        check_withdrawal(report(35, 90), most + CENT, in_cash=in_cash)


def test_what_a_member_owes_cannot_be_withdrawn():
    assert withdrawable(Decimal(125), Decimal(100), owed=Decimal(20)) == 5


FRIDAY, SUNDAY, MONDAY = date(2026, 3, 6), date(2026, 3, 8), date(2026, 3, 9)
CASH = {FRIDAY: {"A": Decimal(1), "B": Decimal(2)}, MONDAY: {"A": Decimal(5)}}


def test_interest_follows_each_days_cash_and_a_weekend_takes_fridays():
    result = accrued_interest(dict.fromkeys([FRIDAY, SUNDAY, MONDAY], Decimal(1)), CASH, ["B"])
    assert (result.payable, result.withheld) == ({"A": Decimal("1.66")}, {"B": Decimal("1.34")})


def test_interest_before_the_first_balances_is_refused():
    with pytest.raises(RuleError, match="no cash balances"):
        accrued_interest({date(2026, 3, 5): CENT}, CASH)
