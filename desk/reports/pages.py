"""A report as one HTML file, with its styles inside it."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from desk.reports.document import Cell, Report, Row
from desk.reports.rendering import render
from rulebook.calendar import spoken
from rulebook.money import dollars, percent


def as_html(report: Report) -> str:
    return render("report.html", report=report, shown=_shown, styles=_styles, kind=lambda block: type(block).__name__)


def _shown(cell: Cell) -> str:
    match cell:
        case Decimal():
            return dollars(cell)
        case Fraction():
            return percent(cell)
        case datetime():
            return spoken(cell)
    return "" if cell is None else str(cell)


def _styles(rows: Sequence[Row]) -> list[str]:
    """Each column's class."""
    return [_style([cell for cell in column if cell is not None]) for column in zip(*rows, strict=True)]


def _style(cells: Sequence[Cell]) -> str:
    if all(isinstance(cell, Decimal | Fraction | int) for cell in cells):
        return "figure"
    return "short" if all(not isinstance(cell, str) or len(cell) <= 20 for cell in cells) else "words"
