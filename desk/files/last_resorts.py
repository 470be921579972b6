"""The tables of the last resorts: a day's gains, and a tear-up's series, holdings, volunteers and ended contracts."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from pydantic_core import to_json

from desk.errors import InputError
from desk.files.columns import Column
from desk.files.positions import no_cycle_collection
from desk.files.source import ReadOptions, Source, quoted
from desk.files.table import Table, load_table, read_models
from desk.files.writing import csv_bytes
from rulebook.by_account import UNNAMED
from rulebook.last_resorts import MOST_VOLUNTEERED, Gain
from rulebook.occ.tear_up import (
    MOST_CONTRACTS,
    MOST_MEMBER_ACCOUNTS,
    MOST_SERIES,
    Holdings,
    Series,
    Terms,
    Torn,
    Volunteered,
)
from rulebook.spelling import meant

MOST_HOLDINGS = 1_000_000
Columns = Mapping[str, Sequence[Any]]
"""Holdings, column by column: `member`, `account`, `series`, `quantity` and `volunteered`."""

_MEMBER = Column("member", "id", aliases=("member id", "clearing member"))
_ACCOUNT = Column("account", "id", required=False, aliases=("account id", "account number"))
_SERIES = Column("series", "id", aliases=("series id",))
_QUANTITY = Column(
    "quantity", "integer", aliases=("qty", "contracts"), fallbacks=("net quantity", "position"), signed=True
)
_PRICE = Column("price", "number", aliases=("tear-up price",), fallbacks=("mark", "mark price"), price_like=True)
GAIN_COLUMNS = (_MEMBER, _ACCOUNT, Column("amount", "money", aliases=("gain", "variation", "variation margin")))
HOLDING_COLUMNS = (_MEMBER, _ACCOUNT, _SERIES, _QUANTITY, Column("volunteered", "integer", required=False))
SERIES_COLUMNS = (
    Column("id", "id", aliases=("series", "series id")),
    _QUANTITY,
    Column("multiplier", "number", fallbacks=("contract size", "contract multiplier")),
    _PRICE,
)
VOLUNTEER_COLUMNS = (_SERIES, _ACCOUNT, Column("contracts", "integer", aliases=("volunteered", "quantity")))
ENDED = ("default", "member", "account", "series", "quantity", "volunteered", "multiplier", "price", "owed")


def read_gains(source: Source, members: Collection[str], options: ReadOptions) -> list[Gain]:
    table = load_table(source, GAIN_COLUMNS, options, max_rows=MOST_MEMBER_ACCOUNTS, unique=["member", "account"])
    _note(table, unknown_members(table.values["member"], members))
    _check(table, "gains")
    return [Gain(**values) for values in table.records()]


def read_terms(source: Source, options: ReadOptions) -> Terms:
    """A positions file will do, and its marks are then the prices."""
    if not (series := read_models(source, Series, SERIES_COLUMNS, options, max_rows=MOST_SERIES, unique=["id"])):
        raise InputError(f"{source.name}: has no series under its header")
    return Terms(series=series)


def read_prices(source: Source, known: Collection[str], options: ReadOptions) -> dict[str, Decimal]:
    table = load_table(source, (_SERIES, _PRICE), options, max_rows=MOST_SERIES, unique=["series"])
    for index, series in enumerate(table.values["series"]):
        if series is not None and series not in known:
            table.fault(index, "series", f"the defaulter holds no series {quoted(series)}")
    _check(table, "prices")
    return dict(zip(table.values["series"], table.values["price"], strict=True))


def read_volunteered(source: Source, options: ReadOptions) -> list[Volunteered]:
    unique = ["series", "account"]
    return read_models(source, Volunteered, VOLUNTEER_COLUMNS, options, max_rows=MOST_VOLUNTEERED, unique=unique)


@no_cycle_collection()
def read_holdings(source: Source, members: Collection[str], options: ReadOptions) -> Columns:
    unique = ["member", "account", "series"]
    table = load_table(source, HOLDING_COLUMNS, options, max_rows=MOST_HOLDINGS, unique=unique)
    _note(table, holding_faults(table.values, members))
    _check(table, "holdings")
    return table.values


def unknown_members(named: Sequence[str | None], members: Collection[str]) -> Iterator[tuple[int, str, str]]:
    """The first row of each, with its column and what is wrong."""
    for id_ in sorted(filter(None, set(named).difference(members))):
        hint = f" (did you mean {like}?)" if (like := meant(id_, members)) else ""
        yield named.index(id_), "member", f"{id_} is not a member{hint}"


def holding_faults(columns: Columns, members: Collection[str]) -> Iterator[tuple[int, str, str]]:
    yield from unknown_members(columns["member"], members)
    quantities = columns["quantity"]
    if max(map(abs, filter(None, quantities)), default=0) > MOST_CONTRACTS:
        index = next(index for index, held in enumerate(quantities) if abs(held or 0) > MOST_CONTRACTS)
        yield index, "quantity", f"must be at most {MOST_CONTRACTS:,} contracts"
    for index, given in enumerate(columns.get("volunteered", ())):
        if given and given < 0:
            yield index, "volunteered", "must not be negative, even for a short position"
        elif given and quantities[index] is not None and given > abs(quantities[index]):
            yield (
                index,
                "volunteered",
                f"{given:,} contracts are more than the {abs(quantities[index]):,} that are held",
            )


@no_cycle_collection()
def holdings_to_bytes(columns: Columns, terms: Terms) -> bytes:
    """As they are stored, for the series of these terms alone."""
    count = len(columns["member"])
    names = [name or UNNAMED for name in columns.get("account") or [None] * count]
    whose = list(zip(columns["member"], names, strict=True))
    if len(accounts := sorted(set(whose))) > MOST_MEMBER_ACCOUNTS:
        raise InputError(f"The holdings are in {len(accounts):,} accounts, and the most is {MOST_MEMBER_ACCOUNTS:,}.")
    places = list(map({account: place for place, account in enumerate(accounts)}.__getitem__, whose))
    stored: dict[str, Any] = {"accounts": accounts}
    for key, column in (("held", "quantity"), ("volunteered", "volunteered")):
        by_series: dict[str, dict[int, int]] = {series.id: {} for series in terms.series}
        for series, place, number in zip(columns["series"], places, columns.get(column, ()), strict=False):
            if number and series in by_series:
                by_series[series][place] = number
        stored[key] = {series: some for series, some in by_series.items() if some}
    return to_json(stored)


def terms_to_bytes(terms: Terms) -> bytes:
    return terms.model_dump_json().encode()


def terms_file(terms: Terms) -> bytes:
    """The announced series and prices, for members. `side` is the side of the contracts that can be volunteered."""
    rows = (
        (each.id, "short" if each.quantity > 0 else "long", abs(each.quantity), each.multiplier, each.price)
        for each in terms.series
    )
    return csv_bytes(("series", "side", "contracts", "multiplier", "price"), rows)


def ended_file(
    default: str, account: str | None, holdings: Holdings, torn: Iterable[Torn], member: str | None
) -> bytes:
    """One member's ended contracts or, for the clearing system, everyone's with the defaulter's.

    `quantity` has the sign of the position that ends. `owed` is before anything is withheld.
    """

    def rows() -> Iterator[tuple[object, ...]]:
        for each in torn:
            series, cents = each.series, each.cents_owed()
            side, same = -1 if series.quantity > 0 else 1, (series.multiplier, series.price)
            for place, count in sorted(each.ended.items()):
                if member in (None, (whose := holdings.accounts[place])[0]):
                    owed = Decimal(cents[place]).scaleb(-2)
                    yield default, *whose, series.id, side * count, each.volunteered.get(place, 0), *same, owed
            if member is None and each.ended:
                owed = Decimal(-sum(cents.values())).scaleb(-2)
                yield default, default, account, series.id, -side * sum(each.ended.values()), 0, *same, owed

    return csv_bytes(ENDED, rows())


def _note(table: Table, faults: Iterable[tuple[int, str, str]]) -> None:
    for fault in faults:
        table.fault(*fault)


def _check(table: Table, what: str) -> None:
    table.check()
    if not table.numbers:
        raise InputError(f"{table.name}: has no {what} under its header")
