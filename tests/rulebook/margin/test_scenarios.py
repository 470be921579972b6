import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from rulebook.facts import RuleError
from rulebook.margin.estimation import ShortHistory, estimate
from rulebook.margin.history import PriceHistory
from rulebook.margin.parameters import MarginRules
from rulebook.margin.scenarios import expected_shortfall, standard_moves
from rulebook.margin.workers import Workers
from tests.rulebook.margin.cases import COUNT, STEADY, history, margin, margins, noise, option, stock, zigzag

NORMAL = {"distribution": "normal"}
# $1,000,000 × 1% × √2 × φ(2.3263) ÷ 1% = $37,691.82
CLOSED_FORM = 1_000_000 * 0.01 * 2**0.5 * stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01


def test_the_shortfall_is_the_mean_of_the_worst_losses():
    assert expected_shortfall(np.arange(1.0, 1001), 0.99)[0] == pytest.approx(995.5)
    # A tail of two and a half scenarios: (1,000 + 999 + 998 ÷ 2) ÷ 2.5
    assert expected_shortfall(np.arange(1.0, 1001), 0.9975)[0] == pytest.approx(999.2)


def test_one_stock_under_a_normal_model_agrees_with_the_closed_form_within_its_standard_error():
    """A true standard error holds about 68% of runs within one of itself, and 95% within two."""
    rules = NORMAL | {"correlation_days": 60}
    runs = [margin(stock("A", 10_000), rules=rules, settings={"seed": seed}) for seed in range(60)]
    misses = np.array([float(run.current_shortfall) - CLOSED_FORM for run in runs])
    errors = np.array([float(run.standard_error) for run in runs])
    assert abs(misses.mean()) < errors.mean() / 3
    assert 0.5 < np.mean(abs(misses) < errors) < 0.85
    assert np.mean(abs(misses) < 2 * errors) > 0.85
    assert errors.mean() < 0.02 * CLOSED_FORM


def test_a_fat_tailed_stock_agrees_with_students_closed_form():
    prices = history(A=0.007 * np.random.default_rng(2).standard_t(5, COUNT))
    result = margins(stock("A", -10_000), prices=prices, rules={"scenarios": 100_000, "correlation_days": 60})
    degrees, account = result.factors[0].degrees_of_freedom, result.accounts[0]
    assert 3.5 <= degrees <= 6
    scale = 10_000 * result.factors[0].floor_volatility * np.sqrt(2 * (degrees - 2) / degrees)
    expected = scale * stats.t(degrees).expect(lb=stats.t.ppf(0.99, degrees), conditional=True)
    assert float(account.floor_shortfall) == pytest.approx(expected, abs=3 * float(account.standard_error))


def test_scenarios_keep_the_historys_correlation_and_the_copula_makes_extremes_coincide():
    prices, together = history(A=noise(1), B=0.6 * noise(1) + 0.8 * noise(2)), {}
    for distribution in ("normal", "student"):
        rules = MarginRules(distribution=distribution, scenarios=30_000)
        moves = standard_moves([estimate(prices, symbol, rules) for symbol in "AB"], rules, 0, False, Workers()).prices
        assert np.corrcoef(moves)[0, 1] == pytest.approx(0.6, abs=0.07)
        assert moves.std(axis=1) == pytest.approx(1, abs=0.03)
        together[distribution] = np.sum((moves < np.quantile(moves, 0.01, axis=1, keepdims=True)).all(axis=0))
    assert together["student"] > 1.2 * together["normal"]


def test_a_perfect_hedge_has_no_shortfall():
    assert margin(stock("A", 10_000), stock("TWIN", -10_000)).floor_shortfall == 0


def test_the_floor_holds_margin_up_in_calm_markets_and_not_in_wild_ones():
    calm, wild = (margin(stock("A", 10_000), prices=history(A=zigzag(0.02, late))) for late in (0.005, 0.04))
    assert calm.risk_margin - calm.liquidation_cost == calm.floor_shortfall > 3 * calm.current_shortfall
    assert wild.risk_margin - wild.liquidation_cost == wild.current_shortfall > wild.floor_shortfall


def test_the_floor_holds_for_a_hedge_whose_legs_have_lately_been_alike():
    # Flooring each leg's volatility alone would leave both at 3%, and the margin near nothing.
    prices = history(A=zigzag(0.01, 0.03), B=zigzag(0.03))
    hedge = margin(stock("A", 10_000), stock("B", -10_000), prices=prices)
    assert hedge.current_shortfall < 1000 < 40_000 < hedge.floor_shortfall < hedge.risk_margin


def test_a_history_a_day_short_of_ten_years_is_refused_or_flagged():
    assert not margins(stock("A", 1)).factors[0].short_history
    from_monday = margins(stock("A", 1), prices=history(A=zigzag(0.01)[1:])).factors[0]
    assert (str(from_monday.first_day), from_monday.short_history) == ("2016-02-29", False)  # 27 February is a Saturday
    short = history(A=zigzag(0.01)[2:])
    with pytest.raises(ShortHistory, match=r"A \(from 2016-03-01\)"):
        margins(stock("A", 1), prices=short)
    assert margins(stock("A", 1), prices=short, settings={"allow_short_history": True}).factors[0].short_history


def test_insisting_needs_sixty_returns():
    insist = {"allow_short_history": True}
    assert margin(stock("A", 100), prices=history(A=noise(1)[:60]), settings=insist).floor_shortfall > 0
    with pytest.raises(RuleError, match="at least 61"):
        margin(stock("A", 100), prices=history(A=noise(1)[:59]), settings=insist)


def test_the_floor_cannot_be_set_under_ten_years():
    with pytest.raises(ValidationError, match="floor_years"):
        MarginRules(floor_years=9)


def test_weekly_prices_are_refused():
    weekly = PriceHistory(days=STEADY.days[::5], closes={"A": STEADY.closes["A"][::5]})
    with pytest.raises(RuleError, match="daily prices are needed"):
        margin(stock("A", 1), prices=weekly)


def test_a_gap_is_counted_and_a_missing_last_price_is_refused():
    closes = STEADY.closes["A"]
    gap = STEADY.but(closes={"A": (*closes[:-9], None, *closes[-8:])})
    assert margins(stock("A", 1), prices=gap).factors[0].missing_prices == 1
    with pytest.raises(RuleError, match="no price for A on 2026-02-27"):
        margins(stock("A", 1), prices=STEADY.but(closes={"A": (*closes[:-1], None)}))


def test_a_price_that_has_stood_still_for_years_keeps_its_floor():
    halted = history(A=np.where(np.arange(COUNT) < COUNT - 600, noise(1), 0))
    assert margin(stock("A", 10_000), prices=halted).floor_shortfall > 20_000


def test_an_accounts_cents_depend_on_the_seed_and_not_on_other_accounts():
    own = [stock("B", 10**7), option("put", -(10**5))]
    others = [stock("TWIN", 5, member="Z"), option("call", 3, member="Z")]
    assert margin(*own) == margin(*others, *reversed(own))
    assert margin(*own) != margin(*own, settings={"seed": 1})
