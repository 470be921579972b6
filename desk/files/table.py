import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from python_calamine import CalamineWorkbook

from desk.errors import InputError
from desk.files.columns import Column, Kind
from desk.files.source import MEGABYTE, ReadOptions, Source, read_bytes
from desk.files.validation import Model, validated
from rulebook.money import exact, money

_READ: dict[str, Callable[[str], Any]] = {
    "id": str,
    "text": str,
    "money": money,
    "number": exact,
    "integer": int,
    "percent": exact,
    "date": date.fromisoformat,
    "flag": lambda text: bool(["no", "yes", "false", "true"].index(text.lower()) % 2),
}
_DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class Row:
    place: str
    values: dict[str, Any]


def read_table(
    source: Source,
    columns: Sequence[Column],
    options: ReadOptions = _DEFAULTS,
    *,
    max_rows: int = 500_000,
    unique: Sequence[str] = (),
    others: Kind | None = None,
) -> list[Row]:
    data = read_bytes(source, 100 * MEGABYTE)
    if data.startswith(b"PK"):
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0)
        grid = [[str(cell).removesuffix(".0") for cell in row] for row in sheet.to_python()]
    else:
        grid = list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))
    known = {name: column for column in columns for name in (column.name, *column.aliases)}
    found = [known.get(name) or (Column(name, others, False) if others else None) for name in grid[0]]
    rows = []
    for number, cells in enumerate(grid[1:], 2):
        place = f"{source.name}, row {number}"
        try:
            rows.append(Row(place, {c.name: _READ[c.kind](t) for c, t in zip(found, cells, strict=True) if c and t}))
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    return rows


def read_models(
    source: Source,
    model: type[Model],
    columns: Sequence[Column],
    options: ReadOptions = _DEFAULTS,
    *,
    max_rows: int = 500_000,
    unique: Sequence[str] = (),
) -> list[Model]:
    rows = read_table(source, columns, options, max_rows=max_rows, unique=unique)
    return [validated(model, row.values, row.place) for row in rows]
