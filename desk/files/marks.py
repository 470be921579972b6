"""The day's marks and the clearing system's snapshots: as people bring them, and as marks are stored."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from desk.errors import InputError
from desk.files.accounts import ACCOUNT
from desk.files.columns import Column
from desk.files.kinds import MAX_POSITIONS, POSITION_COLUMNS
from desk.files.numbers import parse_percent
from desk.files.positions import note_second_marks, positions_table
from desk.files.source import ReadOptions, Source
from desk.files.table import Table, load_table
from desk.files.writing import csv_bytes, unguarded
from rulebook.closeout import MOST_DISCOUNT

_HEADERS = ["series", "mark"]
_AS_OF = Column("as_of", "date", required=False, aliases=("as of date", "business date", "snapshot date"))
_MARK_COLUMNS = (*(column for column in POSITION_COLUMNS if column.name in _HEADERS), _AS_OF)


@dataclass(frozen=True)
class DayFile:
    """A file whose rows have all been read, kept so that a later check can name one. `day` is its own date."""

    table: Table
    marks: dict[str, Decimal]
    day: date | None

    @property
    def place_of_day(self) -> str:
        return self.table.place(self.table.values[_AS_OF.name].index(self.day)) if self.day else self.table.name


def read_marks(source: Source, options: ReadOptions) -> DayFile:
    """A series may come more than once with the same mark, so a positions file will do."""
    return _checked(load_table(source, _MARK_COLUMNS, options, max_rows=MAX_POSITIONS))


def read_snapshot(source: Source, options: ReadOptions) -> DayFile:
    return _checked(positions_table(source, options, Column(ACCOUNT, "id", required=False), _AS_OF))


def _checked(table: Table) -> DayFile:
    days = table.values.get(_AS_OF.name, [])
    day = next(filter(None, days), None)
    for index, other in enumerate(days):
        if other and other != day:
            table.fault(index, _AS_OF.name, f"{other} is not the day of the rows before it, which is {day}")
    marks = note_second_marks(table)
    table.check()
    return DayFile(table, marks, day)


def marks_to_bytes(marks: Mapping[str, Decimal]) -> bytes:
    return csv_bytes(_HEADERS, ((series, marks[series]) for series in sorted(marks)))


def marks_from_bytes(data: bytes) -> dict[str, Decimal]:
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    if next(rows, None) != _HEADERS:
        raise ValueError("these bytes are not stored marks")
    return {unguarded(series): Decimal(mark) for series, mark in rows}


def parse_discount(text: str) -> Decimal:
    """A percentage, such as 10 or 7.5%."""
    try:
        discount = parse_percent(text)
    except InputError as error:
        raise InputError(f"The discount: {error}") from None
    if not 0 <= discount <= MOST_DISCOUNT or discount != round(discount, 2):
        raise InputError(f"The discount must be from 0 to {MOST_DISCOUNT:,} percent, with at most two decimals.")
    return discount
