"""What a risk analyst looks for in a price history before trusting it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import compress, groupby, islice, pairwise
from operator import eq, sub, truediv
from statistics import median

from desk.risk.prices.downloads import Series
from rulebook.calendar import Calendar
from rulebook.margin.history import PriceHistory

LONGEST_CLOSURE = timedelta(days=7)
"""American markets were shut for this long in September 2001."""
LONGEST_STANDSTILL = 10
SMALLEST_JUMP = math.log(1.22)
"""A split of five for four takes a fifth off the price."""
USUAL_MOVES = 12
"""A jump is also this many times the symbol's median daily move."""
_MOST = 5


def trading_days(
    series: Mapping[str, Series], calendar: Calendar, as_of: date | None, warn: Callable[[str], None]
) -> list[date]:
    """The days of the files, without closed days on which nothing moved. Their returns of zero would lower margin."""
    days, filled = [], []
    last: dict[str, Decimal] = {}
    for day in sorted({day for closes in series.values() for day in closes if day <= (as_of or date.max)}):
        today = {symbol: close for symbol, closes in series.items() if (close := closes.get(day)) is not None}
        if today.items() <= last.items() and not calendar.is_business_day(day):
            filled += [day] * bool(today)
        else:
            days.append(day)
        last |= today
    if filled:
        warn(
            f"{len(filled):,} rows of prices, the first on {filled[0]}, only repeat the last price on a weekend or "
            "holiday, and are left out"
        )
    if weekends := [day for day in days if day.weekday() > 4 and not calendar.is_business_day(day)]:
        warn(
            f"prices move on {len(weekends):,} days of a weekend, the first on {weekends[0]:%A %Y-%m-%d}, and these "
            "count as trading days; check the dates and their time zone"
        )
    return days


def doubtful_prices(history: PriceHistory) -> Iterator[str]:
    if history.days and history.days[-1] > datetime.now(UTC).date() + timedelta(days=1):
        yield f"the prices run to {history.days[-1]}, which is in the future"
    first: dict[tuple[Decimal | None, ...], str] = {}
    for symbol, row in history.closes.items():
        days, closes = list(compress(history.days, row)), list(filter(None, row))
        if (twin := first.setdefault(row, symbol)) != symbol:
            yield f"{symbol} has the same prices as {twin} on every day, to {days[-1]}; one may be a copy"
        for check in (_gaps, _jumps, _standstills):
            doubts = check(days, closes)
            yield from (f"{symbol} {doubt}" for doubt in islice(doubts, _MOST))
            if more := sum(1 for _ in doubts):
                yield f"{symbol} does so {more:,} more times"


def _gaps(days: Sequence[date], _closes: Sequence[Decimal]) -> Iterator[str]:
    if max(map(sub, days[1:], days), default=LONGEST_CLOSURE) <= LONGEST_CLOSURE:
        return  # Each check first asks quickly whether there is anything to find, as most series are sound.
    for before, after in pairwise(days):
        if after - before > LONGEST_CLOSURE:
            yield f"has no prices between {before} and {after}, so that whole move counts as one day's"


def _jumps(days: Sequence[date], closes: Sequence[Decimal]) -> Iterator[str]:
    prices = list(map(float, closes))
    moves = list(map(math.log, map(truediv, prices[1:], prices)))
    if max(map(abs, moves), default=0) <= SMALLEST_JUMP:
        return
    limit = max(SMALLEST_JUMP, USUAL_MOVES * median(map(abs, moves)))
    undone = -1
    for index, move in enumerate(moves):
        if abs(move) > min(limit, math.log(1.9)) and index != undone:
            before, after, day = closes[index], closes[index + 1], days[index + 1]
            if index + 1 < len(moves) and abs(move + moves[index + 1]) < abs(move) / 4:
                undone, cause = index + 1, "and back on the next day, as a wrong price would"
            else:
                cause = "as it would in an unadjusted split or a change of unit"
            yield f"moves by {math.expm1(move):+.0%} on {day}, from {before:.6g} to {after:.6g}, {cause}"


def _standstills(days: Sequence[date], closes: Sequence[Decimal]) -> Iterator[str]:
    if bytes([True] * (LONGEST_STANDSTILL - 1)) not in bytes(map(eq, closes, closes[1:])):
        return
    for close, run in groupby(zip(days, closes, strict=True), key=lambda pair: pair[1]):
        if len(still := [day for day, _ in run]) >= LONGEST_STANDSTILL:
            yield f"stands at {close} for {len(still):,} days from {still[0]}, as a stale price would"
