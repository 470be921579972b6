"""The compiled loop that revalues every option in every scenario, and adds the losses to the accounts that hold it.

It gives the values of `pricing.Options`, against which the tests hold it. The exponential and the normal distribution
are written out, so that the compiler can work on several scenarios at once, which it cannot do through a library.
Numba compiles this file on first use and keeps the result until the file changes, so it takes no constant from another.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
_Function = TypeVar("_Function", bound=Callable[..., Any])

_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_ROUNDER = 1.5 * 2.0**52
_LOG_2_HIGH, _LOG_2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
# Hart's approximation 5666 (Computer Approximations, 1968) to the normal tail over exp(−x²/2).
_ABOVE = (
    *(0.0, 0.0352624965998911, 0.700383064443688, 6.37396220353165, 33.912866078383),
    *(112.079291497871, 221.213596169931, 220.206867912376),
)
_BELOW = (
    *(0.0883883476483184, 1.75566716318264, 16.064177579207, 86.7807322029461),
    *(296.564248779674, 637.333633378831, 793.826512519948, 440.413735824752),
)


class Series(NamedTuple):
    """The options at the horizon if nothing moves, an element for each."""

    sign: Floats
    spot: Floats
    strike: Floats
    asset: Floats
    """The price, less the dividends until expiry."""
    cash: Floats
    """The strike, discounted."""
    deviation: Floats
    """The volatility, over the time until expiry."""
    log_volatility: Floats
    mark: Floats
    multiplier: Floats
    is_american: NDArray[np.bool_]
    price_row: Integers
    swing_row: Integers
    swing_weight: Floats


class Tables(NamedTuple):
    """As in `premiums.Premiums`."""

    rows: Floats
    origins: Integers
    ranges: Floats
    step: float
    intervals: int
    absent: int


class Holders(NamedTuple):
    """Who holds each option, as the columns of a sparse matrix."""

    starts: Integers
    accounts: Integers
    quantities: Floats


def _compiled(function: _Function) -> _Function:
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    if function.__name__.startswith("_"):  # a part, which Python never calls
        settings |= {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        return cast(_Function, njit(**settings)(function))
    try:
        return cast(_Function, njit(cache=True, **settings)(function))
    except RuntimeError:  # no folder can be written, so each run compiles
        return cast(_Function, njit(**settings)(function))


@_compiled
def _polynomial(terms: tuple[float, ...], x: float) -> float:
    """The terms are in pairs, from the highest power down. Two short chains of sums are faster than one long one."""
    square, odd, even = x * x, terms[0], terms[1]
    for pair in range(2, len(terms), 2):
        odd, even = odd * square + terms[pair], even * square + terms[pair + 1]
    return odd * x + even


@_compiled
def _exp(x: float) -> float:
    x = x if x > -500.0 else -500.0
    shifted = x * (1 / math.log(2)) + _ROUNDER  # its low bits are now the nearest whole number
    twos = shifted - _ROUNDER
    rest = x - twos * _LOG_2_HIGH - twos * _LOG_2_LOW
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return _polynomial(_SERIES, rest) * power


@_compiled
def _tail_ratio(x: float) -> float:
    x = abs(x) if abs(x) < 40.0 else 40.0
    return _polynomial(_ABOVE, x) / _polynomial(_BELOW, x)


@_compiled
def _set_european(series: Series, option: int, ratios: Floats, logs: Floats, factors: Floats, values: Floats) -> None:
    sign, asset, cash = series.sign[option], series.asset[option], series.cash[option]
    log_ratio, deviation = math.log(asset / cash), max(series.deviation[option], 1e-40)
    uppers, lowers = np.empty(len(values)), np.empty(len(values))
    for s in range(len(values)):  # short loops run faster than one long one
        spread = sign * deviation * factors[s]
        uppers[s] = (log_ratio + logs[s]) / spread + spread / 2
        lowers[s] = uppers[s] - spread
    for s in range(len(values)):
        values[s] = cash * _exp(-lowers[s] * lowers[s] / 2)  # which is also the asset times the upper density
    for s in range(len(values)):
        asset_tail, cash_tail = values[s] * _tail_ratio(uppers[s]), values[s] * _tail_ratio(lowers[s])
        received = asset * ratios[s] - asset_tail if uppers[s] > 0 else asset_tail
        values[s] = sign * (received - (cash - cash_tail if lowers[s] > 0 else cash_tail))


@_compiled
def _cubic(t: float) -> tuple[float, float, float, float]:
    """The weights of the values at −1, 0, 1 and 2 that give the value at `t`."""
    inner, outer = t * (t - 1) * (1 / 6), (t + 1) * (t - 2) * 0.5
    return inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)


@_compiled
def _between_rows(rows: Floats, row: int, column: int, weights: tuple[float, float, float, float]) -> float:
    at, across, one = np.uint64(row), np.uint64(column), np.uint64(1)  # unsigned, so that no index is tested for a sign
    total = weights[0] * rows[at - one, across] + weights[1] * rows[at, across]
    total += weights[2] * rows[at + one, across] + weights[3] * rows[at + one + one, across]
    return float(total)


@_compiled
def _add_premiums(
    series: Series, tables: Tables, option: int, ratios: Floats, logs: Floats, swings: Floats, values: Floats
) -> None:
    sign, spot, strike = series.sign[option], series.spot[option], series.strike[option]
    log_volatility, weight = series.log_volatility[option], series.swing_weight[option]
    rows, origin, low, high = tables.rows, tables.origins[option], tables.ranges[option, 0], tables.ranges[option, 1]
    moneyness, places, heights = math.log(spot / strike), np.empty(len(values)), np.empty(len(values))
    for s in range(len(values)):
        places[s] = min(max(log_volatility + weight * swings[s], low), high) / tables.step
    for s in range(len(values)):
        floor = np.floor(places[s])
        row, weights = origin + int(floor), _cubic(places[s] - floor)
        above = -sign * (moneyness + logs[s]) - _between_rows(rows, row, 0, weights)
        heights[s] = math.sqrt(max(above, 0.0) / _between_rows(rows, row, 1, weights)) * tables.intervals
    for s in range(len(values)):
        if 0 < heights[s] < tables.intervals:
            floor, column = np.floor(places[s]), 2 + int(heights[s])
            row, weights = origin + int(floor), _cubic(places[s] - floor)
            premium = 0.0
            for share in _cubic(heights[s] + 2 - column):
                premium += share * _between_rows(rows, row, column, weights)
                column += 1
            values[s] += max(premium, 0.0) * (spot * ratios[s] if sign > 0 else strike)


@_compiled
def add_losses(
    series: Series, tables: Tables, holders: Holders, ratios: Floats, logs: Floats, swings: Floats, losses: Floats
) -> None:
    """Each array after `holders` has a column for each scenario. `logs` are the logarithms of the `ratios`."""
    count = losses.shape[1]
    values, factors, factors_are_for = np.empty(count), np.empty(count), (-1, 0.0)
    for option in range(len(series.sign)):
        if holders.starts[option] == holders.starts[option + 1]:
            continue
        ratio, log = ratios[series.price_row[option]], logs[series.price_row[option]]
        swing, weight = swings[series.swing_row[option]], series.swing_weight[option]
        if factors_are_for != (series.swing_row[option], weight):  # the strikes of one expiry come together
            factors_are_for = (series.swing_row[option], weight)
            for s in range(count):
                factors[s] = _exp(min(weight * swing[s], 200.0))

        _set_european(series, option, ratio, log, factors, values)
        if tables.origins[option] != tables.absent:
            _add_premiums(series, tables, option, ratio, log, swing, values)
        if series.is_american[option]:
            sign, spot, strike = series.sign[option], series.spot[option], series.strike[option]
            for s in range(count):
                values[s] = max(values[s], sign * (spot * ratio[s] - strike))

        mark, multiplier = series.mark[option], series.multiplier[option]
        for s in range(count):
            values[s] = (values[s] - mark) * multiplier
        for held in range(holders.starts[option], holders.starts[option + 1]):
            account, quantity = losses[holders.accounts[held]], holders.quantities[held]
            for s in range(count):
                account[s] -= quantity * values[s]
