"""Our reader of workbooks, held against two libraries on seeded workbooks from two writers."""

import io
import random
import zipfile
from datetime import date, datetime, timedelta

import openpyxl
import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from python_calamine import CalamineWorkbook

from desk.files.dates import stored_date
from desk.files.workbook import workbook_grids

ROWS, WIDTH = 40, 5
DATE_FORMATS = ("yyyy-mm-dd", "m/d/yy", "d-mmm-yy", "dd.mm.yyyy hh:mm:ss", "[$-409]mmmm d, yyyy")
NUMBER_FORMATS = ("General", "#,##0.00", "0.00E+00", '0 "days"', "#,##0;[Red](#,##0)", "0.0%")


def drawn(draw):
    """A value and its format. A list is a text in runs."""
    words = ["".join(draw.choices("AbZ09é€株&<>'_x", k=draw.randint(1, 6))) for _ in range(3)]
    moment = datetime(1950, 1, 1) + timedelta(days=draw.randrange(40_000))  # noqa: DTZ001
    return draw.choice(
        [
            (" ".join(words), None),
            (words, None),
            (draw.randint(-(10**12), 10**12), draw.choice(NUMBER_FORMATS)),
            (round(draw.uniform(-1e6, 1e6), draw.randint(0, 8)), draw.choice(NUMBER_FORMATS)),
            (moment + timedelta(seconds=draw.choice([0, 1, 43_200, 86_399])), draw.choice(DATE_FORMATS)),
            (moment - timedelta(microseconds=draw.randint(1, 50)), draw.choice(DATE_FORMATS)),
            (draw.random() < 0.5, None),
        ]
    )


def by_xlsxwriter(cells, file, *, inline, from_1904):
    with xlsxwriter.Workbook(file, {"constant_memory": inline, "date_1904": from_1904}) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        for (row, column), (value, code) in cells.items():
            if isinstance(value, list):
                sheet.write_rich_string(row, column, value[0], bold, value[1], value[2])
            else:
                sheet.write(row, column, value, book.add_format({"num_format": code}) if code else None)


def by_openpyxl(cells, file, *, inline, from_1904):
    book = openpyxl.Workbook()
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for (row, column), (value, code) in cells.items():
        if isinstance(value, list):
            value = CellRichText(value[0], TextBlock(InlineFont(b=True), value[1]), value[2])
        book.active.cell(row + 1, column + 1, value).number_format = code or "General"
    book.save(file)


def with_plain_first_runs(data):
    """Some programs write a text's first run as plain text."""
    source, target = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(target, "w") as archive:
        for name in source.namelist():
            text = source.read(name).decode()
            for holder in ("si", "is"):
                head, *rest = text.split(f"<{holder}><r>")
                text = f"<{holder}>".join([head, *(piece.replace("</r>", "", 1) for piece in rest)])
            archive.writestr(name, text)
    return target.getvalue()


def ours(cell):
    if isinstance(cell, str):
        return cell
    return stored_date(cell) if cell.shows == "date" else float(cell.value())


def theirs(value):
    if isinstance(value, datetime):
        return value.date()
    return str(value).upper() if isinstance(value, bool) else value if isinstance(value, str | date) else float(value)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("writer", [by_xlsxwriter, by_openpyxl])
def test_every_cell_is_what_both_libraries_read(writer, seed):
    draw, file = random.Random(seed), io.BytesIO()
    cells = {(row, column): drawn(draw) for row in range(ROWS) for column in range(WIDTH)}
    writer(cells, file, inline=seed % 2 == 1, from_1904=seed > 1)
    for data in (file.getvalue(), with_plain_first_runs(file.getvalue())):
        read = [[ours(cell) for cell in row] for _, row in workbook_grids(data, "book.xlsx", None)[0].lines]
        assert len(read) == ROWS
        assert read == [[*map(theirs, row)] for row in openpyxl.load_workbook(io.BytesIO(data)).active.values]
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0)
        assert read == [[*map(theirs, row)] for row in sheet.to_python()]
