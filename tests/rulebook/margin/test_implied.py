from decimal import Decimal

import numpy as np
import pytest

from rulebook.margin.estimation import estimate
from rulebook.margin.implied import share_of_move
from rulebook.margin.parameters import MarginRules
from rulebook.margin.scenarios import standard_moves
from rulebook.margin.workers import Workers
from tests.rulebook.margin.cases import STEADY, history, margin, margins, option, stock, zigzag

STILL = {"implied_daily_percent": 0}
FEARFUL = history(A=zigzag(0.01), FEAR=-zigzag(0.06))


def test_a_years_volatility_of_20_rises_by_a_point_and_a_half_in_the_worst_hundredth_of_scenarios():
    rules = MarginRules()
    draws = standard_moves([estimate(STEADY, "B", rules)], rules, 0, True, Workers())
    size = float(rules.implied_daily_percent) / 100 * np.sqrt(2) * share_of_move(np.ones(1), rules)
    rises = 20 * np.expm1(size * draws.volatilities[0])
    assert np.quantile(rises, 0.99) > 1.5
    assert rises[np.argsort(draws.prices[0])[:100]].mean() > 1.5
    assert np.corrcoef(draws.prices[0], draws.volatilities[0])[0, 1] == pytest.approx(-0.86, abs=0.03)
    assert draws.volatilities.std() == pytest.approx(1, abs=0.04)


def test_a_hedged_short_straddle_is_charged_for_its_volatility():
    """Its vega is $79.40 a point for each straddle, and its gamma next to nothing."""
    rows = option("put", -1, expiry="2027-02-27"), option("call", -1, expiry="2027-02-27"), stock("A", 8)
    assert margin(*rows, rules=STILL).floor_shortfall < 40
    assert 1.5 * 79.4 < margin(*rows).floor_shortfall < 4 * 79.4


def test_volatility_moves_less_for_longer_expiries_and_no_more_under_a_month():
    assert share_of_move(np.array([0, 7, 30, 120, 750]) / 365, MarginRules()) == pytest.approx([1, 1, 1, 0.5, 0.2])


def test_moving_volatility_leaves_the_prices_scenarios_alone():
    rows = stock("A", 10**6), option("put", -1, member="Z")
    assert margin(*rows) == margin(*rows, rules=STILL)


def test_an_option_follows_its_own_series_in_place_of_the_assumption():
    still, named = (
        margin(option("put", -100, volatility_series=s), prices=FEARFUL, rules=STILL) for s in (None, "FEAR")
    )
    assert named.nav == still.nav
    assert named.floor_shortfall > Decimal("1.4") * still.floor_shortfall
    assert margin(option("put", -100, volatility_series="FEAR"), option("put", 1, member="Z"), prices=FEARFUL) == named


def stressed(*rows, series="FEAR"):
    keys = ("underlying", "price_change", "volatility_change")
    shocks = [{"scenario": "crash"} | dict(zip(keys, row, strict=False)) for row in rows]
    result = margins(option("put", -100, volatility_series=series), prices=FEARFUL, shocks=shocks)
    return result.accounts[0].stress_losses["crash"], [str(warning) for warning in result.warnings]


@pytest.mark.parametrize(
    "rows",
    [
        [("A", -10), ("FEAR", 80)],
        [("A", -10), ("FEAR", 0, 80)],
        [("*", -10, 30), ("FEAR", 80)],
        [("A", -10, 80), ("FEAR", 80, 80)],
        [("*", -10, 80)],
    ],
)
def test_a_stress_row_that_names_a_series_moves_its_options_once(rows):
    assert stressed(*rows) == stressed(("A", -10, 80), series=None) != stressed(("A", -10))


@pytest.mark.parametrize("rows", [[("A", -10, 30), ("FEAR", 80)], [("A", -10), ("FEAR", 80, 30)]])
def test_a_change_that_gives_way_to_the_series_is_named(rows):
    loss, [warning] = stressed(*rows)
    assert loss == stressed(("A", -10, 80))[0]
    assert "moves the volatility series FEAR by 80%" in warning
    assert "volatility_change of 30%" in warning
