"""Full revaluation: what each contract is worth today, and gains in each scenario."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

import numpy as np
from scipy.sparse import csr_array

from rulebook.facts import RuleError, fact
from rulebook.margin.estimation import Floats
from rulebook.margin.model import Contract
from rulebook.margin.pricing import Options

Holdings = dict[Contract, Decimal]
_PRICE_TOLERANCE = 0.005


def _column(values: Iterable[Decimal | float | None]) -> Floats:
    return np.array([float(value or 0) for value in values]).reshape(-1, 1)


class Revaluation:
    """Contracts in one fixed order, options last, so that sums do not depend on the order of a file's rows."""

    def __init__(self, contracts: Iterable[Contract], prices: Mapping[str, Decimal], as_of: date, rate: float) -> None:
        self.contracts = sorted(contracts, key=lambda contract: (contract.is_option, contract.order()))
        if expired := [c.name for c in self.contracts if c.expiry and c.expiry < as_of]:
            raise RuleError("contracts-expired", day=as_of, contracts=expired)
        options = [contract for contract in self.contracts if contract.is_option]
        rows = {symbol: row for row, symbol in enumerate(prices)}
        self._linear = len(self.contracts) - len(options)
        self._rows = np.array([rows[contract.underlying] for contract in self.contracts], dtype=int)
        self._spot = _column(prices[contract.underlying] for contract in self.contracts)
        self._multiplier = _column(contract.multiplier for contract in self.contracts)
        self._volatility_rows = np.array([rows.get(o.volatility_series or "", -1) for o in options], dtype=int)
        self._years = _column(((o.expiry or as_of) - as_of).days / 365 for o in options)
        self._options = Options(
            sign=_column(1 if option.kind == "call" else -1 for option in options),
            strike=_column(option.strike for option in options),
            dividend_yield=_column(option.dividend_yield for option in options) / 100,
            rate=rate,
        )
        self._volatility, self._value = self._today(options)
        self.marks = {contract: prices[contract.underlying] for contract in self.contracts}
        self.marks |= {o: o.price or Decimal(value) for o, value in zip(options, self._value[:, 0], strict=True)}

    def _today(self, options: Sequence[Contract]) -> tuple[Floats, Floats]:
        spot, price = self._spot[self._linear :], _column(option.price for option in options)
        implied = self._options.implied_volatility(spot, price, self._years)
        volatility = np.where(price > 0, implied, _column(option.volatility for option in options) / 100)
        value = self._options.value(spot, volatility, self._years)
        impossible = (price > 0) & (self._years > 0) & (np.abs(value - price) > _PRICE_TOLERANCE)
        if wrong := [options[row] for row in np.flatnonzero(impossible)[:10]]:
            priced = [fact("contract-at", contract=option.name, price=option.price) for option in wrong]
            raise RuleError("no-implied-volatility", contracts=priced)
        return volatility, np.where(price > 0, price, value)

    def matrix(self, portfolios: Sequence[Holdings]) -> "csr_array[np.float64]":
        """A row of quantities for each portfolio, to multiply by `gains`."""
        columns = {contract: column for column, contract in enumerate(self.contracts)}
        rows = [sorted((columns[c], float(quantity)) for c, quantity in held.items()) for held in portfolios]
        quantities = np.array([quantity for row in rows for _, quantity in row], dtype=np.float64)
        indices = np.array([column for row in rows for column, _ in row], dtype=np.int64)
        starts = np.cumsum([0, *map(len, rows)])
        return csr_array((quantities, indices, starts), shape=(len(rows), len(columns)))

    def gains(self, ratios: Floats, days: int, volatility_ratios: Floats | None = None) -> Floats:
        """The gain on one of each contract, `days` calendar days on, with a column for each scenario.

        `ratios` has a row for each price. An option's volatility follows its own `volatility_series`, if it has one,
        unless `volatility_ratios` sets it for each underlying.
        """
        spot, linear = self._spot * ratios[self._rows], self._linear
        volatility = self._volatility
        if volatility_ratios is not None:
            volatility = volatility * volatility_ratios[self._rows[linear:]]
        elif (self._volatility_rows >= 0).any():
            volatility = volatility * np.where(self._volatility_rows[:, None] >= 0, ratios[self._volatility_rows], 1)
        options = self._options.value(spot[linear:], volatility, np.maximum(self._years - days / 365, 0))
        return np.concatenate([spot[:linear] - self._spot[:linear], options - self._value]) * self._multiplier
