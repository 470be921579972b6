"""What CSV files and workbooks have in common: numbered rows of cells."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

MAX_COLUMNS = 16_384
MAX_LINES = 1_048_576
MAX_CELLS = 20_000_000

_SHORT = re.compile(r"-?\d{1,9}(?:\.\d{0,5}[1-9])?", re.ASCII)
_PADDED = re.compile(r'(?:0|"[^"0]*"|\\[^0]|[- /])+')


class Stored(NamedTuple):
    """A number in a workbook, with the format that says what it means."""

    digits: str
    format: str = ""
    shows: str = "number"  # or "percent", or "date"
    epoch_1904: bool = False
    is_sum: bool = False

    def value(self) -> Decimal:
        """The number to the 15 digits that a spreadsheet keeps. Any more are noise from binary arithmetic."""
        if _SHORT.fullmatch(self.digits):
            return Decimal(self.digits)
        try:
            binary = float(self.digits)
        except ValueError:
            raise ValueError("the cell is damaged: it should hold a number") from None
        if not abs(binary) < 1e15:
            raise ValueError("a spreadsheet keeps only 15 digits of a number; enter this one as text")
        number = Decimal(f"{binary:.15g}")
        if abs(binary) >= 1e13 and float(number) != binary:
            raise ValueError("a spreadsheet keeps only 15 digits of a number; enter this one as text")
        return number

    def shown(self) -> str:
        """The number as an id: 7 formatted as 000 is 007."""
        try:
            text = f"{self.value():f}"
        except ValueError:
            return self.digits
        pattern = self.format.partition(";")[0]
        if not (text.isdigit() and "0" in pattern and _PADDED.fullmatch(pattern)):
            return text
        first, *rest = re.sub(r'["\\]', "", pattern).split("0")
        text = text.zfill(len(rest))
        surplus = len(text) - len(rest)
        return first + text[:surplus] + "".join(map(str.__add__, text[surplus:], rest))


class Unreadable(NamedTuple):
    """A cell with no usable value. It is a problem only in a column that is read."""

    cause: str

    def shown(self) -> str:
        return ""


Cell = str | Stored | Unreadable
Line = tuple[int, list[Cell]]


@dataclass
class Grid:
    """One sheet, or a text file under one delimiter. Its lines are read once, and the empty ones are left out."""

    name: str
    lines: Iterator[Line]
    delimiter: str = ""
    sheet: str = ""
    merged: list[tuple[range, range]] = field(default_factory=list)
    """The rows and columns of merged cells, known once the lines have been read."""


def letters(position: int) -> str:
    """A column's name in a spreadsheet: 0 is A, and 26 is AA."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def trimmed(text: str) -> str:
    """Text without the spaces around it, invisible ones included."""
    text = text.strip()
    return text if text.isascii() else text.replace("\xa0", " ").strip("\ufeff\u200b\u200e\u200f\u202a\u202c\u2060 ")
