"""Positions files: as people bring them, as they are stored, and as winners get them."""

import csv
import gc
import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache

from desk.errors import InputError
from desk.files.columns import Column, header_key
from desk.files.kinds import MAX_POSITIONS, POSITION_COLUMNS
from desk.files.source import NO_OPTIONS, ReadOptions, Source, quoted
from desk.files.table import Table, load_table
from desk.files.validation import blamed_on
from desk.files.writing import csv_bytes, unguarded
from rulebook.occ.positions import Position, Positions, cut, nav

WHOLE = "all"
"""The id of the one portfolio in a file that is not cut."""


@contextmanager
def no_cycle_collection() -> Iterator[None]:
    """Reading makes millions of objects and no garbage cycles. Searching them again and again only costs time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@no_cycle_collection()
def read_positions(
    source: Source, options: ReadOptions = NO_OPTIONS, split_by: str | None = None, *, one_mark_each: bool = False
) -> dict[str, Positions]:
    """The file's portfolios by id: one for each value in the column `split_by`, or else one called `WHOLE`."""
    if split_by is not None and any(header_key(split_by) in column.header_keys() for column in POSITION_COLUMNS):
        raise InputError(f"{source.name}: cannot be cut by {quoted(split_by)}; add a column that names portfolios")
    table = positions_table(source, options, None if split_by is None else Column(split_by, "id"))
    if one_mark_each:
        note_second_marks(table)
    return portfolios_in(table, split_by)


def portfolios_in(table: Table, split_by: str | None = None) -> dict[str, Positions]:
    table.check()
    if not table.numbers:
        raise InputError(f"{table.name}: has no positions under its header")
    positions = map(Position, *(table.values[field] for field in Position._fields))
    portfolios = cut(positions, [WHOLE] * len(table.numbers) if split_by is None else table.values[split_by])
    with blamed_on(table.name):
        for portfolio in portfolios.values():
            nav(portfolio)
    return portfolios


def positions_table(source: Source, options: ReadOptions, cut_by: Column | None, *more: Column) -> Table:
    """With its problems noted and not yet raised. A series may come once for each value of the column `cut_by`."""
    parts = [cut_by] if cut_by else []
    unique = ["series", *(column.name for column in parts)]
    table = load_table(source, [*POSITION_COLUMNS, *parts, *more], options, max_rows=MAX_POSITIONS, unique=unique)
    for index, multiplier in enumerate(table.values["multiplier"]):
        if multiplier is not None and multiplier <= 0:
            table.fault(index, "multiplier", f"{multiplier} must be above zero")
    return table


def note_second_marks(table: Table) -> dict[str, Decimal]:
    """Each series' mark. A row that gives a series another mark is noted as a problem."""
    series, marks = table.values["series"], table.values["mark"]
    if len(found := dict(zip(series, marks, strict=True))) < len(series):
        first: dict[str, int] = {}
        for index, (name, mark) in enumerate(zip(series, marks, strict=True)):
            if name is not None and mark is not None and marks[earlier := first.setdefault(name, index)] != mark:
                where = f"{marks[earlier]} in row {table.numbers[earlier]}"
                table.fault(index, "mark", f"{quoted(name)} is marked at {mark} here and at {where}; give it one mark")
    return found


def positions_to_bytes(positions: Iterable[Position]) -> bytes:
    """The canonical CSV. The same positions give the same bytes, and so the same hash, whatever file they came from."""
    return csv_bytes(Position._fields, map(position_row, sorted(positions)))


def position_row(position: Position) -> tuple[str, int, Decimal, Decimal]:
    return position.series, position.quantity, _canonical(position.multiplier), _canonical(position.mark)


def positions_from_bytes(data: bytes) -> Positions:
    """The inverse of `positions_to_bytes`. A file from anywhere else goes through `read_positions`."""
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    if next(rows, None) != list(Position._fields):
        raise ValueError("these bytes are not stored positions")
    return tuple(
        Position(unguarded(series), int(quantity), Decimal(multiplier), Decimal(mark))
        for series, quantity, multiplier, mark in rows
    )


def transfer_file(positions: Iterable[Position], *, portfolio: str, winner: str) -> bytes:
    """The contracts to move to one winner, as CSV. It can be read again as a positions file."""
    rows = ((portfolio, winner, p.series, p.quantity, _canonical(p.multiplier), _canonical(p.mark)) for p in positions)
    return csv_bytes(("portfolio", "winner", *Position._fields), rows)


@lru_cache(maxsize=4096)
def _canonical(number: Decimal) -> Decimal:
    """No trailing zeros, except that 1.234 is written 1.2340 so that no reader can take it for 1,234."""
    whole, _, decimals = f"{number:f}".partition(".")
    decimals = decimals.rstrip("0")
    return Decimal(f"{whole}.{decimals}{'0' * (len(decimals) == 3)}") or Decimal(0)
