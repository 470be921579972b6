"""What a table may well mean, but is more often a slip. It is read as written, with a warning."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from desk.files.columns import Column
from desk.files.source import quoted

_MOST = 20


def doubts_about(column: Column, cells: Sequence[Any], values: Sequence[Any]) -> Iterator[tuple[int, str]]:
    """The index of a row, and the doubt about it."""
    if column.kind == "id":
        yield from islice(_twins(values), _MOST)
    elif column.kind == "percent" and not column.small:
        yield from _fractions(cells, values)


def _twins(ids: Sequence[str | None]) -> Iterator[tuple[int, str]]:
    first: dict[str, str] = {}
    for name in filter(None, dict.fromkeys(ids)):
        if (earlier := first.setdefault("".join(name.casefold().split()), name)) != name:
            text = f"{quoted(name)} and {quoted(earlier)} differ only in case or spacing, and are taken as two ids"
            yield ids.index(name), f"{text}; spell them alike if they are one"


def _fractions(cells: Sequence[Any], shares: Sequence[Any]) -> Iterator[tuple[int, str]]:
    sizes = [abs(share) for share in set(shares) if share]
    texts = (cell if isinstance(cell, str) else getattr(cell, "format", "") for cell in cells)
    if sizes and min(sizes) < 1 >= max(sizes) and not any("%" in text for text in texts):
        index, share = next((index, share) for index, share in enumerate(shares) if share)
        yield index, f"{share} is read as {share}%; if the column holds fractions, write {share.scaleb(2):f}%"
