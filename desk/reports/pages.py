"""A report as one HTML file, with its styles inside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from markupsafe import Markup

from desk.reports.document import Cell, Report, Shortfall, Table
from desk.reports.rendering import render, share
from rulebook.words import dollars, percent, spoken

_LONGEST_UNBROKEN = 20


@dataclass(frozen=True)
class _Column:
    header: str
    style: str
    cells: list[str]
    total: str


def as_html(report: Report) -> str:
    return render("report.html", report=report, shown=_shown, columns=_columns, kind=lambda block: type(block).__name__)


def _shown(cell: Cell) -> str:
    match cell:
        case Shortfall():
            return Markup('<strong class="shortfall">{}</strong>').format(cell)
        case Decimal():
            return dollars(cell)
        case Fraction():
            return percent(cell)
        case datetime():
            return spoken(cell)
        case int() if cell > 9999:
            return f"{cell:,}"
    return "" if cell is None else str(cell)


def _columns(table: Table) -> list[_Column]:
    """An empty column is left out."""
    rows = table.rows if table.brief is None else table.brief
    return [
        _Column(header, _style(cells), [_in_a_table(cell) for cell in cells], _shown(total))
        for header, cells, total in zip(table.headers, zip(*rows, strict=True), table.totals, strict=True)
        if any(cell is not None for cell in cells)
    ]


def _in_a_table(cell: Cell) -> str:
    return share(cell) if isinstance(cell, Fraction) else _shown(cell)


def _style(cells: Sequence[Cell]) -> str:
    if all(isinstance(cell, Decimal | Fraction | int | None) for cell in cells):
        return "figure"
    return "words" if any(isinstance(cell, str) and len(cell) > _LONGEST_UNBROKEN for cell in cells) else "short"
