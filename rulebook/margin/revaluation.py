"""Full revaluation: what each contract is worth today, and what each portfolio loses in each scenario."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from rulebook.facts import RuleError
from rulebook.margin import premiums
from rulebook.margin.estimation import Floats
from rulebook.margin.marks import floats, marked
from rulebook.margin.model import Contract, Factor
from rulebook.margin.premiums import Premiums
from rulebook.margin.pricing import TINY
from rulebook.margin.workers import Workers

Holdings = dict[Contract, Decimal]
_SCENARIOS_AT_ONCE = 256
"""Few enough that a clearing house's losses in them stay in the processor's cache."""


class Driver(NamedTuple):
    """What an option's volatility moves with."""

    underlying: str
    series: str


class Moves(NamedTuple):
    """Scenarios, a column for each.

    `ratios` has a row for each factor: its price over today's. `swings` has a row for each driver: the logarithm of
    that ratio for volatility. Each option takes its driver's swing times its own element of `weights`.
    """

    ratios: Floats
    swings: Floats
    weights: Floats


def logarithms(ratios: Floats) -> Floats:
    return np.log(np.maximum(ratios, TINY))


class Revaluation:
    """Contracts in one fixed order, options last, so that sums do not depend on the order of a file's rows."""

    def __init__(
        self,
        contracts: Iterable[Contract],
        factors: Mapping[str, Factor],
        as_of: date,
        days: int,
        rate: float,
        workers: Workers,
    ) -> None:
        """The scenarios are `days` calendar days after `as_of`."""
        self.contracts = sorted(contracts, key=lambda contract: (contract.is_option, contract.order()))
        if expired := [c.name for c in self.contracts if c.expiry and c.expiry < as_of]:
            raise RuleError("contracts-expired", day=as_of, contracts=expired)
        self.options = [contract for contract in self.contracts if contract.is_option]
        self.rows = {symbol: row for row, symbol in enumerate(factors)}
        self.prices = {symbol: factor.price for symbol, factor in factors.items()}
        self.today = marked(self.options, factors, as_of, rate, workers)
        self.marks = {contract: self.prices[contract.underlying] for contract in self.contracts}
        self.marks |= zip(self.options, self.today.marks, strict=True)
        followed = [Driver(option.underlying, option.volatility_series or "") for option in self.options]
        self.drivers = {driver: row for row, driver in enumerate(sorted(set(followed)))}
        self._swing_rows = np.array([self.drivers[driver] for driver in followed], dtype=np.int64)
        self._price_rows = np.array([self.rows[contract.underlying] for contract in self.contracts], dtype=np.int64)
        self._marks = floats(self.marks.values())
        self._multipliers = floats(contract.multiplier for contract in self.contracts)
        self.later = replace(self.today.options, years=np.maximum(self.today.options.years - days / 365, 0))
        self._premiums: Premiums | None = None

    def matrix(self, portfolios: Sequence[Holdings]) -> "csc_array[np.float64]":
        """A row of quantities for each portfolio, and a column for each contract."""
        column_of = {contract: column for column, contract in enumerate(self.contracts)}
        rows = np.repeat(np.arange(len(portfolios)), [len(held) for held in portfolios])
        columns = np.fromiter(map(column_of.__getitem__, chain.from_iterable(portfolios)), np.int64)
        quantities = np.fromiter(map(float, chain.from_iterable(held.values() for held in portfolios)), np.float64)
        return csc_array((quantities, (rows, columns)), shape=(len(portfolios), len(column_of)))

    def losses(self, matrix: "csc_array[np.float64]", moves: Moves, workers: Workers) -> Floats:
        """A row for each portfolio, and a column for each scenario."""
        linear = len(self.contracts) - len(self.options)
        held, rows = matrix[:, :linear], self._price_rows[:linear]
        spot, multiplier = self._marks[:linear, None], self._multipliers[:linear, None]
        tabulating = 0.3 if self.later.has_premium.any() else 0
        add_options = self._kernel(matrix[:, linear:], moves, workers.part(0, tabulating)) if self.options else None
        losses = np.empty((matrix.shape[0], moves.ratios.shape[1]))

        def revalue(piece: slice) -> None:
            ratios = np.ascontiguousarray(moves.ratios[:, piece])
            block = np.ascontiguousarray(held @ ((spot - spot * ratios[rows]) * multiplier))
            if add_options:
                add_options(ratios, np.ascontiguousarray(moves.swings[:, piece]), block)
            losses[:, piece] = block

        workers.part(tabulating, 1).each(revalue, losses.shape[1], _SCENARIOS_AT_ONCE)
        return losses

    def _kernel(
        self, held: "csc_array[np.float64]", moves: Moves, workers: Workers
    ) -> Callable[[Floats, Floats, Floats], None]:
        from rulebook.margin import kernel  # slow to load, and a book with no options does without it

        later, linear = self.later, len(self.contracts) - len(self.options)
        series = kernel.Series(
            sign=later.sign,
            spot=later.spot,
            strike=later.strike,
            asset=later.spot * np.exp(-later.dividend_yield * later.years),
            cash=later.strike * np.exp(-later.rate * later.years),
            deviation=self.today.volatility * np.sqrt(later.years),
            log_volatility=logarithms(self.today.volatility),
            mark=self._marks[linear:],
            multiplier=self._multipliers[linear:],
            is_american=later.is_american,
            price_row=self._price_rows[linear:],
            swing_row=self._swing_rows,
            swing_weight=moves.weights,
        )
        extremes = np.column_stack([moves.swings.min(axis=1), moves.swings.max(axis=1)])
        ranges = series.log_volatility[:, None] + moves.weights[:, None] * extremes[self._swing_rows]
        if self._premiums is None or not self._premiums.covers(ranges):
            self._premiums = Premiums.tabulate(later, ranges, workers)
        found = self._premiums
        tables = kernel.Tables(
            found.rows, found.origins, found.ranges, premiums.STEP, premiums.INTERVALS, premiums.NO_TABLE
        )
        holders = kernel.Holders(held.indptr.astype(np.int64), held.indices.astype(np.int64), held.data)
        return lambda ratios, swings, losses: kernel.add_losses(
            series, tables, holders, ratios, logarithms(ratios), swings, losses
        )
