"""One file's closes. Only the symbols that are wanted are read, so that nothing else in it can stop a run."""

import re
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from desk.errors import InputError
from desk.files import Column, ReadOptions, Source
from desk.files.columns import header_texts
from desk.files.currencies import other_currency, own_name
from desk.files.grid import Cell, Line
from desk.files.layout import HEADER_WITHIN, Top, choose, lay_out, tops_of
from desk.files.table import MAX_ROWS, Table, table_of
from desk.risk.prices.headers import UNNAMED, Plan, as_date_cell, is_date, plan_of, respeller

Series = dict[date, Decimal | None]
_AFTERNOON_IN_UTC = re.compile(r"[T ](?:1[1-9]|2[0-3]):[03]0(?::00(?:\.0+)?)? ?(?:Z|UTC|\+00(?::?00)?)?$")
_FRIDAY, _SUNDAY = 4, 6


class PriceFile(NamedTuple):
    source: Source
    symbol: str = UNNAMED
    """The user's word for whose prices these are, if the file does not say."""

    @classmethod
    def given_as(cls, given: Path) -> "PriceFile":
        """FILE or SYMBOL=FILE. A symbol may have an equals sign of its own, as ES=F does."""
        text = str(given)
        for cut in () if given.exists() else re.finditer("=", text):
            if Path(text[cut.end() :]).exists():
                return cls(Path(text[cut.end() :]), text[: cut.start()])
        return cls(given)


class Download(NamedTuple):
    name: str
    series: dict[str, Series]
    symbols: set[str]

    @property
    def is_unnamed(self) -> bool:
        return UNNAMED in self.series


def read_download(file: PriceFile, wanted: Collection[str], options: ReadOptions, as_of: date | None) -> Download:
    top, plan = _planned(file, wanted, options)
    columns = {plan.date: Column("date", "date")}
    for place in (*plan.closes.values(), *plan.adjusted.values()):
        columns[place] = Column(str(place), "number", required=False, price_like=True, may_be_missing=True)
    if plan.symbol is not None:
        columns[plan.symbol] = Column("symbol", "text", required=False)
        plan.names.clear()
    plan.problems += _units_under(top, plan)
    body = _wanted_lines(top, plan, wanted)
    layout = lay_out(top, plan.headers, dict(sorted(columns.items())), plan.problems, body, MAX_ROWS, named_only=False)
    table = table_of(layout, options, max_rows=MAX_ROWS)
    stamps = dict(zip(layout.numbers, (row[sorted(columns).index(plan.date)] for row in layout.rows), strict=True))
    days = _local_days(table, [stamps[number] for number in table.numbers], options)
    plain, adjusted = _series(table, days, plan.closes), _series(table, days, plan.adjusted)
    table.check()
    series = plain | {s: _at_today_s_level(closes, plain.get(s, {}), as_of) for s, closes in adjusted.items()}
    if any(series[symbol] != plain[symbol] for symbol in plain):
        options.warn(f"{table.name}: the adjusted closes are used, so that splits and dividends do not count as falls")
    if UNNAMED in series and (symbol := file.symbol or _symbol_in(file.source.name, wanted)):
        series = {symbol: series[UNNAMED]} if symbol in wanted else {}
        plan.names.add(symbol)
    return Download(file.source.name, series, plan.names)


def _planned(file: PriceFile, wanted: Collection[str], options: ReadOptions) -> tuple[Top, Plan]:
    tops = tops_of(file.source, options)
    plans = {top: plan_of(top.lines, wanted, is_labelled=bool(file.symbol)) for top in tops}
    for top, plan in plans.items():
        if plan:
            top.header = plan.top
            top.score = (bool(plan.closes or plan.adjusted), 1, len(plan.headers))
    missing = f"none of the first {HEADER_WITHIN} rows is a header above a column of dates and a column of prices"
    top = choose(tops, file.source.name, missing)
    if (plan := plans[top]) is None:
        raise InputError(f"{file.source.name}: {missing}")
    return top, plan


def _units_under(top: Top, plan: Plan) -> Iterator[str]:
    """A header's further rows may give each column's currency."""
    for _, cells in top.lines[plan.top + 1 : plan.first]:
        for place in (*plan.closes.values(), *plan.adjusted.values()):
            text = header_texts(cells)[place] if place < len(cells) else ""
            if text not in plan.names and (other := other_currency(text)):
                yield f"{plan.headers[place]} is in another currency, {other}; give its prices in {own_name()}"


def _wanted_lines(top: Top, plan: Plan, wanted: Collection[str]) -> Iterator[Line]:
    header = [cells for _, cells in top.lines[plan.top : plan.first]]
    respelt, days = respeller(wanted), set[Cell]()
    for number, cells in top.body():
        if cells in header:
            continue
        if plan.symbol is not None and plan.symbol < len(cells) and cells[plan.symbol]:
            symbol = cells[plan.symbol] = respelt(header_texts([cells[plan.symbol]])[0])
            plan.names.add(symbol)
            if symbol not in wanted:  # Only its day counts, as one on which a wanted price may be missing.
                day = cells[plan.date] if plan.date < len(cells) else ""
                if day in days or not is_date(day):
                    continue
                days.add(day)
                cells = [day if place == plan.date else "" for place in range(len(plan.headers))]
        if plan.date < len(cells):
            cells[plan.date] = as_date_cell(cells[plan.date])
        yield number, cells


def _local_days(table: Table, stamps: list[Cell], options: ReadOptions) -> list[date | None]:
    """Midnight east of Greenwich is the day before in UTC. Rows on Sundays, and none on Fridays, give that away."""
    days: list[date | None] = table.values["date"]
    late = {i: day for i, day in enumerate(days) if day and _AFTERNOON_IN_UTC.search(str(stamps[i]))}
    weekdays = {day.weekday() for day in late.values()}
    if _SUNDAY not in weekdays or _FRIDAY in weekdays:
        return days
    example = next(index for index, day in late.items() if day.weekday() == _SUNDAY)
    options.warn(
        f"{table.place(example)}: {stamps[example]} is a Sunday, so such times are taken for the market's midnight "
        "in UTC, and are read as the next day"
    )
    return [late[index] + timedelta(days=1) if index in late else day for index, day in enumerate(days)]


def _series(table: Table, days: list[date | None], places: dict[str, int]) -> dict[str, Series]:
    """A row that is there twice is read once. Two prices for one day are refused."""
    series: dict[str, Series] = {}
    lowest, highest = Decimal("1e-9"), Decimal("1e9")
    dated = [day for day in days if day]
    is_simple = "symbol" not in table.values and len(set(dated)) == len(days) > 0
    for name, place in places.items():
        first: dict[tuple[str, date], int] = {}
        closes, symbols = table.values[str(place)], table.values.get("symbol") or [name] * len(days)
        if is_simple and all(lowest < close < highest for close in closes if close is not None):
            series[name] = dict(zip(dated, closes, strict=True))
            continue
        for index, (symbol, day, close) in enumerate(zip(symbols, days, closes, strict=True)):
            if close is not None and not lowest < close < highest:
                table.fault(index, str(place), f"{close} is no price; leave the cell empty if there was none")
            elif symbol is None and close is not None:
                table.fault(index, "symbol", "is empty")
            elif day and symbol is not None:
                earlier = first.setdefault((symbol, day), index)
                if series.setdefault(symbol, {}).setdefault(day, close) != close:
                    table.fault(index, "date", f"'{day}' is already in row {table.numbers[earlier]}, at another price")
    for known in series.values() if "symbol" in table.values else ():
        since, until = min(known), max(known)
        known |= {day: None for day in days if day and since < day < until and day not in known}
    return series


def _at_today_s_level(adjusted: Series, plain: Series, as_of: date | None) -> Series:
    """Returns come from the adjusted closes, but positions are valued at the price that was really paid."""
    days = [day for day, close in adjusted.items() if close and day <= (as_of or date.max)]
    if not days:
        return plain or adjusted
    price, base = plain.get(max(days)), adjusted[max(days)]
    if not price or not base or price == base:
        return adjusted
    return {day: close and close * price / base for day, close in adjusted.items()} | {max(days): price}


def _symbol_in(name: str, wanted: Collection[str]) -> str:
    """As in ACME.csv, acme_us_d.csv or HistoricalData_ACME.csv."""
    stem = Path(name).stem
    words = re.split(r"[ _().-]+", stem)
    by_case = {symbol.casefold(): symbol for symbol in wanted}
    exact = {word for word in words if word in wanted and len(word) > 1}
    guesses = (stem, re.split("[ _(]", stem)[0], *(exact if len(exact) == 1 else ()))
    return next((by_case[guess.casefold()] for guess in guesses if guess.casefold() in by_case), UNNAMED)
