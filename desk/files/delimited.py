"""CSV and TSV files as grids."""

import csv
import re
from collections.abc import Iterator

from desk.errors import InputError
from desk.files.grid import MAX_COLUMNS, Cell, Grid, Line, trimmed
from desk.files.writing import unguarded

_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r{0,2}\n|\r)|[^\r\n]+")
_LONGEST_LINE = 2**20
MAX_LINES = 2_000_000


def text_grids(text: str, name: str) -> list[Grid]:
    """The text under each delimiter that it may have. The header will tell which is right."""
    declared = _DECLARED.match(text)
    delimiters = declared[1] if declared else ",;\t|"
    return [Grid(name, _lines(text, name, delimiter), delimiter) for delimiter in delimiters]


def _lines(text: str, name: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(_physical_lines(text, name, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = read = 0
    careful = not text.isascii() or "'" in text or '="' in text
    try:
        for number, raw in enumerate(reader, 1):
            if len(raw) > MAX_COLUMNS:
                raise InputError(f"{name}, row {number}: has more than the limit of {MAX_COLUMNS:,} columns")
            if reader.line_num > read + 1 and _swallowed_rows(raw, delimiter):
                raise InputError(f"{name}, row {number}: a quotation mark runs on over the rows below; close it")
            read = reader.line_num
            cells: list[Cell] = list(map(_cell if careful else str.strip, raw))
            if any(cells):
                yield number, cells
    except csv.Error as error:
        cause = "a cell is too long, or " if "limit" in str(error) else ""
        raise InputError(f"{name}, row {number + 1}: {cause}a quotation mark is not closed at its cell's end") from None


def _physical_lines(text: str, name: str, delimiter: str) -> Iterator[str]:
    padded_quote = re.compile(rf'(?<!")" +(?={re.escape(delimiter)}|[\r\n]|$)')
    for number, found in enumerate(_LINE.finditer(text), 1):
        line = found[0]
        if number > MAX_LINES:
            raise InputError(f"{name}: has more than the limit of {MAX_LINES:,} lines")
        if len(line) > _LONGEST_LINE:
            raise InputError(f"{name}, line {number}: is longer than the limit of {_LONGEST_LINE:,} characters")
        yield padded_quote.sub('"', line) if '" ' in line else line


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """Two stray quotation marks turn the rows between them into one cell, whose lines then look like rows."""
    return len(cells) > 1 and any(
        line.count(delimiter) - line.count(f"{delimiter} ") >= len(cells) - 1
        for cell in cells
        for line in cell.splitlines()[1:]
    )


def _cell(text: str) -> str:
    text = trimmed(text)
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1].strip()  # How exports keep Excel from dropping leading zeros.
    return unguarded(text)
