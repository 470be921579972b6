"""Columns that no reader asks for, but that change what its figures mean.

Most further columns are ignored. These are known by their headers, or by their first values. A side is applied. The
others pass while their values change nothing, and are otherwise refused by name.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from desk.files.columns import FIGURES, Column, header_key
from desk.files.currencies import own_pattern
from desk.files.grid import Line
from desk.files.source import quoted
from rulebook.words import currency

Values = dict[str, list[Any]]
Faults = Iterator[tuple[int, str]]
"""The index of each row that is wrong, and why."""


def _keys(text: str) -> frozenset[str]:
    return frozenset(header_key(word) for word in text.split(","))


_LONG = _keys("long, buy, bought, buy to open")
_SHORT = _keys("short, sell, sold, sell to open, sell short, short sell, sold short, written")
_SIGNS = dict.fromkeys(_LONG | {"l", "b", "bot", "bto", "+", "1"}, 1)
_SIGNS |= dict.fromkeys(_SHORT | {"s", "sld", "sto", "ss", "-", "-1"}, -1)
_YES, _NO = _keys("yes, y, true, t, x, 1"), _keys("no, n, false, f, 0")
_CODES = _keys("usd, eur, gbp, gbx, chf, jpy, cad, aud, nzd, hkd, sgd, cny, sek, nok, dkk, inr, krw, brl, mxn, zar")
_VOID = re.compile(
    r"cancel|void|reject|withdr[ae]w|delet|supersed|replaced|revers|return|fail|expired|closed|exercised|assigned"
    r"|inactive|terminated|resigned|released|pending|draft"
)
_PLAIN_UNITS = _keys("1, unit, units, each, share, shares, sh, contract, contracts, per share, per unit, count, total")


class Qualifier(NamedTuple):
    headers: frozenset[str]
    matters: Callable[[Collection[Column]], bool]
    """Whether it could change the meaning of a table with these columns."""
    judge: Callable[[Sequence[str], Values, Collection[Column]], Faults]
    values: frozenset[str] = frozenset()
    """A column that holds only these is this qualifier, whatever its header."""


def _has_figures(columns: Collection[Column]) -> bool:
    return any(column.kind in FIGURES for column in columns)


def _has_amounts(columns: Collection[Column]) -> bool:
    return any(c.kind == "money" or c.price_like or c.may_be_money or c.signed or c.nets_into for c in columns)


def _has_positions(columns: Collection[Column]) -> bool:
    return any(column.signed or column.nets_into for column in columns)


def _has_one_quantity(columns: Collection[Column]) -> bool:
    return any(column.signed for column in columns)


def _having(name: str) -> Callable[[Collection[Column]], bool]:
    return lambda columns: any(column.name == name for column in columns)


def _is_own_currency(text: str) -> bool:
    """GBp are pence."""
    return text != "GBp" and (any(re.fullmatch(own_pattern(), text.lower() + s) for s in ("", "s")))


def _is_one(text: str) -> bool:
    return bool(re.fullmatch(r"1(?:[.,]0+)?", text))


def _each(wrong: Callable[[str], object], problem: str) -> Callable[..., Faults]:
    def judge(cells: Sequence[str], *_: object) -> Faults:
        bad = {cell for cell in set(cells) if cell and wrong(cell)}
        for index, cell in enumerate(cells if bad else ()):
            if cell in bad:
                yield index, f"{quoted(cell)} {problem.format(currency=currency())}"

    return judge


def _only_one(advice: str) -> Callable[..., Faults]:
    def judge(cells: Sequence[str], *_: object) -> Faults:
        first = next(filter(None, cells), "")
        if other := next((cell for cell in cells if cell and cell.casefold() != first.casefold()), None):
            yield cells.index(other), f"the file has both {quoted(first)} and {quoted(other)}; {advice}"

    return judge


def _one_snapshot(cells: Sequence[str], values: Values, columns: Collection[Column]) -> Faults:
    """The same holding on two days would be added up."""
    names = [c.name for c in columns if c.kind not in FIGURES or c.name == "strike"]
    days: dict[tuple[Any, ...], str] = {}
    for index, (cell, *key) in enumerate(zip(cells, *(values[name] for name in names), strict=True)):
        if cell and names and (first := days.setdefault(tuple(key), cell)) != cell:
            yield index, f"this row is also there for {quoted(first)}, and would count twice; keep one day's rows"


def _apply_signs(signs: Sequence[int | None], cells: Sequence[str], quantities: list[Any]) -> Faults:
    """Many exports give both a side and a minus sign. Those agree, and do not cancel."""
    for index, (sign, quantity) in enumerate(zip(signs, quantities, strict=True)):
        if not quantity:
            continue
        if sign is None:
            yield index, f"{quoted(cells[index])} is neither long nor short" if cells[index] else "is empty"
        elif sign > 0 > quantity:
            yield index, f"{quoted(cells[index])} does not go with a quantity of {quantity}; correct one of them"
        elif sign < 0:
            quantities[index] = -abs(quantity)


def _side(cells: Sequence[str], values: Values, columns: Collection[Column]) -> Faults:
    known = {cell: _SIGNS.get(cell if cell[:1] in "+-" else header_key(cell)) for cell in set(cells)}
    if any(cells):
        quantities = values[next(column.name for column in columns if column.signed)]
        yield from _apply_signs([known[cell] for cell in cells], cells, quantities)


def _short_flag(cells: Sequence[str], values: Values, columns: Collection[Column]) -> Faults:
    flags = dict.fromkeys(_YES | _SHORT, -1) | dict.fromkeys(_NO | {""}, 0)
    quantities = values[next(column.name for column in columns if column.signed)]
    yield from _apply_signs([flags.get(header_key(cell)) for cell in cells], cells, quantities)


_SIDES = _keys(
    "side, direction, long/short, short/long, long or short, l/s, buy/sell, b/s, position side, sign, dr/cr, "
    "debit/credit, pay/receive, long short indicator, buy sell indicator"
)
UNIT = Qualifier(
    _keys("unit, units, uom, unit of measure, price unit, quantity unit, amount unit, price basis, quoted in"),
    _has_figures,
    _each(
        lambda cell: not (header_key(cell) in _PLAIN_UNITS or _is_own_currency(cell)),
        "is a unit that is not applied; give plain figures in full, and remove this column",
    ),
    _keys("thousands, millions, billions, cents, pence"),
)
QUALIFIERS = (
    Qualifier(_SIDES, _has_one_quantity, _side, _LONG | _SHORT),
    Qualifier(_keys("short, is short, short flag, short quantity, short qty"), _has_one_quantity, _short_flag),
    Qualifier(
        _SIDES,
        _has_amounts,
        _each(bool, "may change an amount's sign; put the sign on the amount itself, and remove this column"),
        _LONG | _SHORT | _keys("pay, receive, debit, credit"),
    ),
    Qualifier(
        _keys("currency, ccy, cur, curr, currency code, ccy code, currency primary, price currency, iso currency"),
        _has_amounts,
        _each(lambda cell: not _is_own_currency(cell), "is not the fund's currency; give the figures in {currency}"),
        _CODES,
    ),
    Qualifier(
        _keys("fx rate, exchange rate, fx rate to base, scale, scaling, price factor, price scale, price magnifier"),
        _has_amounts,
        _each(lambda cell: not _is_one(cell), "would scale the figures; give them in full, and remove this column"),
    ),
    UNIT,
    Qualifier(
        _keys("status, state, order status, bid status, position status, member status"),
        _has_amounts,
        _each(lambda cell: _VOID.search(cell.casefold()), "says that this row may not count; delete the row or status"),
    ),
    Qualifier(
        _keys("cancelled, canceled, deleted, void, withdrawn, excluded"),
        _has_amounts,
        _each(lambda cell: header_key(cell) not in _NO, "says that this row may not count; delete the row or the mark"),
    ),
    Qualifier(
        _keys("level of detail, data discriminator, row type, record type"),
        _has_positions,
        _only_one("a summary and its lots would count twice, so keep one kind of row"),
    ),
    Qualifier(
        _keys("date, as of, as of date, report date, business date, position date, valuation date, snapshot date, cob"),
        lambda columns: _has_figures(columns) and not _having("date")(columns),
        _one_snapshot,
    ),
    Qualifier(
        _keys("portfolio, portfolio id, round, lot, auction"),
        _having("percent"),
        _only_one("a file of bids is for one round of one portfolio"),
    ),
    Qualifier(
        _keys("all or none, all or nothing, aon, minimum fill, min fill"),
        _having("percent"),
        _each(lambda cell: header_key(cell) not in _NO, "cannot be honoured, since any bid may be filled in part"),
    ),
)


def find_qualifiers(
    headers: Sequence[str], read: Mapping[int, Column], first_rows: Sequence[Line]
) -> dict[int, Qualifier]:
    """By position, among the columns that are not read."""
    relevant = [qualifier for qualifier in QUALIFIERS if qualifier.matters(read.values())]
    found = {}
    for place, header in enumerate(headers):
        if place not in read:
            cells = (cells[place] for _, cells in first_rows if place < len(cells))
            key, seen = header_key(header), {header_key(cell) for cell in cells if cell and isinstance(cell, str)}
            seen.discard(key)
            for qualifier in relevant:
                if key in qualifier.headers or (seen and seen <= qualifier.values):
                    found[place] = qualifier
                    break
    return found
