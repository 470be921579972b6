from decimal import Decimal

import pytest
from pydantic import ValidationError

from rulebook.nscc.parameters import NsccRules
from tests.rulebook.nscc.cases import charge, deposit, held


@pytest.mark.parametrize(
    ("credits", "facts", "amount"),
    [
        (600_000, {}, 50_000),  # 5% × 1,000,000 is above 2.5% × 1,600,000; the factor is raised to 1
        (3_000_000, {}, 100_000),  # 2.5% × 4,000,000
        (0, {"capital": 400_000}, 125_000),  # × 1,000,000 ÷ 400,000
        (0, {"capital": 100_000}, 150_000),  # a factor of 10 is held to 3
        (0, {"capital": 100_000, "broker_dealer": False}, 50_000),
    ],
)
def test_other_transactions_take_the_greater_amount_times_the_factor(credits, facts, amount):
    assert charge("I.(A)(3)", other_transactions={"debits": 1_000_000, "credits": credits}, **facts) == amount


@pytest.mark.parametrize(
    ("debits", "amount"), [("100000", 5000), ("100000.01", 10_000), ("500000", 10_000), ("500000.01", 20_000)]
)
def test_the_mutual_fund_deposit_steps_up_with_debits(debits, amount):
    assert charge("I.(A)(4)", mutual_fund_debits=debits) == amount
    only_funds = deposit(kind="fund_services", mutual_fund_debits=debits)
    assert only_funds.components == {"I.(C)": amount}
    assert only_funds.cash_required == amount


def test_a_fund_members_deposit_is_what_nscc_establishes():
    assert deposit(kind="fund_or_insurance", established_deposit=7500).components == {"I.(D)": 7500}


def test_a_member_restricted_to_fund_services_can_hold_no_positions():
    with pytest.raises(ValidationError, match="positions does not apply"):
        deposit(held("UP", 1), kind="fund_services", mutual_fund_debits=1)


@pytest.mark.parametrize(
    ("rating", "family", "ordinary"),
    [
        (4, 0, 14_000),  # 10% × 100,000 + 2% × 200,000
        (5, 130_000, 0),  # 50% × 100,000 + 40% × 200,000
        (6, 260_000, 0),  # 100% × 100,000 + 80% × 200,000
        (7, 260_000, 0),
    ],
)
def test_family_issued_longs_move_to_their_own_charge_from_rating_five(rating, family, ordinary):
    result = deposit(held("OWN", 10_000), held("OWN-BOND", 200), rating=rating)
    assert (result.components["I.(B)(1) family-issued"], result.components["I.(A)(1)(a)(ii)"]) == (family, ordinary)
    assert result.assumed == (("family_equity_5",) if rating == 5 else ())


def test_a_family_issued_long_leaves_the_volatility_charge_and_a_short_stays():
    facts = {"rating": 7, "securities": [{"id": "UP", "family_issued": True}]}
    parts = deposit(held("UP", 1000, system="balance_order"), held("UP", -100), **facts).components
    assert (parts["I.(B)(1) family-issued"], parts["I.(A)(2)(a)(i)"], parts["I.(A)(1)(a)(i)"]) == (99_000, 0, 3960)


def test_the_premium_on_1300_million_against_capital_of_486_million():
    # (1,300 − 486) × 1,300 ÷ 486
    result = deposit(surveillance_deposit=1_300_000_000, capital=486_000_000)
    assert result.components["I.(B)(2)"] == Decimal("2177366255.14")
    assert result.required_deposit == Decimal("3477366255.14")


@pytest.mark.parametrize(("amount", "premium"), [("100000.00", "0.00"), ("100000.01", "0.01")])
def test_the_premium_starts_above_a_ratio_of_one(amount, premium):
    assert charge("I.(B)(2)", rule_15_deposit=amount, capital=100_000) == Decimal(premium)


def test_the_calculated_amount_leaves_out_exactly_the_four_listed_charges():
    systems = ("cns", "balance_order")
    parts = deposit(
        held("BOND", 100, contract_price=1500, id_net=True),
        id_net_subscriber=True,
        capital=100_000,
        market_makers=[{"id": "C", "excess_net_capital": 0, "positions": {"BOND": 70}, "system": s} for s in systems],
        special_charges=[{"amount": 198_000, "reason": "Volatile", "system": s} for s in systems],
    ).components
    assert [parts[f"I.(A){p}"] for p in ("(1)(c)", "(1)(d)", "(2)(c)", "(2)(d)")] == [50_000, 70_000, 70_000, 198_000]
    # The CNS special charge of 198,000 and 2% × 100,000 remain: (200,000 − 100,000) × 2
    assert parts["I.(B)(2)"] == 200_000


@pytest.mark.parametrize(("limit", "premium"), [(0, 0), (50_000, 50_000), (900_000, 200_000)])
def test_nscc_may_collect_less_than_the_premium_and_never_more(limit, premium):
    assert charge("I.(B)(2)", rule_15_deposit=200_000, capital=100_000, premium_limit=limit) == premium


@pytest.mark.parametrize(
    ("name", "allowed", "refused"),
    [
        ("standard_deviations", "2", "1.99"),
        ("less_amenable_percent", "10", "9.99"),
        ("complex_percent", "2", "1.99"),
        *((name, "5", "4.99") for name in ("long_fail_percent", "short_fail_percent")),
        *((name, "10", "10.01") for name in ("long_fail_percent", "short_fail_percent")),
        ("family_fixed_income_5", "40", "39.99"),
        ("family_fixed_income_6_7", "80", "79.99"),
        ("family_equity_5", "40", "39.99"),
        ("family_equity_5", "100", "100.01"),
        ("family_equity_6_7", "100", "99.99"),
        ("minimum_deposit", "10000", "9999.99"),
        ("cash_percent", "40", "39.99"),
    ],
)
def test_the_texts_limits_hold_on_the_parameters(name, allowed, refused):
    assert getattr(NsccRules(**{name: allowed}), name) == Decimal(allowed)
    with pytest.raises(ValidationError, match=name):
        NsccRules(**{name: refused})
