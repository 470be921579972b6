"""Black–Scholes–Merton values of European options. Rates and volatilities are yearly shares of one."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from rulebook.margin.estimation import Floats

_TINY = 1e-100
_HIGHEST_VOLATILITY = 10.0


@dataclass(frozen=True)
class Options:
    """Columns of terms, a row for each series. `sign` is 1 for a call and −1 for a put."""

    sign: Floats
    strike: Floats
    dividend_yield: Floats
    rate: float

    def value(self, spot: Floats, volatility: Floats, years: Floats) -> Floats:
        """The value for each unit of the underlying. With no time or volatility left, it is the intrinsic value."""
        asset = np.maximum(spot, _TINY) * np.exp(-self.dividend_yield * years)
        cash = self.strike * np.exp(-self.rate * years)
        spread = self.sign * np.maximum(volatility * np.sqrt(years), _TINY)
        upper = np.log(asset / cash) / spread + spread / 2
        value: Floats = self.sign * (asset * ndtr(upper) - cash * ndtr(upper - spread))
        return value

    def implied_volatility(self, spot: Floats, price: Floats, years: Floats) -> Floats:
        """The volatility that comes closest to each price, by bisection between none and 1,000%."""
        low, high = np.zeros_like(price), np.full_like(price, _HIGHEST_VOLATILITY)
        for _ in range(64):
            middle = (low + high) / 2
            too_low = self.value(spot, middle, years) < price
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        return high
