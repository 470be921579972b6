"""Small files for the reader's tests."""

import io

import pytest
import xlsxwriter

from desk.errors import InputError
from desk.files import ReadOptions, Upload, read_table
from desk.files.kinds import BID_COLUMNS


def workbook(rows, **more_sheets) -> bytes:
    """A cell is a value, (value, number format), or (formula, number format, stored result)."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for title, lines in {"First": rows, **more_sheets}.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(lines):
                for column, cell in enumerate(cells):
                    value, code, *result = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(row, column, value, book.add_format({"num_format": code}), *result)
    return buffer.getvalue()


def read(data, columns=BID_COLUMNS, *, options=None, **more):
    upload = Upload("f", data.encode() if isinstance(data, str) else data)
    return [row.values for row in read_table(upload, columns, options or ReadOptions(), **more)]


def refused(*arguments, **more) -> str:
    with pytest.raises(InputError) as error:
        read(*arguments, **more)
    return str(error.value)
