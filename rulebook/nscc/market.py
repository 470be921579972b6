"""A member's securities with their prices and volatility."""

import math
import statistics
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from rulebook.calendar import Calendar
from rulebook.facts import RuleError
from rulebook.margin.history import PriceHistory
from rulebook.money import ZERO
from rulebook.nscc.model import Holding, Member, Treatment
from rulebook.nscc.parameters import NsccRules

Net = dict[str, Decimal]


def netted(holdings: Iterable[Holding]) -> Net:
    """One long or short quantity for each security."""
    net: Net = {}
    for holding in holdings:
        net[holding.security] = net.get(holding.security, ZERO) + holding.quantity
    return {key: net[key] for key in sorted(net) if net[key]}


def after_offsets(net: Net, offsets: Net) -> Net:
    """Reading: an institutional offset brings a position toward zero, and never enlarges or reverses it."""
    left = {key: sorted((ZERO, held, held + offsets.get(key, ZERO)))[1] for key, held in net.items()}
    return {key: quantity for key, quantity in left.items() if quantity}


def settlement_days(last: date, count: int, calendar: Calendar) -> list[date]:
    """The most recent settlement days, latest first."""
    days: list[date] = []
    while len(days) < count:
        if calendar.is_business_day(last):
            days.append(last)
        last -= timedelta(days=1)
    return days


class Market:
    def __init__(self, member: Member, history: PriceHistory, rules: NsccRules, calendar: Calendar) -> None:
        self.securities = {security.id: security for security in member.securities}
        self.history = history.through(member.as_of)
        self.rules, self.calendar = rules, calendar
        self.today, self.prior_day = settlement_days(member.as_of, 2, calendar)
        self._returns: dict[str, list[float]] = {}

    def price(self, key: str) -> Fraction:
        """The Current Market Price."""
        return self._known(key, self.securities[key].price, self.today, "price")

    def prior_price(self, key: str) -> Fraction:
        return self._known(key, self.securities[key].prior_price, self.prior_day, "prior_price")

    def price_on(self, key: str, day: date) -> Fraction:
        """A past day's close, or the current price where the history has none."""
        close = self.history.close(key, day) if day < self.today else None
        return self.price(key) if close is None else Fraction(close)

    def _known(self, key: str, given: Decimal | None, day: date, field: str) -> Fraction:
        if (price := given or self.history.close(key, day)) is None:
            raise RuleError("security-unpriced", security=key, field=field, day=day)
        return Fraction(price)

    def values(self, net: Net) -> dict[str, Fraction]:
        return {key: Fraction(quantity) * self.price(key) for key, quantity in net.items()}

    def gross(self, net: Net) -> Fraction:
        return sum(map(abs, self.values(net).values()), Fraction())

    def treatment(self, key: str) -> Treatment:
        """I.(A)(1)(a)(ii): unless NSCC has said otherwise, bonds are complex and cheap equities less amenable."""
        security = self.securities[key]
        if security.treatment:
            return security.treatment
        if security.kind == "fixed_income":
            return "complex"
        return "less_amenable" if self.price(key) < Fraction(self.rules.low_price) else "statistical"

    def deviation(self, values: Mapping[str, Fraction]) -> float:
        """The sample standard deviation of what these holdings would have gained on each day of the look-back."""
        gains = [[float(value) * change for change in self._daily(key)] for key, value in values.items()]
        return statistics.stdev(map(math.fsum, zip(*gains, strict=True))) if gains else 0.0

    def volatility(self, deviation: float) -> Fraction:
        return Fraction(self.rules.standard_deviations) * Fraction(deviation * math.sqrt(self.rules.horizon_days))

    def _daily(self, key: str) -> list[float]:
        if key not in self._returns:
            closes, needed = self.history.unbroken(key), self.rules.lookback_days + 1
            if self.history.days[-1] < self.prior_day:
                raise RuleError("history-ends-early", last=self.history.days[-1], needed=self.prior_day)
            if len(closes) < needed:
                raise RuleError("too-few-closes", security=key, count=len(closes), needed=needed)
            self.history.check_daily(key, needed - 1)
            self._returns[key] = [today / before - 1 for before, today in pairwise(closes[-needed:])]
        return self._returns[key]
