"""Files of marks, as they are stored."""

import csv
import io
from collections.abc import Mapping
from decimal import Decimal

from desk.files.writing import csv_bytes, unguarded

_HEADERS = ["series", "mark"]


def marks_to_bytes(marks: Mapping[str, Decimal]) -> bytes:
    return csv_bytes(_HEADERS, sorted(marks.items()))


def marks_from_bytes(data: bytes) -> dict[str, Decimal]:
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    if next(rows, None) != _HEADERS:
        raise ValueError("these bytes are not stored marks")
    return {unguarded(series): Decimal(mark) for series, mark in rows}
