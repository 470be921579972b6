"""Cells to values. What one cell leaves open, the rest of the file may settle."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from desk.files.columns import FIGURES, Column
from desk.files.currencies import other_currency, own_name
from desk.files.dates import date_readings, stored_date
from desk.files.grid import Cell, Stored, Unreadable
from desk.files.numbers import PLAIN, Spelling, as_kind, both_readings, check_unit, settled, spelling
from desk.files.source import ReadOptions, quoted
from rulebook.words import currency

_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "f", "0"), False)
_ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")
_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|#{3,})")
_THREE_DECIMALS = re.compile(r"[.,]\d{3}\D*$")
_BRACKETS = re.compile(r"\[\$([^\]-]*)[^\]]*\]")
"""A spreadsheet writes € as [$€-407], and a language alone as [$-409]."""
_TICKS = re.compile(r"-?\d+(?:['’]\d{1,3}|[- ]\d\d?)[+¼½¾]?")
_MISSING = re.compile(r"#?n[/.]?a\.?(?: n/a)?|<na>|nan|nat|null|none|nil|nd|n/d|missing|[-–—.]{1,3}", re.IGNORECASE)
_ORDERS = {"dmy": "the day first", "mdy": "the month first"}


def convert(cells: Mapping[Column, Sequence[Cell]], options: ReadOptions, delimiter: str) -> dict[str, list[Any]]:
    """Each column's values: None for an empty cell, and `Unreadable` for a faulty one."""
    distinct = {column: dict.fromkeys(column_cells) for column, column_cells in cells.items()}
    reader = _Reader(options, delimiter, one_currency=all(column.name != "currency" for column in cells))
    for column, column_cells in distinct.items():
        reader.survey(column, column_cells)
    values = {}
    for column, known in distinct.items():
        read: dict[Cell, Any] = reader.plain_numbers(column)
        for cell in known:
            if cell not in read:
                read[cell] = reader.read(cell, column) if cell else None
        values[column.name] = list(map(read.__getitem__, cells[column]))
    return values


def _all_plain(cells: Iterable[Cell]) -> list[str]:
    """The cells that are not empty, if each is a plain number with no sign."""
    filled = [cell for cell in cells if cell != ""]
    texts = [cell for cell in filled if isinstance(cell, str) and cell[0] != "-"]
    return texts if len(texts) == len(filled) and all(map(PLAIN.fullmatch, texts)) else []


class _Evidence:
    """Cells that can be read in one way only, and so show the file's convention."""

    def __init__(self) -> None:
        self.votes: Counter[str] = Counter()
        self.examples: dict[str, str] = {}

    def add(self, convention: str, text: str, count: int = 1) -> None:
        self.votes[convention] += count
        self.examples.setdefault(convention, text)

    def usual(self) -> str | None:
        """If the file is of two minds it is refused, at the cells that differ from most."""
        return max(self.votes, key=self.votes.__getitem__, default=None)


class _Reader:
    def __init__(self, options: ReadOptions, delimiter: str, *, one_currency: bool) -> None:
        self.options, self.delimiter, self.one_currency = options, delimiter, one_currency
        self.marks, self.orders = _Evidence(), _Evidence()
        self.with_percent_signs: set[Column] = set()
        self.with_three_decimals: set[Column] = set()
        self.plain: dict[Column, list[str]] = {}

    def survey(self, column: Column, cells: Mapping[Cell, Any]) -> None:
        if column.kind == "number" and (texts := _all_plain(cells)):
            self.plain[column] = texts
            if pointed := [text for text in texts if "." in text]:
                self.marks.add("point", pointed[0], len(pointed))
            return
        for cell in cells if column.kind in (*FIGURES, "date") else ():
            if isinstance(cell, Stored) and cell.shows == "percent":
                self.with_percent_signs.add(column)
            elif not (cell and isinstance(cell, str)):
                continue
            elif column.kind == "date":
                with suppress(ValueError):
                    if len(readings := date_readings(cell)) == 1:
                        self.orders.add(next(iter(readings)), cell)
            elif not (plain := PLAIN.fullmatch(cell)):
                with suppress(ValueError):
                    self._survey_figure(column, cell)
            elif plain[1]:
                self.marks.add("point", cell)

    def _survey_figure(self, column: Column, text: str) -> None:
        spelt = spelling(text)
        if spelt.unit == "%":
            self.with_percent_signs.add(column)
        if mark := spelt.proves():
            self.marks.add(mark, text)
            if (three := _THREE_DECIMALS.search(text)) and (three[0][0] == ".") == (mark == "point"):
                self.with_three_decimals.add(column)

    def plain_numbers(self, column: Column) -> dict[Cell, Decimal]:
        """A column that `read` would find nothing to ask about, all at once. Years of prices are such columns."""
        texts = self.plain.get(column, []) if self._points_are_decimal() else []
        return dict(zip(texts, map(Decimal, texts), strict=True))

    def _points_are_decimal(self) -> bool:
        return self.options.decimal != "comma" and "comma" not in self.marks.votes

    def read(self, cell: Cell, column: Column) -> Any:
        if column.may_be_missing and _is_missing(cell):
            return None
        if isinstance(cell, Unreadable):
            return cell
        try:
            if column.kind in FIGURES:
                number = self._stored(cell, column) if isinstance(cell, Stored) else self._figure(cell, column)
                return as_kind(number, column.kind)
            if column.kind == "date":
                return stored_date(cell) if isinstance(cell, Stored) else self._date(cell)
            return _flag(cell) if column.kind == "flag" else _words(cell, column)
        except ValueError as error:
            return Unreadable(str(error))

    def _stored(self, cell: Stored, column: Column) -> Decimal:
        if cell.shows == "date":
            raise ValueError("the cell is formatted as a date or a time, but a figure is due")
        number = cell.value()
        if cell.shows == "percent":
            number = Decimal(f"{number.scaleb(2):f}")
            check_unit(f"{number}%", "%", column.kind)
        elif column.kind == "percent" and "%" not in cell.format:
            self._check_bare_share(number, column)
        is_money = column.kind == "money" or column.price_like
        if is_money and self.one_currency and (other := _formatted_in(cell.format, currency())):
            raise ValueError(f"the cell is formatted in another currency, {other}, but {own_name()} are due")
        return number

    def _figure(self, text: str, column: Column) -> Decimal:
        if self._points_are_decimal() and column.kind != "percent" and PLAIN.fullmatch(text):
            return Decimal(text)  # Nearly every cell of a large file.
        if column.price_like and _TICKS.fullmatch(text):
            raise ValueError(f"{text} may be a price in 32nds or eighths; write it as a decimal, such as 110.515625")
        spelt = spelling(text)
        if spelt.unit:
            check_unit(text, spelt.unit, column.kind)
        number = spelt.point if spelt.point == spelt.comma else self._with_mark(text, spelt, column)
        if number is None:
            raise ValueError(f"{both_readings(text, spelt)}; say which with --decimal point or --decimal comma")
        if spelt.unit != "%":
            self._check_bare_share(number, column)
        return number

    def _with_mark(self, text: str, spelt: Spelling, column: Column) -> Decimal | None:
        mark = self.options.decimal or self.marks.usual()
        if mark and spelt.under(mark) is None:
            why = f"--decimal {mark}" if self.options.decimal else f"{quoted(self.marks.examples[mark])} in this file"
            raise ValueError(f"{quoted(text)} does not go with {why}, where the decimal mark is a {mark}")
        if self.options.decimal or spelt.proves():
            return settled(spelt, column.kind, mark)
        if len(self.marks.votes) > 1:
            return None
        if mark is None:
            if column.price_like and self.delimiter == "," and not spelt.thousands("point"):
                return spelt.point  # Between commas, 1.234 is how every program writes a price.
            return settled(spelt, column.kind, None)
        # Other cells never make 40,000 into forty dollars, nor 33.333 into thousands per cent.
        if spelt.thousands(mark):
            return None if column.kind == "percent" else spelt.under(mark)
        return spelt.under(mark) if column.kind in ("number", "percent") or column in self.with_three_decimals else None

    def _check_bare_share(self, number: Decimal, column: Column) -> None:
        if column.kind == "percent" and 0 < abs(number) <= 1 and column in self.with_percent_signs:
            raise ValueError(
                f"{number} could be {number}% or {number.scaleb(2):f}%, as others in the column have a % sign; add one"
            )

    def _date(self, text: str) -> date:
        readings = date_readings(text)
        order = self.options.dates or self.orders.usual()
        if order and order not in readings:
            why = f"--dates {order}" if self.options.dates else f"{quoted(self.orders.examples[order])} in this file"
            raise ValueError(f"{quoted(text)} does not go with {why}, which has {_ORDERS[order]}")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if order and (self.options.dates or len(self.orders.votes) == 1):
            return readings[order]
        raise ValueError(
            f"{quoted(text)} could be {readings['dmy']} or {readings['mdy']}; say which with --dates dmy or --dates mdy"
        )


@lru_cache(256)
def _formatted_in(format_: str, _own: str) -> str | None:
    return other_currency(_BRACKETS.sub(r" \1 ", format_))


def _is_missing(cell: Cell) -> bool:
    if isinstance(cell, Unreadable):
        return cell.cause.endswith("#N/A")
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def _flag(cell: str | Stored) -> bool:
    text = cell if isinstance(cell, str) else cell.shown()
    if text.lower() not in _FLAGS:
        raise ValueError(f"{quoted(text)} is neither yes nor no")
    return _FLAGS[text.lower()]


def _words(cell: str | Stored, column: Column) -> str:
    if isinstance(cell, Stored):
        if cell.shows == "date" and column.kind == "text":
            return stored_date(cell).isoformat()
        if cell.shows != "number":
            raise ValueError(f"the spreadsheet has made a {cell.shows} of this cell; enter it again as text")
        cell.value()
        cell = cell.shown()
    if cell.startswith("#") and _ERROR.fullmatch(cell):
        raise ValueError(f"the cell holds the error {cell[:20]}")
    if column.kind == "id":
        cell = unicodedata.normalize("NFC", cell)
        if len(cell) > 64 or not cell.isprintable():
            raise ValueError(f"{quoted(cell)} is not an id: one has at most 64 characters, all visible, on one line")
        if not cell.strip("`-=_~. "):
            raise ValueError(f"{quoted(cell)} is not an id, only a dividing line or a blank")
        if "E+" in cell and _ROUNDED_ID.fullmatch(cell):
            raise ValueError(f"{quoted(cell)} is an id that a spreadsheet has rounded; enter it again as text")
    return cell
