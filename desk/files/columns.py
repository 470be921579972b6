"""The columns that a reader wants, and how they are found in a file's header."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

from desk.files.currencies import other_currency, other_pattern, own_name, own_pattern
from desk.files.grid import Cell, letters
from desk.files.source import quoted
from rulebook.words import currency_name

Kind = Literal["id", "text", "money", "number", "integer", "percent", "date", "flag"]
FIGURES = ("money", "number", "integer", "percent")

_UNIT = r"(?<=\w)\s*(?:[(\[]\s*(?:in )?(?:{0}|%)\s*[)\]]|[ _](?:in )?{0})$"
_SCALE = r"[(\[$].*|[ _](?:in )?(?:k|m|mm|mn|bn|000s?|thousands|millions|billions|{0})$"
_ENDINGS = {
    "id": ("id", "code", "no", "number"),
    "money": ("amount", "amt"),
    "percent": ("pct", "percent", "percentage"),
    "date": ("date", "on"),
}


@dataclass(frozen=True)
class Column:
    """A column that is not required may be absent or have empty cells."""

    name: str
    kind: Kind
    required: bool = True
    aliases: tuple[str, ...] = ()
    price_like: bool = False
    """A price or a rate, which often has three decimals: between commas, 1.234 is not over a thousand."""
    may_be_money: bool = False
    """A number that is an amount in some rows."""
    fallbacks: tuple[str, ...] = ()
    """Looser headers, of which the first is taken if the file has neither the name nor an alias."""
    signed: bool = False
    """A position's size. A side may give its sign, or it may be in two columns, long and short."""
    nets_into: str = ""
    """For those two columns, the name of the signed one."""
    small: bool = False
    """A percentage that is often under 1."""
    may_be_missing: bool = False
    """Words such as N/A stand for an empty cell."""

    def header_keys(self) -> set[str]:
        return {header_key(name) for name in (self.name, *self.aliases)}


def header_key(text: str) -> str:
    """What is left of a header without its case, spacing, punctuation, or a unit such as (USD) that changes nothing."""
    text = re.sub(_UNIT.format(own_pattern()), "", unicodedata.normalize("NFKC", text[:200]).casefold().strip())
    return "".join(filter(str.isalnum, text)) or text


def header_texts(cells: Sequence[Cell]) -> list[str]:
    return [cell if isinstance(cell, str) else cell.shown() for cell in cells]


def likeness(cells: Sequence[Cell], columns: Sequence[Column]) -> tuple[bool, int]:
    """How much a row looks like the header: whether it has every required column, and how many it has in all."""
    keys = {header_key(cell) for cell in cells if cell and isinstance(cell, str)}
    found = [column for column in columns if keys & column.header_keys()]
    return bool(found) and all(column in found for column in columns if column.required), len(found)


def with_sides(columns: Sequence[Column], headers: Sequence[str]) -> Sequence[Column]:
    """Where a header has both long and short, those are read in place of the signed column, or beside it."""
    keys = set(map(header_key, headers))
    for column in (column for column in columns if column.signed):
        sides = [
            Column(
                side, column.kind, required=False, aliases=_headers_of(side), may_be_missing=True, nets_into=column.name
            )
            for side in ("long", "short")
        ]
        if all(keys & side.header_keys() for side in sides):
            return [*(replace(each, required=False) if each is column else each for each in columns), *sides]
    return columns


def _headers_of(side: str) -> tuple[str, ...]:
    words = ("quantity", "qty", "position", "positions", "pos", "contracts", "shares")
    return (f"{side}s", *(f"{side} {word}" for word in words), *(f"{word} {side}" for word in words))


def match(
    headers: Sequence[str], columns: Sequence[Column], others: Kind | None
) -> tuple[dict[int, Column], list[str]]:
    """The column at each position that is to be read, and what is wrong with the header."""
    keys = [header_key(header) for header in headers]
    found: dict[int, Column] = {}
    problems = []
    for column in columns:
        places = _places(column, keys, columns)
        if len(places) > 1:
            twins = " and ".join(f"{letters(place)} ({headers[place]})" for place in places)
            problems.append(f"columns {twins} could each be {column.name!r}; rename or remove all but one")
        found |= dict.fromkeys(places, column)
        problems += filter(None, (_foreign(headers[place]) for place in places if column.kind in FIGURES))
    rest = {place: header for place, header in enumerate(headers) if header and place not in found}
    for column in columns:
        if column not in found.values() and (problem := _absence(column, [] if others else list(rest.values()))):
            problems.append(problem)
    first: dict[str, int] = {}
    for place, header in rest.items() if others else ():
        if (earlier := first.setdefault(unicodedata.normalize("NFC", header), place)) != place:
            problems.append(f"columns {letters(earlier)} and {letters(place)} are both headed {quoted(header)}")
        name = unicodedata.normalize("NFC", header)
        found[place] = Column(name, others or "text", required=False, price_like=others == "number")
    return dict(sorted(found.items())), problems


def _places(column: Column, keys: Sequence[str], columns: Sequence[Column]) -> list[int]:
    """A column's own name beats an alias, except between figures, where nothing is guessed."""
    own = header_key(column.name)
    if own in keys and column.kind not in FIGURES:
        accepted = {own}
    else:
        accepted = column.header_keys() - {header_key(other.name) for other in columns if other != column}
    if accepted.isdisjoint(keys):
        accepted = set([key for key in map(header_key, column.fallbacks) if key in keys][:1])
    return [place for place, key in enumerate(keys) if key in accepted]


def _plainly_names(key: str, column: Column) -> bool:
    """As Group code does `group`, and Adjustment amount does `adjustment`."""
    return any(key == known + ending for known in column.header_keys() for ending in _ENDINGS.get(column.kind, ()))


def _foreign(header: str) -> str | None:
    other = other_currency(header[:200])
    return other and f"{quoted(header)} names a unit, {other}; give the figures in {own_name()}"


def _absence(column: Column, unread: Sequence[str]) -> str | None:
    """An optional column under a misspelt header would be dropped in silence, so that is a problem too."""
    for header in unread if column.kind in FIGURES else ():
        if header_key(re.sub(_SCALE.format(other_pattern()), "", header[:200].lower())) in column.header_keys():
            plain = f"plain figures ({currency_name()} in full) under {column.name!r}"
            return _foreign(header) or f"{quoted(header)} names a unit; give {plain}"
    by_key = {header_key(header): header for header in unread}
    close = get_close_matches(header_key(column.name), by_key, n=1, cutoff=0.7 if column.required else 0.86)
    if close := close or [key for key in by_key if _plainly_names(key, column)]:
        return f"there is no column {column.name!r}, but one headed {quoted(by_key[close[0]])}; rename that one"
    return f"there is no column {column.name!r}" if column.required else None
