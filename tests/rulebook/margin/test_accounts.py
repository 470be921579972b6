from decimal import Decimal

import pytest
from pydantic import ValidationError

from rulebook.facts import RuleError
from rulebook.margin.stress import member_risks
from tests.rulebook.margin.cases import margin, margins, option, stock


def test_a_short_accounts_requirement_is_its_risk_margin_beyond_its_nav():
    account = margin(stock("A", -10_000))
    assert (account.nav, account.liquidation_cost) == (-1_000_000, 500)  # 0.05% × $1,000,000
    assert account.risk_margin == max(account.current_shortfall, account.floor_shortfall) + 500
    assert account.requirement == 1_000_000 + account.risk_margin


def test_an_account_worth_more_than_its_risk_needs_no_cash_but_keeps_its_risk_margin():
    account = margin(stock("A", 10_000))
    assert account.requirement == 0
    assert account.risk_margin > 30_000


def test_a_future_has_a_stocks_risk_and_no_nav():
    future = margin(stock("A", 200, kind="future", multiplier=50))
    assert (future.nav, future.liquidation_cost, future.contracts) == (0, 200, 200)  # 0.02% × $1,000,000
    assert future.floor_shortfall == margin(stock("A", 10_000)).floor_shortfall
    assert future.requirement == future.risk_margin


def test_liquidation_costs_fall_on_the_net_position():
    assert (
        margin(
            option("put", 70, volatility=None, price=5), option("put", -30, volatility=None, price=5)
        ).liquidation_cost
        == 200
    )  # 1% × 40 × $500
    assert margin(option("put", -40, liquidation_cost="12.5")).liquidation_cost == 500


def test_positions_covered_by_deposits_in_lieu_are_left_out_but_stay_open_interest():
    covered, smaller = margin(option("call", -100, covered=60)), margin(option("call", -40))
    assert covered == smaller.but(contracts=100)


@pytest.mark.parametrize(("fixed", "risk_margin"), [(1_200_000, 200_000), (1_010_000, 10_000), (0, 0)])
def test_management_may_fix_an_accounts_requirement(fixed, risk_margin):
    account = margin(stock("A", -10_000), accounts=[{"member": "M", "fixed_requirement": fixed, "reason": "Squeeze"}])
    assert (account.requirement, account.risk_margin, account.override_reason) == (fixed, risk_margin, "Squeeze")
    assert account.model_requirement == margin(stock("A", -10_000)).requirement


def test_management_may_fix_the_margin_on_a_class_of_contracts():
    account = margin(stock("A", -20, kind="future", multiplier=50, fixed_margin=700, liquidation_cost=0))
    assert (account.floor_shortfall, account.requirement) == (0, 14_000)


@pytest.mark.parametrize("kind", ["Customers'", "Firm non-lien"])
def test_long_options_give_no_credit_where_the_house_has_no_lien(kind):
    short, long = option("put", -100), [option("put", 100, strike=95), option("put", 40)]
    account = margin(short, stock("A", 500), *long, accounts=[{"member": "M", "type": kind}])
    without = margin(short, stock("A", 500))
    assert account == without.but(type=account.type, uncredited_options=margin(*long).nav, contracts=240)
    assert account.risk_margin > 2 * margin(short, stock("A", 500), *long).risk_margin


def test_a_segregated_futures_account_is_margined_as_the_firms():
    spread = option("put", -100), option("put", 100, strike=95)
    account = margin(*spread, accounts=[{"member": "M", "type": "segregated futures"}])
    assert account == margin(*spread).but(type="segregated_futures")


def test_a_far_out_short_option_is_not_free():
    far = option("put", -30, strike=20), option("call", -20, strike=900), option("put", 500, strike=10)
    account = margin(*far)
    assert account.floor_shortfall == 0
    assert account.requirement == account.short_option_minimum == 500  # 0.1% × 50 × 100 × $100
    assert margin(*far, rules={"short_option_percent": 0}).requirement == 0


def test_the_minimum_is_not_added_to_a_larger_shortfall_and_spares_covered_options():
    account = margin(option("put", -100, covered=40))
    assert account.short_option_minimum == 600
    assert account.risk_margin == max(account.current_shortfall, account.floor_shortfall) + account.liquidation_cost


def pledged(treatment, quantity, security=None, **more):
    return {"member": "M", "treatment": treatment, "security": security, "quantity": quantity} | more


def test_cash_counts_in_full_and_securities_after_their_haircut():
    assets = [
        pledged("cash", 5000),
        pledged("haircut", 100, "B", haircut=30),
        pledged("haircut", 10, "T", haircut=2, price=99),
    ]
    account = margin(stock("A", -1000), collateral=assets)
    assert account.collateral_value == 5000 + 7000 + Decimal("970.20")
    assert account.excess == account.collateral_value - account.requirement < 0


def test_simulated_collateral_counts_for_more_as_a_hedge_and_never_changes_the_requirement():
    assets, future = [pledged("simulated", 10_000, "A")], {"kind": "future", "multiplier": 1}
    hedged, doubled = (margin(stock("A", sign * 10_000, **future), collateral=assets) for sign in (-1, 1))
    assert hedged.requirement == margin(stock("A", -10_000, **future)).requirement
    # Its value, less $500 to sell it, with the future's shortfall taken away or doubled
    assert hedged.collateral_value == 999_500 + hedged.floor_shortfall
    assert abs(doubled.collateral_value - (999_500 - doubled.floor_shortfall)) <= Decimal("0.01")


def shock(underlying, change):
    return {"scenario": "squeeze", "underlying": underlying, "price_change": change}


def test_a_members_figures_add_its_accounts_and_a_surplus_covers_no_other_account():
    positions = stock("A", -10_000, account="otc"), stock("B", 10_000)
    accounts = [{"member": "M", "account": "otc", "otc_eligible": True}]
    firm, otc = result = margins(*positions, accounts=accounts, shocks=[shock("*", 5), shock("A", 30)]).accounts
    [risk] = member_risks(result)
    assert (otc.stress_losses, firm.stress_losses) == ({"squeeze": 300_000}, {"squeeze": -50_000})
    assert (risk.total_risk, risk.otc_risk_margin) == (firm.risk_margin + otc.risk_margin, otc.risk_margin)
    assert risk.exposures == {"squeeze": 300_000 + 500 - otc.risk_margin}


def test_a_stress_scenario_that_forgets_an_underlying_is_refused():
    with pytest.raises(RuleError, match="squeeze does not move B"):
        margin(stock("A", 1), stock("B", 1), shocks=[shock("A", 30)])


def test_an_absurd_figure_is_refused():
    with pytest.raises(RuleError, match="check the quantities"):
        margin(stock("A", 10**11, multiplier=10**8))


@pytest.mark.parametrize(
    ("position", "book", "cause"),
    [
        (option("put", 1, multiplier=None), {}, "needs its multiplier"),
        (option("put", 1, strike=None), {}, "needs its expiry and strike"),
        (option("put", 1, price=4), {}, "not both"),
        (option("put", 1, volatility="0.2"), {}, "write 20 for 20%"),
        (option("put", -5, covered=6), {}, "must not exceed the short position"),
        (stock("A", 1, strike=5), {}, "for options only"),
        (stock("A", 1), {"accounts": [{"member": "M", "type": "omnibus"}]}, "segregated_futures"),
        (option("put", 1, style="bermudan"), {}, "'american' or 'european'"),
        (stock("A", 1), {"accounts": [{"member": "M", "fixed_requirement": 1}]}, "reason"),
        (stock("A", 1), {"collateral": [pledged("haircut", 1, "A")]}, "a haircut goes with"),
    ],
)
def test_an_incomplete_or_impossible_record_is_refused(position, book, cause):
    with pytest.raises(ValidationError, match=cause):
        margin(position, **book)
