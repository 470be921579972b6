"""Finding the rows whose words suggest a total. `totals.py` decides what each of them is."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from desk.files.layout import Layout
from desk.files.summaries import SUMMARY

_WORD = r"(?:grand[ -]?|sub[ -]?)?totals?|sum|summe|gesamt(?:summe)?|totaal|totale"
_MENTION = re.compile(rf"\b(?:{_WORD})\b", re.IGNORECASE)
ONLY_TOTAL = re.compile(rf"\W*(?:{_WORD})(?: ?\(.*\))?\W*", re.IGNORECASE)
"""Matches "Total" and "Grand total (USD):", but not "Total Securities LLC"."""


class Labels(NamedTuple):
    """Labels by their row's index."""

    strong: dict[int, str]
    """A word for a total, in a row that has no other id."""
    weak: dict[int, str]
    """All or Average in place of an id, or Total beside an id. These count only if the figures bear them out."""


def find_labels(layout: Layout, values: Mapping[str, Sequence[Any]]) -> Labels:
    columns = layout.columns.values()
    ids = [values[column.name] for column in columns if column.kind == "id"]
    strong: dict[int, str] = {}
    beside_an_id: dict[int, str] = {}
    for cells in (layout.leads, *(values[column.name] for column in columns if column.kind in ("id", "text"))):
        mentions = _mentions([cell for cell in cells if isinstance(cell, str)])
        for index, cell in enumerate(cells if mentions else ()):
            if not isinstance(cell, str) or cell not in mentions:
                continue
            if cell == "SUM" and ids and ids[0][index] not in (None, cell):
                continue  # Beside a member's id, SUM is a stock's symbol.
            if not has_own_id([column[index] for column in ids], cell):
                strong.setdefault(index, cell)
            elif ONLY_TOTAL.fullmatch(cell):
                beside_an_id.setdefault(index, cell)
    return Labels(strong, (_summary_words(ids[0], layout) if ids else {}) | beside_an_id)


def has_own_id(ids: Sequence[Any], label: str) -> bool:
    return label not in ids and any(isinstance(id_, str) for id_ in ids)


def _mentions(texts: Sequence[str]) -> set[str]:
    """The texts with a word for a total. Plain searches first spare most of them the slower pattern."""
    return set(filter(_MENTION.search, filter(_may_mention, texts))) if _may_mention(" ".join(texts)) else set()


def _may_mention(text: str) -> bool:
    return "tota" in (lower := text.lower()) or "sum" in lower or "gesamt" in lower


def _summary_words(ids: Sequence[Any], layout: Layout) -> dict[int, str]:
    cells = [id_ or lead for id_, lead in zip(ids, layout.leads, strict=True)]
    found = {cell for cell in dict.fromkeys(cells) if isinstance(cell, str) and SUMMARY.fullmatch(cell)}
    return {index: str(cell) for index, cell in enumerate(cells if found else ()) if cell in found}
