from datetime import date
from decimal import Decimal

import pytest
from pydantic import ValidationError

from rulebook.facts import RuleError
from rulebook.margin.history import PriceHistory
from tests.rulebook.nscc.cases import HISTORY, charge, deposit, held


def in_both(cns, balance_order):
    cases = [("cns", f"I.(A)(1){cns}"), ("balance_order", f"I.(A)(2){balance_order}")]
    return pytest.mark.parametrize(("system", "paragraph"), cases)


@in_both("(a)(i)", "(a)(i)")
def test_volatility_is_two_standard_deviations_of_the_net_position(system, paragraph):
    # (1,500 − 500) × $99 × 10% × √4 × 2 = $39,600
    assert charge(paragraph, held("UP", 1500, system=system), held("UP", -500, system=system)) == 39_600


def test_volatility_is_that_of_the_portfolio_so_a_hedge_lowers_it():
    # (1,000 − 750) × $99 × 40% = $9,900
    assert charge("I.(A)(1)(a)(i)", held("UP", 1000), held("TWIN", -750)) == 9_900


def test_cns_and_balance_orders_do_not_offset_each_other():
    parts = deposit(held("UP", 1000), held("UP", -1000, system="balance_order")).components
    assert parts["I.(A)(1)(a)(i)"] == parts["I.(A)(2)(a)(i)"] == 39_600


@pytest.mark.parametrize(("offset", "amount"), [(-400, 23_760), (-1400, 0), (400, 39_600)])
def test_an_institutional_offset_only_brings_a_position_toward_zero(offset, amount):
    # 600 × $99 × 40% = $23,760
    assert charge("I.(A)(1)(a)(i)", held("UP", 1000), offsets=[{"security": "UP", "quantity": offset}]) == amount


def test_prices_after_the_day_of_the_calculation_are_not_used():
    closes = {"UP": (*HISTORY.closes["UP"], Decimal(500))}
    longer = PriceHistory(days=(*HISTORY.days, date(2026, 3, 2)), closes=closes)
    assert charge("I.(A)(1)(a)(i)", held("UP", 1000), history=longer) == 39_600


def test_a_history_one_price_short_is_refused():
    with pytest.raises(RuleError, match="UP has 4 daily prices, and its volatility needs 5"):
        deposit(held("UP", 1), rules={"lookback_days": 4})


def test_a_history_may_end_on_the_prior_day_and_no_sooner():
    facts = {"securities": [{"id": "UP", "price": 99}]}
    assert charge("I.(A)(1)(a)(i)", held("UP", 1000), as_of="2026-03-02", **facts) == 39_600
    with pytest.raises(RuleError, match="ends on 2026-02-27; it must reach 2026-03-02"):
        deposit(held("UP", 1000), as_of="2026-03-03", **facts)


@in_both("(a)(ii)", "(a)(ii)")
def test_securities_outside_the_model_take_ten_and_two_per_cent(system, paragraph):
    # 10% × 50,000 × $2 + 2% × 300 × $1,000 = $10,000 + $6,000
    assert charge(paragraph, held("PENNY", -50_000, system=system), held("BOND", 300, system=system)) == 16_000


@pytest.mark.parametrize(("price", "modelled", "flat"), [("4.99", 0, 499), ("5.00", 2000, 0)])
def test_an_equity_leaves_the_model_under_five_dollars(price, modelled, flat):
    parts = deposit(held("UP", 1000), securities=[{"id": "UP", "price": price}]).components
    assert (parts["I.(A)(1)(a)(i)"], parts["I.(A)(1)(a)(ii)"]) == (modelled, flat)


@in_both("(b)", "(b)")
def test_a_loss_on_the_mark_adds_and_a_gain_offsets(system, paragraph):
    # Bought 1,000 at $101, now $99: a loss of $2,000. Sold 300 at $104: a gain of $1,500.
    long, short = (
        held("UP", 1000, contract_price=101, system=system),
        held("TWIN", -300, contract_price=104, system=system),
    )
    assert charge(paragraph, long, short) == 500
    assert charge(paragraph, short) == -1500
    assert charge(paragraph, long | {"cross_guaranty": True}, short) == -1500


def test_a_fail_is_marked_from_the_prior_days_price():
    # 100 × ($110 − $99)
    assert charge("I.(A)(1)(b)", held("UP", 100, fail=True)) == 1100


def test_shares_delivered_in_the_night_cycle_leave_the_mark():
    # (1,000 − 400) × ($99 − $90)
    assert charge("I.(A)(1)(b)", held("UP", -1000, contract_price=90, delivered_overnight=400)) == 5400


@pytest.mark.parametrize(("price", "amount"), [(98, 0), (100, 1000)])
def test_an_id_net_subscribers_cns_gains_count_as_zero_and_its_losses_in_full(price, amount):
    for id_net, paragraph, other in ((False, "(b)", "(c)"), (True, "(c)", "(b)")):
        parts = deposit(held("UP", 1000, contract_price=price, id_net=id_net), id_net_subscriber=True).components
        assert (parts[f"I.(A)(1){paragraph}"], parts[f"I.(A)(1){other}"]) == (amount, 0)


def test_an_id_net_subscribers_balance_order_gain_still_counts():
    position = held("UP", 1000, contract_price=98, system="balance_order")
    assert charge("I.(A)(2)(b)", position, id_net_subscriber=True) == -1000


@in_both("(d)", "(c)")
@pytest.mark.parametrize(
    ("terms", "capital", "amount"),
    [
        ({"excess_net_capital": 250_000}, 10**9, 50_000),
        ({"excess_net_capital": 250_000}, 220_000, 80_000),
        ({"excess_net_capital": "299999.99", "charge": "positions"}, 10**9, 300_000),
        ({"excess_net_capital": 300_000, "charge": "positions"}, 10**9, 0),
        ({"excess_net_capital": 250_000, "charge": "none"}, 10**9, 0),
        ({"excess_net_capital": 250_000, "offsets": {"BOND": 30}}, 10**9, 20_000),
    ],
)
def test_dominated_positions_beyond_capital_are_charged(system, paragraph, terms, capital, amount):
    # 100,000 × $2 + 100 × $1,000 = $300,000, against the smaller of the two capitals
    maker = {"id": "C", "system": system, "positions": {"PENNY": 100_000, "BOND": -100}} | terms
    assert charge(paragraph, market_makers=[maker], capital=capital) == amount


@in_both("(d)", "(c)")
@pytest.mark.parametrize(
    ("second", "capital", "amount"),
    [
        ({}, 600_000, 0),
        ({}, 500_000, 100_000),  # each is within its own capital, but not both within the member's
        ({}, 200_000, 400_000),  # the member's capital counts once, and not once for each
        ({"excess_net_capital": 250_000}, 500_000, 100_000),  # the larger test, not the sum of both
        ({"excess_net_capital": 50_000}, 500_000, 250_000),
        ({"charge": "positions"}, 500_000, 300_000),
        ({"charge": "none"}, 200_000, 300_000),
    ],
)
def test_market_makers_are_also_tested_together(system, paragraph, second, capital, amount):
    maker = {"id": "C", "system": system, "positions": {"BOND": 300}, "excess_net_capital": 400_000}
    assert charge(paragraph, market_makers=[maker, maker | {"id": "D"} | second], capital=capital) == amount


@in_both("(e)", "(d)")
def test_special_charges_are_added_up(system, paragraph):
    charges = [{"amount": amount, "reason": "Illiquid", "system": system} for amount in (700, 55)]
    assert charge(paragraph, special_charges=charges) == 755


def test_long_and_short_fails_are_each_charged():
    fails = held("UP", 1000, fail=True), held("BOND", -20, fail=True), held("PENNY", 9000)
    # 5% × $99,000 + 5% × $20,000, and then with 10% on the short side
    assert charge("I.(A)(1)(f)", *fails) == 4950 + 1000
    assert charge("I.(A)(1)(f)", *fails, rules={"short_fail_percent": 10}) == 4950 + 2000


def trade(day, security, quantity, **more):
    return {"day": day, "security": security, "quantity": quantity} | more


@in_both("(g)", "(e)")
def test_specified_activity_averages_the_three_highest_days(system, paragraph):
    trades = [
        trade("2026-02-26", "UP", 300),
        trade("2026-02-26", "UP", -200),  # nets to 100 × $110 × 40% = $4,400
        trade("2026-02-26", "TWIN", -100),  # no offset across securities: another $4,400
        trade("2026-02-20", "PENNY", 10_000),  # 10% × $20,000 = $2,000
        trade("2026-02-10", "BOND", -60),  # 2% × $60,000 = $1,200
        trade("2026-02-09", "BOND", 10),  # $200, the fourth highest
        trade("2026-02-05", "BOND", 9999, index_receipt=True),
    ]
    # ($8,800 + $2,000 + $1,200) ÷ 3
    assert charge(paragraph, specified_activity=[row | {"system": system} for row in trades]) == 4000


@pytest.mark.parametrize(("day", "amount"), [("2026-01-30", 400), ("2026-01-29", 0)])
def test_specified_activity_reaches_back_twenty_settlement_days(day, amount):
    # February has 19 up to the 27th, with Washington's Birthday closed. ($1,200 + 0 + 0) ÷ 3
    assert charge("I.(A)(1)(g)", specified_activity=[trade(day, "BOND", 60)]) == amount


def test_specified_activity_on_a_holiday_is_refused():
    with pytest.raises(RuleError, match="2026-02-16 is not on a settlement day"):
        deposit(specified_activity=[trade("2026-02-16", "BOND", 60)])


@pytest.mark.parametrize(
    ("position", "cause"),
    [
        (held("NONE", 1, contract_price=1), "NONE is not in securities"),
        (held("UP", 1, id_net=True), "only an id_net_subscriber"),
        (held("UP", 1, fail=True, system="balance_order"), "CNS positions only"),
        (held("UP", 1, contract_price=None), "needs its contract_price"),
        (held("UP", -5, delivered_overnight=6), "must not exceed the short position"),
    ],
)
def test_an_impossible_position_is_refused(position, cause):
    with pytest.raises(ValidationError, match=cause):
        deposit(position)
