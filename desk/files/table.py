"""Tables from CSV, TSV and XLSX files: all of the rows, or all of the problems."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from pydantic import ValidationError

from desk.files.columns import Column, Kind
from desk.files.doubts import doubts_about
from desk.files.grid import Unreadable, letters
from desk.files.layout import Layout, find_table, too_many_rows
from desk.files.source import NO_OPTIONS, ReadOptions, Source, quoted
from desk.files.totals import find_totals
from desk.files.validation import Model, cause, details, refusal
from desk.files.values import convert

MAX_ROWS = 500_000


@dataclass(frozen=True, slots=True)
class Row:
    """One record, such as that at "bids.csv, row 7". Its empty cells are left out of `values`."""

    place: str
    values: dict[str, Any]


class Table:
    """A file's values column by column, None where empty or faulty, and the problems found so far."""

    def __init__(self, layout: Layout, values: dict[str, list[Any]], skipped: set[int]) -> None:
        self.name = layout.grid.name
        self.numbers = _without(layout.numbers, skipped)
        self.values = {name: _without(column, skipped) for name, column in values.items()}
        self._headers = layout.headers
        self._positions = {column.name: position for position, column in layout.columns.items()}
        self._problems: dict[tuple[int, int], str] = {}

    def place(self, index: int) -> str:
        return f"{self.name}, row {self.numbers[index]}"

    def records(self) -> Iterator[dict[str, Any]]:
        for row in zip(*self.values.values(), strict=True):
            yield {name: value for name, value in zip(self.values, row, strict=True) if value is not None}

    def fault(self, index: int, column: str, problem: str) -> None:
        """Note a problem, unless its cell has one already."""
        if (position := self._positions.get(column)) is None:
            self.fault_row(self.numbers[index], f"{column}: {problem}" if column else problem)
        else:
            self.fault_at(index, position, problem)

    def fault_at(self, index: int, position: int, problem: str) -> None:
        self._problems.setdefault((self.numbers[index], position), f"{self.cell(index, position)}: {problem}")

    def cell(self, index: int, position: int) -> str:
        return f"{self.place(index)}, column {letters(position)} ({' '.join(self._headers[position].split())})"

    def model(self, index: int, model: type[Model], values: dict[str, Any]) -> Model | None:
        """A record as a model, whose complaints join the file's."""
        try:
            return model.model_validate(values)
        except ValidationError as error:
            for detail in details(error):
                self.fault(index, str(detail["loc"][0]) if detail["loc"] else "", cause(model, detail))
        return None

    def fault_row(self, number: int, problem: str) -> None:
        self._problems[number, len(self._headers) + len(self._problems)] = f"{self.name}, row {number}: {problem}"

    def check(self) -> None:
        if self._problems:
            raise refusal(self.name, [self._problems[key] for key in sorted(self._problems)])


def read_table(
    source: Source,
    columns: Sequence[Column],
    options: ReadOptions = NO_OPTIONS,
    *,
    max_rows: int = MAX_ROWS,
    unique: Sequence[str] = (),
    others: Kind | None = None,
) -> list[Row]:
    """The file's records, or one InputError with all of its problems.

    `unique` names columns that together may not repeat. `others` reads every further column as that kind, under
    its own header, instead of ignoring it.
    """
    table = load_table(source, columns, options, max_rows=max_rows, unique=unique, others=others)
    table.check()
    return [Row(table.place(index), values) for index, values in enumerate(table.records())]


def read_models(
    source: Source,
    model: type[Model],
    columns: Sequence[Column],
    options: ReadOptions = NO_OPTIONS,
    *,
    max_rows: int = MAX_ROWS,
    unique: Sequence[str] = (),
) -> list[Model]:
    """As `read_table`, with each record validated as a model. The model's complaints join the file's."""
    table = load_table(source, columns, options, max_rows=max_rows, unique=unique)
    models = [table.model(index, model, values) for index, values in enumerate(table.records())]
    table.check()
    return [model for model in models if model is not None]


def load_table(
    source: Source,
    columns: Sequence[Column],
    options: ReadOptions,
    *,
    max_rows: int,
    unique: Sequence[str] = (),
    others: Kind | None = None,
) -> Table:
    """The table with its problems noted but not yet raised, so that the caller can add its own."""
    return table_of(find_table(source, columns, options, max_rows, others), options, max_rows=max_rows, unique=unique)


def table_of(layout: Layout, options: ReadOptions, *, max_rows: int, unique: Sequence[str] = ()) -> Table:
    cells = {column: list(map(itemgetter(n), layout.rows)) for n, column in enumerate(layout.columns.values())}
    values = convert(cells, options, layout.grid.delimiter)
    totals, doubts = find_totals(layout, values)
    unfit = {index for index, number in enumerate(layout.numbers) if number in layout.misshapen} - totals
    if len(layout.rows) - len(totals) > max_rows:
        raise too_many_rows(layout.grid.name, max_rows)
    skipped = totals | unfit | set(doubts)
    table = Table(layout, values, skipped)
    for index in unfit | set(doubts):
        number = layout.numbers[index]
        table.fault_row(number, layout.misshapen.get(number) or doubts[index])
    _note_merged_cells(table, layout)
    _note_repeats(table, [name for name in unique if name in table.values])
    for position, column in layout.columns.items():
        _note_faulty_cells(table, column)
        for index, doubt in doubts_about(column, cells[column], table.values[column.name]):
            options.warn(f"{table.cell(index, position)}: {doubt}")
    for position, qualifier in layout.qualifiers.items():
        remarks = _without(layout.remarks[position], skipped)
        for index, problem in qualifier.judge(remarks, table.values, layout.columns.values()):
            table.fault_at(index, position, problem)
    if signed := next((column for column in layout.columns.values() if column.nets_into), None):
        _net_sides(table, signed.nets_into)
    return table


def _net_sides(table: Table, name: str) -> None:
    """Long less short. Some exports give the short side a minus sign already, which is not taken twice."""
    longs, shorts = table.values.pop("long"), table.values.pop("short")
    nets = table.values.setdefault(name, [None] * len(longs))
    for index, (long, short, given) in enumerate(zip(longs, shorts, nets, strict=True)):
        net = (long or 0) - abs(short or 0)
        if long is None and short is None:
            if given is None:
                table.fault(index, "long", "is empty, and so is the short side")
        elif (long or 0) < 0:
            table.fault(index, "long", f"{long} is below zero; put a short position under short")
        elif given not in (None, net):
            table.fault(index, name, f"{given} is not long less short, which is {net}")
        else:
            nets[index] = net


def _without(items: list[Any], skipped: set[int]) -> list[Any]:
    return [item for index, item in enumerate(items) if index not in skipped] if skipped else items


def _note_faulty_cells(table: Table, column: Column) -> None:
    values = table.values[column.name]
    faulty = (Unreadable, type(None)) if column.required else Unreadable
    if not any(issubclass(kind, faulty) for kind in set(map(type, values))):
        return
    for index, value in enumerate(values):
        if isinstance(value, Unreadable):
            table.fault(index, column.name, value.cause)
            values[index] = None
        elif value is None and column.required:
            table.fault(index, column.name, "is empty")


def _note_merged_cells(table: Table, layout: Layout) -> None:
    """A merged cell shows its value in every row that it spans, but holds it only in the first."""
    tall = [(rows, positions) for rows, positions in layout.grid.merged if len(rows) > 1]
    indexes = {number: index for index, number in enumerate(table.numbers)} if tall else {}
    for rows, positions in tall:
        if rows[0] in indexes and rows[1] in indexes and (column := layout.columns.get(positions.start)):
            table.fault(indexes[rows[1]], column.name, "is merged with the cell above; give each row its own value")


def _note_repeats(table: Table, names: Sequence[str]) -> None:
    first: dict[tuple[Any, ...], int] = {}
    for index, key in enumerate(zip(*(table.values[name] for name in names), strict=True)):
        if first.setdefault(key, index) != index:
            parts = [part for part in key if part is not None]
            if parts and not any(isinstance(part, Unreadable) for part in parts):
                shown = " with ".join(quoted(str(part)) for part in parts)
                table.fault(index, names[0], f"{shown} is already in row {table.numbers[first[key]]}")
