"""The one CSV writer. Users' text stays text when a spreadsheet opens the file."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain

# Apostrophes already in front are part of the pattern, so that taking one off always restores the text.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")


def csv_bytes(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """A table as UTF-8 with the byte-order mark that Excel needs.

    Text that could run as a formula gets an apostrophe in front, so pass figures as Decimal or int, not as text.
    """
    buffer = io.StringIO()
    csv.writer(buffer).writerows(
        [cell if type(cell) is int else _text(cell) for cell in row] for row in chain([headers], rows)
    )
    return buffer.getvalue().encode("utf-8-sig")


def _text(cell: object) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    text = "" if cell is None else str(cell)
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """The text without the apostrophe that `csv_bytes` put in front."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
