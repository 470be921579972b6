"""What each price series' history says of its volatility, its tails and how it moves with the others."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from rulebook.calendar import Calendar
from rulebook.facts import RuleError, fact
from rulebook.margin.history import PriceHistory, years_from
from rulebook.margin.model import Factor
from rulebook.margin.parameters import MarginRules

Floats = NDArray[np.float64]
FEWEST_RETURNS = 60
"""With fewer there is nothing to estimate from, even for a user who insists."""
_DEGREES = np.array([3, 3.5, 4, 4.5, 5, 6, 7, 8, 10, 12, 15, 20, 30])
_LARGEST_RESIDUAL = 20
_USUAL = Calendar()


class ShortHistory(RuleError):
    """The history does not reach back as far as the volatility floor."""


@dataclass(frozen=True)
class Estimate:
    """`pattern` is the recent residuals scaled to length one, so that two patterns' product is their correlation."""

    factor: Factor
    pattern: Floats


def weighted_volatility(returns: Floats, decay: float) -> Floats:
    """The exponentially weighted volatility as it stood before each return, and after the last."""
    variances = [float(np.mean(returns[:FEWEST_RETURNS] ** 2))]
    for square in (returns**2).tolist():
        variances.append(decay * variances[-1] + (1 - decay) * square)
    volatility: Floats = np.sqrt(variances)
    return volatility


def likeliest_degrees(residuals: Floats) -> float:
    """The degrees of freedom, from a grid, of the Student's t of equal variance that best explains the residuals."""
    squares = residuals**2 / (np.mean(residuals**2) or 1)
    constant = gammaln((_DEGREES + 1) / 2) - gammaln(_DEGREES / 2) - np.log(_DEGREES - 2) / 2
    likelihood = constant - (_DEGREES + 1) / 2 * np.log1p(squares / (_DEGREES[:, None] - 2)).mean(axis=1)
    return float(_DEGREES[np.argmax(likelihood)])


def _pattern(residuals: Floats, days: int) -> Floats:
    recent = residuals[-days:]
    pattern = np.concatenate([np.zeros(days - len(recent)), recent])
    if not pattern.any():  # a price that has stood still must still move under the floor's volatility
        pattern[0] = 1
    return pattern / float(np.sqrt(np.sum(pattern**2)))


def estimate(history: PriceHistory, symbol: str, rules: MarginRules, calendar: Calendar = _USUAL) -> Estimate:
    """Rule 601(c): a series' own attributes, from the floor's years of daily returns."""
    closes = history.unbroken(symbol)
    floor_from = years_from(history.days[-1], -rules.floor_years)
    start = bisect_right(history.days, floor_from) - 1
    first = len(history.days) - len(closes)
    prices = np.array(closes[max(start - first, 0) :])
    returns = prices[1:] / prices[:-1] - 1
    if len(returns) < FEWEST_RETURNS:
        raise RuleError("too-few-prices", symbol=symbol, count=len(prices), least=FEWEST_RETURNS + 1)
    history.check_daily(symbol, len(returns))
    volatility = weighted_volatility(returns, float(rules.decay))
    residuals = np.divide(returns, volatility[:-1], out=np.zeros_like(returns), where=volatility[:-1] > 0)
    residuals = residuals.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)  # the first move after a long halt
    factor = Factor(
        symbol=symbol,
        price=history.closes[symbol][-1],
        current_volatility=100 * float(volatility[-1]),
        floor_volatility=100 * float(np.std(returns, ddof=1)),
        degrees_of_freedom=likeliest_degrees(residuals) if rules.distribution == "student" else None,
        first_day=history.days[-len(prices)],
        short_history=start < first and history.days[first] > calendar.business_day_from(floor_from),
        missing_prices=sum(close is None for close in history.closes[symbol][-len(prices) :]),
    )
    return Estimate(factor, _pattern(residuals, rules.correlation_days))


def check_look_back(factors: list[Factor], rules: MarginRules) -> None:
    """Rule 601(c): the floor needs a look-back of at least ten years."""
    if short := [fact("prices-from", symbol=f.symbol, day=f.first_day) for f in factors if f.short_history]:
        raise ShortHistory("history-too-short", years=rules.floor_years, series=short)
