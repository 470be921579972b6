"""Which column of a price file holds what.

A file has a column for each symbol, or a row for each date and symbol, or one symbol's open, high, low and close. Its
header may take two or three rows, or join a symbol and a field in one cell, as in ACME.Close.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache

from desk.files.columns import header_key, header_texts
from desk.files.currencies import own_pattern
from desk.files.dates import date_readings, stored_date
from desk.files.grid import Cell, Line, Stored, letters
from desk.files.source import quoted

UNNAMED = ""
_ADJUSTED = ("adjclose", "adjustedclose", "adjusted", "closeadj", "adjustedclosingprice", "adjustedprice", "adjprice")
_CLOSE = (
    *("close", "closelast", "closingprice", "closeprice", "settle", "settlement", "settlementprice", "pxlast"),
    *("last", "lastprice", "price", "value"),
)
"""The earlier is preferred."""
_OTHER = ("open", "high", "low", "volume", "vol", "dividends", "stocksplits", "capitalgains", "change", "openinterest")
_FIELDS = (*_ADJUSTED, *_CLOSE, *_OTHER)
_SYMBOL = ("symbol", "ticker", "underlying", "security", "series", "seriesid", "instrument", "ric", "tic", "code", "id")
_DATE = ("date", "day")
_SEPARATOR = re.compile(r"[\s._:|,/()'\"-]+")
_EPOCH = re.compile(r"(\d{9,10})(?:000)?")
_FIGURE = re.compile(r"\W{0,3}\d[\d.,' ]*\W{0,2}")


@dataclass
class Plan:
    """`first` is the index of the first line under the header, and the rest are positions of columns."""

    top: int
    first: int
    headers: list[str]
    date: int
    symbol: int | None = None
    closes: dict[str, int] = field(default_factory=dict)
    adjusted: dict[str, int] = field(default_factory=dict)
    names: set[str] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)


def plan_of(lines: Sequence[Line], wanted: Collection[str], *, is_labelled: bool) -> Plan | None:
    """None if the lines have no header above a column of dates."""
    rows = [header_texts(cells) for _, cells in lines]
    dated = next((index for index, (_, cells) in enumerate(lines) if _is_record(cells)), len(rows))
    undated = [index for index in range(dated) if not any(map(is_date, lines[index][1][:20]))]
    if not undated:
        return None
    best = max(undated, key=lambda index: (_likeness(rows[index], wanted), index))
    first = best + 1
    while first in undated and not any(_FIGURE.fullmatch(text) for text in rows[first]):
        first += 1
    block = range(max(best - 1, 0), min(first, best + 3))
    width = max(len(rows[index]) for index in range(best, first))
    padded = {index: rows[index] + [""] * (width - len(rows[index])) for index in block}
    dates = [place for place in range(width) if _holds_dates(lines[first:], place)]
    named = [p for p in range(width) if any(_key(padded[index][p]) in _DATE for index in block if index >= best)]
    if not (named or dates):
        return None
    at = next((place for place in (*named, *dates) if place in dates), (named or dates)[0])
    plan = Plan(best, first, list(padded[best]), at)
    plan.headers[at] = plan.headers[at] if _key(plan.headers[at]) not in ("", *_FIELDS, *_SYMBOL) else "date"
    beside = [_spread(padded[index]) for index in block if index != best and _likeness(rows[index], wanted)]
    _assign(plan, beside, wanted, is_labelled)
    read = [*plan.closes.values(), *plan.adjusted.values()]
    for place in dates:
        if place != at and read and min(read) < place < max(read):
            plan.problems.append(f"columns {letters(at)} and {letters(place)} both hold dates; give each its own file")
    return plan


def respeller(wanted: Collection[str]) -> Callable[[str], str]:
    """Gives a wanted symbol for a text that differs from it only in case, and any other text as it is."""

    def loosely(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold().rstrip(".")

    known = {loosely(symbol): symbol for symbol in sorted(wanted)}

    @cache
    def respelt(text: str) -> str:
        return text if text in wanted else known.get(loosely(text), text)

    return respelt


def as_date_cell(cell: Cell) -> Cell:
    """Charting programs count seconds or milliseconds from 1970."""
    if isinstance(cell, str) and (seconds := _EPOCH.fullmatch(cell)):
        return datetime.fromtimestamp(int(seconds[1]), UTC).isoformat()
    return cell


def _key(text: str) -> str:
    return header_key(text).lstrip("0123456789")  # One service numbers its fields: "4. close".


def is_date(cell: Cell) -> bool:
    with suppress(ValueError):
        if isinstance(cell := as_date_cell(cell), Stored):
            return bool(stored_date(cell))
        return isinstance(cell, str) and bool(date_readings(cell))
    return False


def _is_record(cells: Sequence[Cell]) -> bool:
    """A date and a figure. A title may hold a date too."""
    dates = [is_date(cell) for cell in cells[:20]]
    others = header_texts([cell for cell, dated in zip(cells, dates, strict=False) if not dated])
    return any(dates) and any(map(_FIGURE.fullmatch, others))


def _holds_dates(lines: Sequence[Line], place: int) -> bool:
    cells = [cells[place] for _, cells in lines[:10] if place < len(cells) and cells[place]]
    return 2 * sum(map(is_date, cells)) > len(cells)


def _likeness(row: Sequence[str], wanted: Collection[str]) -> int:
    known = (*_FIELDS, *_SYMBOL, *_DATE)
    return sum(text in wanted or _key(text) in known or bool(_joined(text)) for text in row) * (sum(map(bool, row)) > 1)


def _spread(row: Sequence[str]) -> list[str]:
    """A merged cell of a header stands for the empty ones after it."""
    spread = list(row)
    for place in range(2, len(spread)):
        spread[place] = spread[place] or spread[place - 1]
    return spread


def _joined(text: str) -> tuple[str, str] | None:
    """The symbol and the field in ACME.Close, Adj Close_ACME or ('Close', 'ACME')."""
    text = text[:100].strip("()'\" ")
    if _key(text) in _FIELDS:
        return None
    cuts = [(text[: cut.start()], text[cut.end() :]) for cut in _SEPARATOR.finditer(text)]
    readings = [(a, _key(b)) for a, b in cuts] + [(b, _key(a)) for a, b in reversed(cuts)]
    return next(((symbol, name) for symbol, name in readings if symbol and name in _FIELDS), None)


def _meaning(text: str, beside: Sequence[str], wanted: Collection[str], is_bars: bool) -> tuple[str, str]:
    """A column's symbol and field. LOW and OPEN are symbols too, unless the file has a day's whole range."""
    for other in filter(None, beside):
        if _key(other) in _FIELDS and other not in wanted and (text in wanted or _key(text) not in _FIELDS):
            return text, _key(other)
        if _key(text) in _FIELDS and text not in wanted and (other in wanted or _key(other) not in _FIELDS):
            return other, _key(text)
    if text in wanted and not is_bars:
        return text, "close"
    if _key(text) in _FIELDS:
        return UNNAMED, _key(text)
    plain = re.sub(rf"\s*[(\[]{own_pattern()}[)\]]$", "", text, flags=re.IGNORECASE)
    return _joined(plain) or (plain, "close")


def _assign(plan: Plan, beside: Sequence[Sequence[str]], wanted: Collection[str], is_labelled: bool) -> None:
    places = [place for place, text in enumerate(plan.headers) if text and place != plan.date]
    keys = {_key(plan.headers[place]) for place in places}
    is_bars = {"open", "high", "low"} <= keys and not keys.isdisjoint((*_CLOSE, *_ADJUSTED))
    meanings = {p: _meaning(plan.headers[p], [row[p] for row in beside], wanted, is_bars) for p in places}
    absent = respeller(set(wanted).difference(symbol for symbol, _ in meanings.values()))
    meanings = {place: (absent(symbol), name) for place, (symbol, name) in meanings.items()}
    plan.names = {symbol for symbol, _ in meanings.values() if symbol}
    if plan.names.isdisjoint(wanted):
        symbols = [p for key in _SYMBOL for p in places if _key(plan.headers[p]) == key]
        plan.symbol = symbols[0] if symbols else None
        if is_labelled and len(plan.names) == 1 and all(symbol for symbol, _ in meanings.values()):
            meanings = {place: (UNNAMED, name) for place, (_, name) in meanings.items()}
        wanted = [UNNAMED]
    by_symbol: dict[str, dict[str, list[int]]] = {}
    for place, (symbol, name) in meanings.items():
        if symbol in wanted:
            by_symbol.setdefault(symbol, {}).setdefault(name, []).append(place)
    for symbol, fields in by_symbol.items():
        for chosen, names in ((plan.closes, _CLOSE), (plan.adjusted, _ADJUSTED)):
            if found := next((fields[name] for name in names if name in fields), None):
                chosen[symbol] = found[0]
                if found[1:]:
                    twins = f"{letters(found[0])} and {letters(found[1])}"
                    plan.problems.append(f"columns {twins} are both headed {quoted(plan.headers[found[0]])}")
