"""Positions held against the prices. What looks like a slip of units is named, and margined as it is written."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from itertools import islice, pairwise

from desk.risk.holdings import Holding
from rulebook.margin.history import PriceHistory
from rulebook.margin.model import Contract

_MOST = 20
_TRADING_DAYS = 252


def doubtful_holdings(holdings: Sequence[Holding], history: PriceHistory) -> Iterator[str]:
    doubts = _doubts(holdings, history)
    yield from islice(doubts, _MOST)
    if more := sum(1 for _ in doubts):
        yield f"{more:,} more positions are doubtful in these ways"


def _doubts(holdings: Sequence[Holding], history: PriceHistory) -> Iterator[str]:
    @cache
    def usual_volatility(symbol: str) -> float:
        closes = [float(close) for close in history.closes[symbol][-_TRADING_DAYS:] if close]
        squares = [math.log(after / before) ** 2 for before, after in pairwise(closes)]
        return 100 * math.sqrt(_TRADING_DAYS * sum(squares) / max(len(squares), 1))

    def about(p: Contract, own_price: Decimal | None) -> Iterator[str]:
        if (spot := history.closes[p.underlying][-1]) is None:
            return
        if own_price and not Decimal("0.8") < own_price / spot < Decimal("1.25"):
            yield f"the price {own_price} is far from {p.underlying}'s last close of {spot}, which is used"
        if p.strike is None:
            return
        if not spot / 50 < p.strike < spot * 50:
            yield f"the strike {p.strike} is far from {p.underlying}'s price of {spot}; check its unit"
        if (
            p.volatility is not None
            and p.volatility < 10
            and p.volatility < (usual := usual_volatility(p.underlying)) / 4
        ):
            yield (
                f"the volatility {p.volatility} is read as {p.volatility}% a year, against {usual:.0f}% in "
                f"{p.underlying}'s history; if it is a fraction, write {p.volatility.scaleb(2):f}"
            )
        if p.price is not None and p.expiry == history.days[-1]:
            worth = max(spot - p.strike if p.kind == "call" else p.strike - spot, Decimal(0))
            if p.price - worth > spot / 50:
                yield (
                    f"this {p.kind} expires today with an exercise value of {worth}, but its price is "
                    f"{p.price}; check its price, expiry and strike"
                )

    first: dict[tuple[object, ...], str] = {}
    found = cache(lambda contract, own_price: tuple(about(contract, own_price)))
    for place, (member, account, p, quantity, _), own_price, _ in holdings:
        key = (member, account, p.kind, p.underlying, p.expiry, p.strike, p.is_american, p.multiplier, quantity)
        if quantity and (earlier := first.setdefault(key, place)) != place:
            yield f"{place}: repeats {earlier.rpartition(', ')[2]}, and both are counted; delete one if it is a copy"
        for doubt in found(p, own_price):
            yield f"{place}: {doubt}"
