"""A sample of every kind of table, saved in every form that people bring, reads as the clean file does."""

import csv
import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from desk.cli.starting_files import TABLES
from desk.files.columns import FIGURES
from tests.desk.files.saving import read, workbook


def total_row(columns, rows):
    sums = [sum(row[i] or 0 for row in rows) if c.kind in FIGURES else None for i, c in enumerate(columns)]
    return ["Total", *sums[1:]]


SHAPES = {
    "clean": lambda c, head, rows: [head, *rows],
    "a title": lambda c, head, rows: [["Made-up report, for a drill"], ["As of", "today"], [], head, *rows],
    "empty rows": lambda c, head, rows: [[], head, [], rows[0], [None] * len(head), *rows[1:], [], []],
    "a totals row": lambda c, head, rows: [head, *rows, [], total_row(c, rows)],
    "a note at the foot": lambda c, head, rows: [head, *rows, [], ["Printed by the back office"]],
    "a repeated header": lambda c, head, rows: [head, rows[0], head, *rows[1:]],
    "spaced capitals": lambda c, head, rows: [[f" {name.upper().replace('_', ' ')} " for name in head], *rows],
    "another order": lambda c, head, rows: [row[::-1] for row in [head, *rows]],
    "a margin on the left": lambda c, head, rows: [[None, *row] for row in [head, *rows]],
    "extra columns": lambda c, head, rows: [["Line", *head, "Remark"], *([7, *row, "ok, seen"] for row in rows)],
}
SPELLINGS = {
    "dollars": {"money": lambda v: f"{'-' if v < 0 else ''}${abs(v):,.2f}"},
    "brackets": dict.fromkeys(("money", "integer"), lambda v: f"({-v:,.2f})" if v < 0 else f"{v:,.2f}"),
    "a Unicode minus": dict.fromkeys(FIGURES, lambda v: str(v).replace("-", "−")),
    "a trailing minus": dict.fromkeys(FIGURES, lambda v: f"{-v}-" if v < 0 else v),
    "thousands": dict.fromkeys(FIGURES, lambda v: f"{v:,}"),
    "per cent signs": {"percent": lambda v: f"{v}%"},
    "guarded ids": {"id": lambda v: f'="{v}"'},
    **{
        pattern: {"date": lambda v, pattern=pattern: v.strftime(pattern)}
        for pattern in (
            *("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%d%b%Y"),
            *("%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT16:00:00Z", "%m/%d/%Y 4:00 PM"),
        )
    },
}
EUROPEAN = dict.fromkeys(FIGURES, lambda v: f"{v:,}".translate(str.maketrans(",.", ".,")))
FORMATTED = {
    "id": lambda v: (int(v), "00000") if v.isdigit() else v,
    "money": lambda v: (v, '_($* #,##0.00_);[Red]_($* (#,##0.00);_($* "-"??_)'),
    "percent": lambda v: (float(v) / 100, "0.0%"),
    "date": lambda v: (v, "m/d/yy"),
}
TYPES = {"id": str, "text": str, "integer": int, "date": date.fromisoformat, "flag": "yes".__eq__}


class Saved:
    """A sample, with its values worked out apart from the reader."""

    def __init__(self, sample):
        self.sample = sample
        self.head, *lines = (line.strip().split(",") for line in sample.text.splitlines())
        self.columns = sample.table()[0]
        kinds = [TYPES.get(column.kind, Decimal) for column in self.columns]
        self.rows = [[kind(t) if t else None for kind, t in zip(kinds, line, strict=True)] for line in lines]

    def spelt(self, spelling):
        writers = [spelling.get(column.kind, lambda v: v) for column in self.columns]
        rows = ([v if v is None else write(v) for write, v in zip(writers, row, strict=True)] for row in self.rows)
        return [self.head, *rows]

    def reads_the_same(self, data):
        expected = [{k: v for k, v in zip(self.head, row, strict=True) if v is not None} for row in self.rows]
        return read(data, self.sample.columns, others=self.sample.others) == expected


def text(rows, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **dialect).writerows(rows)
    return buffer.getvalue()


@pytest.fixture(params=TABLES, scope="module")
def saved(request):
    return Saved(TABLES[request.param])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_the_encoding_changes_nothing(saved, encoding):
    assert saved.reads_the_same(text([["Société – relevé"], *saved.spelt({})]).encode(encoding))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_delimiters_and_line_ends_change_nothing(saved, delimiter, end):
    assert saved.reads_the_same(text(saved.spelt({}), delimiter=delimiter, lineterminator=end))


@pytest.mark.parametrize("first_line", ["", "sep=;\r\n"])
def test_semicolons_and_decimal_commas_change_nothing(saved, first_line):
    assert saved.reads_the_same(first_line + text(saved.spelt(EUROPEAN), delimiter=";"))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_spelling_of_values_changes_nothing(saved, spelling):
    assert saved.reads_the_same(text(saved.spelt(SPELLINGS[spelling])))


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("kind", "shape"),  # In a wide table every column is data, so none is extra.
    [(kind, shape) for kind in TABLES for shape in SHAPES if shape != "extra columns" or not TABLES[kind].others],
)
def test_the_layout_changes_nothing(kind, shape, form):
    saved = Saved(TABLES[kind])
    rows = SHAPES[shape](saved.columns, saved.head, saved.rows)
    dated = [[(cell, "d-mmm-yy") if isinstance(cell, date) else cell for cell in row] for row in rows]
    assert saved.reads_the_same(text(rows) if form == "csv" else workbook(dated))


def test_a_workbook_is_read_by_its_formats(saved):
    assert saved.reads_the_same(workbook([["Cover"]], Data=saved.spelt(FORMATTED)))


@pytest.mark.parametrize("epoch", [openpyxl.utils.datetime.WINDOWS_EPOCH, openpyxl.utils.datetime.MAC_EPOCH])
def test_another_programs_workbook_reads_the_same_in_either_date_system(saved, epoch):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch
    for row in saved.spelt({}):
        book.active.append(row)
    book.save(buffer)
    assert saved.reads_the_same(buffer.getvalue())
