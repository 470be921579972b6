"""Daily closing prices, as both margin and NSCC's volatility charge read them."""

from bisect import bisect_right
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Self

from pydantic import model_validator

from rulebook.facts import RuleError
from rulebook.model import Frozen


def years_from(day: date, years: int) -> date:
    """The same day in another year; 29 February becomes the 28th where it must."""
    try:
        return day.replace(year=day.year + years)
    except ValueError:
        return day.replace(year=day.year + years, day=28)


class PriceHistory(Frozen):
    """One close a day for each symbol, oldest first. `None` is a day with no price."""

    days: tuple[date, ...] = ()
    closes: dict[str, tuple[Decimal | None, ...]] = {}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.days)):
            raise ValueError("the days must rise, with none repeated")
        for symbol, closes in self.closes.items():
            if len(closes) != len(self.days) or any(close is not None and close <= 0 for close in closes):
                raise ValueError(f"{symbol} needs a price above zero, or none, for each day")
        return self

    def through(self, day: date) -> Self:
        """The history as it was known on a day."""
        end = bisect_right(self.days, day)
        return self.but(days=self.days[:end], closes={symbol: row[:end] for symbol, row in self.closes.items()})

    def close(self, symbol: str, day: date) -> Decimal | None:
        index = bisect_right(self.days, day) - 1
        return self.closes[symbol][index] if symbol in self.closes and index >= 0 and self.days[index] == day else None

    def unbroken(self, symbol: str) -> list[float]:
        """A symbol's closes from its first to the last day. A day with no price takes the one before it."""
        if symbol not in self.closes or not self.days:
            raise RuleError("no-prices", symbol=symbol)
        if self.closes[symbol][-1] is None:
            raise RuleError("no-last-price", symbol=symbol, day=self.days[-1])
        closes: list[float] = []
        for close in self.closes[symbol]:
            if close is not None or closes:
                closes.append(closes[-1] if close is None else float(close))
        return closes

    def check_daily(self, symbol: str, returns: int) -> None:
        """Refuse weekly or monthly prices, whose returns would be taken for a day's."""
        prices = sum(close is not None for close in self.closes[symbol][-returns - 1 :])
        first, last = self.days[-returns - 1], self.days[-1]
        if 2 * prices < (last - first).days - 4:
            raise RuleError("prices-not-daily", symbol=symbol, count=prices, first=first, last=last)
