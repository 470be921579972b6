"""A report as an XLSX workbook. Figures are number cells, and text is never a formula or a link."""

import io
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

import xlsxwriter

from desk.explain import Explanation
from desk.reports.document import Cell, Facts, Report, Row, Shortfall, Table
from rulebook.words import currency_name, house_time, spoken, zone_name

_FIRST_ROW = 3
_LARGEST_EXACT = Decimal(10) ** 13
"""A spreadsheet keeps 15 digits, so a larger amount would lose cents. It is written as text."""
_FORMATS: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 13},
    "header": {"bold": True, "bottom": 1, "bg_color": "#E8ECF1"},
    "text": {"num_format": "@", "text_wrap": True},
    "shortfall": {"num_format": "@", "bold": True, "font_color": "#9C1C12", "bg_color": "#FDE7E4"},
    "whole": {"num_format": "0"},
    "money": {"num_format": "#,##0.00"},
    "share": {"num_format": "0.0000%"},
    "day": {"num_format": "yyyy-mm-dd"},
    "moment": {"num_format": "yyyy-mm-dd hh:mm:ss"},
}


def as_xlsx(report: Report) -> bytes:
    sheets: dict[str, tuple[list[str], list[Row]]] = {}
    for table in _tables(report):
        _, rows = sheets.setdefault(table.sheet, ([*table.keys, *table.headers], []))
        rows.extend([*table.keys.values(), *row] for row in table.rows)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": report.marked_title} | ({} if report.source else {"created": report.fund.now}))
        formats = {name: book.add_format(style | {"valign": "top"}) for name, style in _FORMATS.items()}
        for name, (headers, rows) in sheets.items():
            if rows:
                _fill(book.add_worksheet(name), report, headers, rows, formats)
    return buffer.getvalue()


def _tables(report: Report) -> Iterator[Table]:
    for block in (block for blocks in report.sections.values() for block in blocks):
        match block:
            case Table():
                yield block
            case Facts():
                yield Table(block.sheet, "", ("Item", "Value"), block.rows, block.keys)
            case Explanation():
                headers = ("Step", "Rule", "Item", "Formula or words", "Value")
                yield Table("Explanations", "", headers, list(_working(block)), {"Entry": block.entry})


def _working(explanation: Explanation) -> Iterator[Row]:
    yield "Summary", None, explanation.title, explanation.summary, explanation.charged
    for step in explanation.steps:
        rows: list[Row] = [("In words", step.text, None)] if step.text else []
        rows += [(given.label, None, given.value if given.amount is None else given.amount) for given in step.inputs]
        rows += [(line.label, line.formula, line.value if line.amount is None else line.amount) for line in step.lines]
        rows += [(f"Reading {reading.id}", reading.text, None) for reading in step.readings]
        yield from ((step.title, step.rule, *row) for row in rows)


def _fill(sheet: Any, report: Report, headers: Sequence[str], rows: Sequence[Row], formats: dict[str, Any]) -> None:
    fund = report.fund
    sheet.write_string(0, 0, report.marked_title, formats["title"])
    units = f"Amounts are {currency_name()}, and times {zone_name()}."
    about = report.about or f"Fund {fund.id}, as of {spoken(fund.now)}."
    sheet.write_string(1, 0, f"{about} {units}")
    for column, header in enumerate(headers):
        sheet.write_string(_FIRST_ROW, column, header, formats["header"])
        widest = max(len(header), *(_width(row[column]) for row in rows))
        sheet.set_column(column, column, min(70, widest) + 4)
    for index, row in enumerate(rows, _FIRST_ROW + 1):
        for column, cell in enumerate(row):
            _write(sheet, index, column, cell, formats)
    sheet.freeze_panes(_FIRST_ROW + 1, 0)
    sheet.autofilter(_FIRST_ROW, 0, _FIRST_ROW + len(rows), len(headers) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0, _FIRST_ROW)


def _width(cell: Cell) -> int:
    return len(f"{cell:,}" if isinstance(cell, Decimal) else str(cell)[: 70 if isinstance(cell, str) else 16])


def _write(sheet: Any, row: int, column: int, cell: Cell, formats: dict[str, Any]) -> None:
    match cell:
        case None | "":
            pass
        case Decimal() if abs(cell) < _LARGEST_EXACT:
            sheet.write_number(row, column, cell, formats["money"])
        case Fraction():
            sheet.write_number(row, column, float(cell), formats["share"])
        case int():
            sheet.write_number(row, column, cell, formats["whole"])
        case datetime():
            sheet.write_datetime(row, column, house_time(cell).replace(tzinfo=None), formats["moment"])
        case date():
            sheet.write_datetime(row, column, cell, formats["day"])
        case Shortfall():
            sheet.write_string(row, column, str(cell), formats["shortfall"])
        case str() if cell.startswith("<r>") and cell.endswith("</r>"):
            # XlsxWriter would take this for its own rich text and copy it unescaped. As two runs, it is escaped.
            sheet.write_rich_string(row, column, cell[:1], formats["text"], cell[1:], formats["text"])
        case _:
            sheet.write_string(row, column, str(cell), formats["text"])
