"""Tables of early-exercise premiums, which the kernel interpolates, since to solve in each scenario is too slow.

Options with the same expiry, rate and dividend yield share a table, whatever their strikes. Its rows are at
volatilities that are fixed in advance, so an option's values do not depend on what else is in the run. A row holds the
exercise boundary, the premium's reach above it, and the premiums at prices that crowd towards the boundary. Measured
from the boundary, the premium has no kink.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rulebook.margin.american import HIGHEST_VOLATILITY, LOWEST_VOLATILITY, Puts
from rulebook.margin.estimation import Floats
from rulebook.margin.pricing import Options
from rulebook.margin.workers import Workers

STEP = 0.15
"""Between the logarithms of two rows' volatilities."""
INTERVALS = 30
"""Between the boundary and the end of the reach. A cubic needs one more price at each end."""
NO_TABLE = np.iinfo(np.int64).min
_SHARES_OF_REACH = (np.arange(-1, INTERVALS + 2) / INTERVALS) ** 2
_LIMITS = np.log([LOWEST_VOLATILITY, HIGHEST_VOLATILITY])


@dataclass(frozen=True)
class Premiums:
    """An option's row for the volatility exp(n × STEP) is `rows[origins[option] + n]`.

    `ranges` has the logarithms of the lowest and highest volatility at which each option may be looked up.
    """

    rows: Floats
    origins: NDArray[np.int64]
    ranges: Floats

    @classmethod
    def tabulate(cls, options: Options, ranges: Floats, workers: Workers) -> Self:
        early, ranges = options.has_premium, ranges.clip(*_LIMITS)
        terms = np.column_stack([*options.rates_as_puts, options.years])[early]
        terms, tables = np.unique(terms, axis=0, return_inverse=True)
        steps = np.floor(ranges[early] / STEP).astype(np.int64)
        first, last = np.full(len(terms), 10**6), np.full(len(terms), -(10**6))
        np.minimum.at(first, tables, steps[:, 0] - 2)  # a cubic's neighbours, and one more in case of rounding
        np.maximum.at(last, tables, steps[:, 1] + 3)
        sizes = last - first + 1
        table_origins = np.cumsum(sizes) - sizes - first
        owners = np.repeat(np.arange(len(terms)), sizes)
        volatilities = np.exp(STEP * (np.arange(len(owners)) - table_origins[owners]))
        rows = np.empty((len(owners), 2 + len(_SHARES_OF_REACH)))

        def fill(piece: slice) -> None:
            rate, dividend_yield, years = terms[owners[piece]].T
            puts = Puts(rate, dividend_yield, volatilities[piece], years)
            rows[piece, 0], rows[piece, 1] = puts.boundary, puts.reach
            rows[piece, 2:] = puts.premium(rows[piece, :1] + rows[piece, 1:2] * _SHARES_OF_REACH)

        workers.each(fill, len(rows), 128)
        origins = np.full(len(early), NO_TABLE)
        origins[early] = table_origins[tables]
        return cls(rows, origins, ranges)

    def covers(self, ranges: Floats) -> bool:
        low, high = ranges.clip(*_LIMITS).T
        return bool((self.ranges[:, 0] <= low).all() and (high <= self.ranges[:, 1]).all())
