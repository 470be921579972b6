"""Finding the table in a file: its sheet or delimiter, its header, and the rows under it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from desk.errors import InputError
from desk.files.columns import FIGURES, Column, Kind, header_texts, likeness, match, with_sides
from desk.files.delimited import text_grids
from desk.files.grid import MAX_CELLS, Cell, Grid, Line, letters
from desk.files.qualifiers import Qualifier, find_qualifiers
from desk.files.source import MEGABYTE, ReadOptions, Source, quoted, read_bytes
from desk.files.text import decode
from desk.files.units import unit_problems
from desk.files.validation import refusal
from desk.files.workbook import workbook_grids

MAX_FILE = 100 * MEGABYTE
HEADER_WITHIN = 50
SPARE_ROWS = 50
"""Room above the row limit for totals and notes, which do not count."""

_BEFORE_COMMA = re.compile(r"[-−+($€£ ]*[\d.]+")
_AFTER_COMMA = re.compile(r"\d+(?:\.\d+)?[ %)]*")
_STRAY_PIECE = re.compile(r"000(?:\.\d+)?\)?|\d{3}\.\d\d\)?|[-−($€£]+[\d.]+\)?")
_SPLIT = "a number's comma may have split it in two; put such a number in quotes, or write it without commas"


@dataclass
class Layout:
    """The rows under a header, each cut down to the columns that are read."""

    grid: Grid
    headers: list[str]
    columns: dict[int, Column]
    qualifiers: dict[int, Qualifier]
    remarks: dict[int, list[str]] = field(default_factory=dict)
    """The cells under each of the qualifiers."""
    numbers: list[int] = field(default_factory=list)
    rows: list[tuple[Cell, ...]] = field(default_factory=list)
    leads: list[Cell] = field(default_factory=list)
    """Each row's first cell that is not empty, where a total's label would be."""
    misshapen: dict[int, str] = field(default_factory=dict)
    """Why a row does not fit the header, by its number."""


def find_table(
    source: Source, columns: Sequence[Column], options: ReadOptions, max_rows: int, others: Kind | None
) -> Layout:
    tops = tops_of(source, options)
    for top in tops:
        top.find_header(columns)
    wanted = ", ".join(column.name + ("" if column.required else " (optional)") for column in columns)
    top = choose(tops, source.name, f"none of the first {HEADER_WITHIN} rows is a header with the columns {wanted}")
    cells = top.lines[top.header][1]
    headers = header_texts(cells)
    found, problems = match(headers, with_sides(columns, headers), others)
    body = (line for line in top.body() if line[1] != cells)
    return lay_out(top, headers, found, problems, body, max_rows, named_only=others is None)


def tops_of(source: Source, options: ReadOptions) -> list["Top"]:
    data = read_bytes(source, MAX_FILE)
    if data.startswith(b"PK\x03\x04"):
        return list(map(Top, workbook_grids(data, source.name, options.sheet)))
    return list(map(Top, text_grids(decode(data, source.name, options.encoding), source.name)))


def lay_out(
    top: "Top",
    headers: list[str],
    found: dict[int, Column],
    problems: Sequence[str],
    body: Iterator[Line],
    max_rows: int,
    *,
    named_only: bool,
) -> Layout:
    """`problems` are the header's."""
    problems = [f"{top.grid.name}, row {top.lines[top.header][0]}: {problem}" for problem in problems]
    problems += unit_problems(top.grid.name, top.lines[: top.header], found.values())
    if problems:
        raise refusal(top.grid.name, problems)
    layout = Layout(top.grid, headers, found, find_qualifiers(headers, found, top.lines[top.header + 1 :]))
    _gather(layout, body, max_rows, named_only=named_only)
    return layout


def too_many_rows(name: str, max_rows: int) -> InputError:
    return InputError(f"{name}: has more than the limit of {max_rows:,} rows")


class Top:
    """The first rows of a grid, and the one among them that is most like the header."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.lines: list[Line] = []
        self.failure: InputError | None = None
        try:
            for line in islice(grid.lines, HEADER_WITHIN):
                self.lines.append(line)
        except InputError as error:
            if grid.sheet:
                raise
            self.failure = error  # It matters only if this turns out to be the file's delimiter.
        self.header = 0
        self.score = (False, 0, 0)
        """Whether the header has all that is needed, how many known columns it has, and its width."""

    def find_header(self, columns: Sequence[Column]) -> None:
        scores = [likeness(cells, columns) for _, cells in self.lines]
        self.header = max(range(len(scores)), key=lambda row: (scores[row], self._width(row)), default=0)
        self.score = (*scores[self.header], self._width(self.header)) if scores else (False, 0, 0)

    def _width(self, row: int) -> int:
        return sum(map(bool, self.lines[row][1]))

    def body(self) -> Iterator[Line]:
        if self.failure:
            raise self.failure
        return chain(self.lines[self.header + 1 :], self.grid.lines)


def choose(tops: Sequence[Top], name: str, missing: str) -> Top:
    if len(sheets := [quoted(top.grid.sheet) for top in tops if top.grid.sheet and top.score[0]]) > 1:
        raise InputError(f"{name}: the sheets {' and '.join(sheets)} each have the columns; name one with --sheet")
    best = max(tops, key=lambda top: top.score, default=None)
    if best and best.score[1]:
        return best
    if tops and tops[0].failure:
        raise tops[0].failure
    if not any(top.lines for top in tops):
        raise InputError(f"{name}: is empty")
    raise InputError(f"{name}: {missing}")


def _gather(layout: Layout, lines: Iterator[Line], max_rows: int, *, named_only: bool) -> None:
    places, width, name = list(layout.columns), len(layout.headers), layout.grid.name
    shape, seen = _Shape(layout, named_only), 0
    notes: list[Line] = []
    layout.remarks = {place: [] for place in layout.qualifiers}
    for count, (number, cells) in enumerate(lines):
        if count >= max_rows + SPARE_ROWS:
            raise too_many_rows(name, max_rows)
        if (seen := seen + max(width, len(cells))) > MAX_CELLS:
            raise InputError(f"{name}: has more than the limit of {MAX_CELLS:,} cells")
        shape.check(number, cells)
        if (notes or (layout.numbers and number > layout.numbers[-1] + 1)) and len(places) > 1 and _is_sentence(cells):
            notes.append((number, cells))
        else:
            notes.clear()
        padded = cells + [""] * (width - len(cells)) if len(cells) < width else cells
        layout.numbers.append(number)
        layout.rows.append(tuple([padded[place] for place in places]))
        layout.leads.append(cells[0] or next(filter(None, cells)))
        for place, remarks in layout.remarks.items():
            remarks.append(cell if isinstance(cell := padded[place], str) else cell.shown())
    shape.finish()
    if notes:
        if problems := unit_problems(name, notes, layout.columns.values()):
            raise refusal(name, problems)
        del layout.numbers[-len(notes) :], layout.rows[-len(notes) :], layout.leads[-len(notes) :]
        layout.remarks = {place: remarks[: -len(notes)] for place, remarks in layout.remarks.items()}


def _is_sentence(cells: Sequence[Cell]) -> bool:
    """Words alone in a row. At the foot of the file, after an empty row, they are a note."""
    return not any(cells[1:]) and isinstance(cells[0], str) and bool(re.search(r"[^\W\d]{2}:? +\S", cells[0]))


class _Shape:
    """Finds rows whose cells are not under their own headers, as when 27,6 stands unquoted between commas."""

    def __init__(self, layout: Layout, named_only: bool) -> None:
        self.layout, self.width = layout, len(layout.headers)
        self.named = max(place for place, header in enumerate(layout.headers) if header) + 1
        commas = layout.grid.delimiter == ","
        self.figures = [place for place, column in layout.columns.items() if commas and column.kind in FIGURES]
        self.texts = [place for place, column in layout.columns.items() if column.kind == "text"]
        self.after_figures = [place for place in self.texts if place - 1 in self.figures]
        self.unnamed = [] if named_only else [place for place, header in enumerate(layout.headers) if not header]
        self.named_only = named_only
        last = layout.columns.get(self.named - 1)
        self.spills = bool(last and last.required)  # Any shift would push a value past the last header.
        self.shortest = self.width
        self.suspects: dict[int, int] = {}

    def check(self, number: int, cells: Sequence[Cell]) -> None:
        misshapen, size = self.layout.misshapen, len(cells)
        if size > self.named and any(cells[self.named :]):
            if self._may_be_split(cells):
                misshapen[number] = f"has more cells than the header: {_SPLIT}"
            elif (self.layout.grid.delimiter and size > self.width) or not self.named_only:
                misshapen[number] = "has more cells than the header; give every column a header"
        elif self.unnamed and (stray := [place for place in self.unnamed if place < size and cells[place]]):
            if stray[-1] > min(self.layout.columns):  # Before the first column it is only a row counter.
                misshapen[number] = f"has a value in column {letters(stray[-1])}, which has no header"
        elif self.figures and not self.spills:
            self.shortest = min(self.shortest, size)
            if size > self.width or self._has_stray_piece(cells):
                if self._may_be_split(cells):
                    misshapen[number] = _SPLIT
            elif self._ends_in_unread_figure(cells) and self._may_be_split(cells):
                self.suspects[number] = size

    def finish(self) -> None:
        """Where rows leave off their empty cells, a split number makes a row longer than its neighbours."""
        self.layout.misshapen |= {number: _SPLIT for number, size in self.suspects.items() if size > self.shortest}

    def _may_be_split(self, cells: Sequence[Cell]) -> bool:
        return any(
            _BEFORE_COMMA.fullmatch(str(cells[place])) and _AFTER_COMMA.fullmatch(str(cells[place + 1]))
            for place in self.figures
            if place + 1 < len(cells)
        )

    def _has_stray_piece(self, cells: Sequence[Cell]) -> bool:
        for place in self.after_figures:  # noqa: SIM110, as a generator in every row slows a large file
            if place < len(cells) and _STRAY_PIECE.fullmatch(str(cells[place])):
                return True
        return False

    def _ends_in_unread_figure(self, cells: Sequence[Cell]) -> bool:
        last = len(cells) - 1
        worded = last in self.texts or last not in self.layout.columns
        return worded and bool(_AFTER_COMMA.fullmatch(str(cells[last]).lstrip("-−($€£")))
