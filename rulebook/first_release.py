"""Reading the figures that the first release stored, which are sentences and not facts."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from pydantic_core import to_jsonable_python

from rulebook.approval import Figures
from rulebook.facts import bare

_AMOUNT = re.compile(r"(−?)\$([\d,]+\.\d\d)|^(-?)(\d+\.\d\d)$")
"""An amount in one of that release's sentences, or as the value of a fact."""


def has_same_amounts(shown: Figures, today: Figures) -> bool:
    """Whether every amount that an approver was shown still stands. Today's figures may have further lines."""
    before, now = (Counter(_amounts(bare(to_jsonable_python([f.title, f.lines])))) for f in (shown, today))
    return before <= now and shown.tables == today.tables


def _amounts(json: Any) -> Iterator[Decimal]:
    if isinstance(json, str):
        for found in _AMOUNT.finditer(json):
            if amount := Decimal((found[2] or found[4]).replace(",", "")):
                yield -amount if found[1] or found[3] else amount
    elif isinstance(json, list | dict):
        for item in json.values() if isinstance(json, dict) else json:
            yield from _amounts(item)
