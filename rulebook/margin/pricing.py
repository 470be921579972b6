"""Black–Scholes–Merton values of European and American options. Rates and volatilities are yearly shares of one."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from rulebook.margin import american
from rulebook.margin.estimation import Floats

TINY = 1e-100
_HIGHEST_VOLATILITY = 10.0


@dataclass(frozen=True)
class Options:
    """Columns of terms, an element for each series. `sign` is 1 for a call and −1 for a put."""

    sign: Floats
    spot: Floats
    strike: Floats
    years: Floats
    rate: Floats
    dividend_yield: Floats
    is_american: NDArray[np.bool_]

    def __getitem__(self, chosen: Any) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)})

    @property
    def rates_as_puts(self) -> tuple[Floats, Floats]:
        """A call is a put with the price and the strike exchanged, and the rate and the dividend yield too."""
        call = self.sign > 0
        return np.where(call, self.dividend_yield, self.rate), np.where(call, self.rate, self.dividend_yield)

    @property
    def has_premium(self) -> NDArray[np.bool_]:
        """Whether the right to exercise early is worth anything."""
        return self.is_american & (self.years > 0) & american.is_exercised_early(*self.rates_as_puts)

    @property
    def exercise_value(self) -> Floats:
        return np.maximum(self.sign * (self.spot - self.strike), 0)

    def value(self, volatility: Floats) -> Floats:
        """The value for each unit of the underlying. With no time left, it is the exercise value."""
        value = self._european(volatility)
        if (early := self.has_premium).any():
            value[early] += self[early]._premium(volatility[early])
        return np.where(self.is_american, np.maximum(value, self.exercise_value), value)

    def _european(self, volatility: Floats) -> Floats:
        asset = np.maximum(self.spot, TINY) * np.exp(-self.dividend_yield * self.years)
        cash = self.strike * np.exp(-self.rate * self.years)
        spread = self.sign * np.maximum(volatility * np.sqrt(self.years), TINY)
        upper = np.log(asset / cash) / spread + spread / 2
        value: Floats = self.sign * (asset * ndtr(upper) - cash * ndtr(upper - spread))
        return value

    def _premium(self, volatility: Floats) -> Floats:
        volatility = volatility.clip(american.LOWEST_VOLATILITY, american.HIGHEST_VOLATILITY)
        puts = american.Puts(*self.rates_as_puts, volatility, self.years)
        price = -self.sign * np.log(np.maximum(self.spot, TINY) / self.strike)
        premium = np.where(price > puts.boundary, np.maximum(puts.premium(price[:, None])[:, 0], 0), 0)
        return premium * np.where(self.sign > 0, self.spot, self.strike)

    def implied_volatility(self, price: Floats) -> Floats:
        """The volatility that comes closest to each price, between none and 1,000%."""
        low, high = np.zeros_like(price), np.full_like(price, _HIGHEST_VOLATILITY)
        for _ in range(64):
            middle = (low + high) / 2
            too_low = self._european(middle) < price
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        if (early := self.has_premium).any():
            high[early] = self[early]._implied_below(high[early], price[early])
        return high

    def _implied_below(self, european: Floats, price: Floats) -> Floats:
        """An American option needs no more volatility than a European one to be worth a price."""
        from scipy.optimize.elementwise import find_root  # slow to load, and few books need it

        def excess(volatility: Floats, rows: NDArray[np.int64]) -> Floats:
            return self[rows].value(volatility) - price[rows]

        bracket, rows = (np.zeros_like(price), european * 1.001), np.arange(len(price))
        found = find_root(excess, bracket, args=(rows,), tolerances={"xatol": 1e-10})
        return np.where(found.success, found.x, np.where(found.f_bracket[0] > 0, 0, european))
