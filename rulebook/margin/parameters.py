"""The parameters of the margin model. Rule 601(c) gives one number, the ten years; the rest are Backstop's own."""

from typing import Literal

from rulebook.model import Frozen, cited
from rulebook.money import Number

_RULE = "Rule 601(c)"


class MarginRules(Frozen):
    confidence_percent: Number = cited(
        "99", _RULE, "Confidence level of the expected shortfall", assumed=True, ge=90, lt=100
    )
    horizon_days: int = cited(2, _RULE, "Business days that a liquidation takes", assumed=True, ge=1, le=20)
    scenarios: int = cited(10_000, _RULE, "Simulated price scenarios", assumed=True, ge=1000, le=1_000_000)
    floor_years: int = cited(10, _RULE, "Years of history behind the volatility floor", ge=10, le=100)
    distribution: Literal["student", "normal"] = cited(
        "student", _RULE, "Student's t marginals and copula, or a joint normal for comparison", assumed=True
    )
    decay: Number = cited("0.94", _RULE, "Daily decay of the weights in current volatility", assumed=True, ge=0.5, lt=1)
    correlation_days: int = cited(500, _RULE, "Daily returns behind the correlations", assumed=True, ge=60, le=5000)
    copula_degrees: int = cited(
        6, _RULE, "Degrees of freedom of the copula; fewer make extremes coincide more", assumed=True, ge=3, le=100
    )
    implied_daily_percent: Number = cited(
        "8.1",
        _RULE,
        "Daily standard deviation of a one-month implied volatility, in per cent of itself; 0 holds it still. "
        "Fitted to the VIX of 2014 and 2015",
        assumed=True,
        ge=0,
        le=50,
    )
    implied_correlation: Number = cited(
        "-0.86",
        _RULE,
        "Correlation of an implied volatility with its underlying. Fitted to the VIX and the S&P 500 of 2014 and 2015",
        assumed=True,
        ge=-1,
        le=1,
    )
    implied_expiry_power: Number = cited(
        "0.5",
        _RULE,
        "Beyond 30 days, an implied volatility's move is scaled by (30 ÷ days to expiry) to this power. Not fitted",
        assumed=True,
        ge=0,
        le=2,
    )
    short_option_percent: Number = cited(
        "0.1",
        _RULE,
        "Least charge for a short option, in per cent of its underlying's value",
        assumed=True,
        ge=0,
        le=100,
    )
    stock_cost_percent: Number = cited(
        "0.05", _RULE, "Cost of liquidating a stock, in per cent of its value", assumed=True, ge=0, le=100
    )
    future_cost_percent: Number = cited(
        "0.02", _RULE, "Cost of liquidating a future, in per cent of its notional", assumed=True, ge=0, le=100
    )
    option_cost_percent: Number = cited(
        "1", _RULE, "Cost of liquidating an option, in per cent of its value", assumed=True, ge=0, le=100
    )
