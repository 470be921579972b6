"""Positions to be margined, from our own columns or from a broker's export."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import repeat
from typing import Any, NamedTuple

from desk.errors import InputError
from desk.files import ReadOptions, Source
from desk.files.columns import header_key
from desk.files.source import quoted
from desk.files.table import Table, load_table
from desk.risk.columns import MARGIN_POSITION_COLUMNS
from desk.risk.option_symbols import option_terms
from rulebook.margin.model import Contract, Line, Position

MOST_POSITIONS = 1_200_000
_OPTION = "option"
_SPELLINGS = {
    "stock": "stock stocks stk equity equities share shares commonstock etf etfs etfsclosedendfunds adr",
    "future": "future futures fut",
    "call": "call calls c calloption",
    "put": "put puts p putoption",
    _OPTION: "option options opt equityoption indexoption equityandindexoptions",
}
_KINDS = {spelling: kind for kind, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_DESCRIBES_A_STOCK = ("price", "volatility", "dividend_yield", "style")
"""An export gives these in every row. They change nothing for a stock or a future, which the history prices."""


class Holding(NamedTuple):
    place: str
    position: Line
    own_price: Decimal | None
    """What the file gave for a stock or a future."""
    account_type: str | None


class _Conflict(ValueError):
    """A column, and what is wrong with it."""


def read_holdings(source: Source, options: ReadOptions) -> list[Holding]:
    table = load_table(source, MARGIN_POSITION_COLUMNS, options, max_rows=MOST_POSITIONS)
    if not {"underlying", "symbol"} & set(table.values):
        raise InputError(f"{table.name}: there is no column 'underlying'")
    remarks: dict[str, str] = {}
    holdings = list(_holdings(table, remarks))
    table.check()
    if not holdings:
        raise InputError(f"{source.name}: has no positions")
    for text, place in remarks.items():
        options.warn(f"{place}: {text}")
    return holdings


def _holdings(table: Table, remarks: dict[str, str]) -> Iterator[Holding]:
    """A row says whose it is, what is held and how much. Those three are judged apart from one another, and a large
    book repeats them, so a row is checked only if one of them is new."""
    owners: dict[object, tuple[str, str]] = {}
    things: dict[object, tuple[Contract, Decimal | None, str | None]] = {}
    amounts: dict[object, tuple[Decimal, Decimal]] = {}
    whose, how_much = ("member", "account"), ("quantity", "covered")
    what = [name for name in table.values if name not in whose + how_much]
    parts = [
        zip(*(table.values.get(name, repeat(None)) for name in names), strict=False)
        for names in (whose, what, how_much)
    ]
    for index, owner, thing, amount in zip(range(len(table.numbers)), *parts, strict=False):
        if (holder := owners.get(owner)) and (size := amounts.get(amount)) and (known := things.get(thing)):
            yield Holding._make((table.place(index), Line._make((*holder, known[0], *size)), known[1], known[2]))
        elif holding := _checked(table, index, remarks):
            line = holding.position
            owners[owner], amounts[amount] = (line.member, line.account), (line.quantity, line.covered)
            things.setdefault(thing, (line.contract, holding.own_price, holding.account_type))
            yield holding


def _checked(table: Table, index: int, remarks: dict[str, str]) -> Holding | None:
    row = {name: column[index] for name, column in table.values.items() if column[index] is not None}
    try:
        for remark in _complete(row, has_kinds="kind" in table.values):
            remarks.setdefault(remark, table.place(index))
    except _Conflict as conflict:
        table.fault(index, *conflict.args)
        return None
    own_price, account_type = None, row.pop("account_type", None)
    if row.get("kind") in ("stock", "future"):
        own_price = row.get("price")
        row = {name: value for name, value in row.items() if name not in _DESCRIBES_A_STOCK}
    position = table.model(index, Position, row)
    return Holding(table.place(index), position.line, own_price, account_type) if position else None


def _complete(row: dict[str, Any], *, has_kinds: bool) -> Iterator[str]:
    """Put the row into our own terms. Yields what the user should know of how it was read."""
    for name in ("kind", "type", "put_call"):
        if (text := row.pop(name, None)) is not None:
            if kind := _KINDS.get(header_key(text)):
                _agree(row, "is", kind, name)
            elif name != "type":  # Brokers also use that header for Cash or Margin.
                raise _Conflict(name, f"{quoted(text)} must be 'stock', 'future', 'call' or 'put'")
    _read_symbols(row)
    kind = row.pop("is", None)
    if not row.get("strike") and kind in ("stock", "future", None):
        row.pop("strike", None)
    if kind is None and not has_kinds and not {"expiry", "strike"} & set(row) and row.get("multiplier", 1) == 1:
        kind = "stock"
        yield "the file has no column 'kind', so each plain symbol is taken for a stock"
    if kind is None:
        raise _Conflict("kind", "is empty" if has_kinds else "is missing; add a column of stock, future, call or put")
    if kind == _OPTION:
        raise _Conflict("kind", "says only that this is an option; write call or put, or give the option's symbol")
    row["kind"] = kind
    if kind in ("call", "put") and "price" in row and row.pop("volatility", None) is not None:
        yield "where an option has both a price and a volatility, the price is used"


def _read_symbols(row: dict[str, Any]) -> None:
    symbol, named = row.pop("symbol", None), row.get("underlying")
    for name, text in (("symbol", symbol), ("underlying", named)):
        try:
            terms = option_terms(text) if text else None
        except ValueError as error:
            raise _Conflict(name, str(error)) from None
        if terms:
            _agree(row, "is", terms.kind, name)
            _agree(row, "expiry", terms.expiry, name)
            _agree(row, "strike", terms.strike, name)
            if named in (None, text):  # A root such as SPXW need not be its underlying's symbol.
                row["underlying"] = terms.underlying
    if row.setdefault("underlying", symbol) is None:
        raise _Conflict("underlying", "is empty")


def _agree(row: dict[str, Any], term: str, value: object, column: str) -> None:
    earlier = row.setdefault(term, value)
    if _OPTION in (earlier, value) and {earlier, value} & {"call", "put"}:
        row[term] = value if earlier == _OPTION else earlier
    elif earlier != value:
        what = "a kind" if term == "is" else f"an {term}" if term == "expiry" else f"a {term}"
        raise _Conflict(column, f"gives {what} of {value}, but the row also gives {earlier}; correct one of them")
