"""What each option is worth today, and at what volatility, from the price or the volatility that was given."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from rulebook.facts import Fact, RuleError, fact
from rulebook.margin.american import has_two_boundaries
from rulebook.margin.estimation import Floats
from rulebook.margin.model import Contract, Factor
from rulebook.margin.pricing import Options
from rulebook.margin.workers import Workers

_HALF_A_CENT = 0.005
_TRADING_DAYS = 252
_MOST_NAMED = 10


@dataclass(frozen=True)
class Marked:
    """Options as they stand today, in the order of their contracts."""

    options: Options
    volatility: Floats
    marks: list[Decimal]
    warnings: list[Fact]


def floats(values: Iterable[Decimal | float | None]) -> Floats:
    return np.array([float(value or 0) for value in values])


def marked(
    contracts: Sequence[Contract], factors: Mapping[str, Factor], as_of: date, rate: float, workers: Workers
) -> Marked:
    """Reading: a mark that no volatility is low enough to give stops nobody's margin.

    Such a mark says only that the time value is under half a cent. It takes the highest volatility that agrees with
    that, up to its underlying's own.
    """
    options = _terms(contracts, factors, as_of, rate)
    if (unsolved := options.is_american & has_two_boundaries(*options.rates_as_puts)).any():
        raise RuleError("two-exercise-boundaries", **_named(contracts, unsolved))
    priced, price = np.array([c.price is not None for c in contracts], dtype=bool), floats(c.price for c in contracts)
    historical = _yearly_volatility([factors[contract.underlying] for contract in contracts])
    volatility, value = floats(c.volatility for c in contracts) / 100, np.empty_like(price)
    too_low = np.zeros_like(priced)

    def solve(piece: slice) -> None:
        if len(rows := piece.start + np.flatnonzero(priced[piece])):
            least = options[rows].value(np.zeros(len(rows)))
            too_low[rows] = low = price[rows] <= least + 1e-12 * options.strike[rows] * (least > 0)
            implied = options[rows].implied_volatility(np.where(low, least + _HALF_A_CENT, price[rows]))
            volatility[rows] = np.where(low, np.minimum(implied, historical[rows]), implied)
        value[piece] = options[piece].value(volatility[piece])

    workers.each(solve, len(contracts), 1024)
    too_high = priced & ~too_low & (np.abs(value - price) > _HALF_A_CENT)
    if (impossible := too_high & (options.years > 0)).any():
        raise RuleError("no-implied-volatility", **_named(contracts, impossible))
    marks = [_mark(c, factors[c.underlying].price, model) for c, model in zip(contracts, value.tolist(), strict=True)]
    return Marked(options, volatility, marks, list(_warnings(contracts, factors, too_low, too_high)))


def _terms(contracts: Sequence[Contract], factors: Mapping[str, Factor], as_of: date, rate: float) -> Options:
    return Options(
        sign=floats(1 if c.kind == "call" else -1 for c in contracts),
        spot=floats(factors[c.underlying].price for c in contracts),
        strike=floats(c.strike for c in contracts),
        years=floats(((c.expiry or as_of) - as_of).days / 365 for c in contracts),
        rate=np.full(len(contracts), rate),
        dividend_yield=floats(c.dividend_yield for c in contracts) / 100,
        is_american=np.array([c.is_american for c in contracts], dtype=bool),
    )


def _yearly_volatility(factors: Sequence[Factor]) -> Floats:
    yearly: Floats = floats(max(f.current_volatility, f.floor_volatility) for f in factors) / 100 * _TRADING_DAYS**0.5
    return yearly


def _exercise_value(contract: Contract, spot: Decimal) -> Decimal:
    gain = spot - (contract.strike or 0)
    return max(gain if contract.kind == "call" else -gain, Decimal(0))


def _mark(contract: Contract, spot: Decimal, model: float) -> Decimal:
    """Only a European option may be worth less than its exercise value, and only where the model agrees."""
    mark = Decimal(model) if contract.price is None else contract.price
    if mark >= (exercise := _exercise_value(contract, spot)):
        return mark
    if contract.is_american:
        return exercise
    return mark if model - float(mark) <= _HALF_A_CENT else min(Decimal(model), exercise)


def _warnings(
    contracts: Sequence[Contract], factors: Mapping[str, Factor], too_low: NDArray[np.bool_], late: NDArray[np.bool_]
) -> Iterator[Fact]:
    zero = np.array([c.price == 0 for c in contracts], dtype=bool)
    under = np.array(
        [c.price is not None and c.price <= _exercise_value(c, factors[c.underlying].price) for c in contracts],
        dtype=bool,
    )
    for kind, chosen in (
        ("marks-of-zero", zero),
        ("marks-without-time-value", too_low & ~zero),
        ("marks-under-exercise-value", under & ~too_low & ~zero),
        ("marks-at-expiry", late),
    ):
        if chosen.any():
            yield fact(kind, **_named(contracts, chosen))


def _named(contracts: Sequence[Contract], chosen: NDArray[np.bool_]) -> dict[str, object]:
    rows = np.flatnonzero(chosen)
    first = [contracts[row] for row in rows[:_MOST_NAMED]]
    named = [fact("contract-at", contract=contract.name, price=contract.price) for contract in first]
    return {"contracts": named, "more": len(rows) - len(first) or None}
