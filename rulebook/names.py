"""Names that a reader would take for one another, by Unicode's table of confusable characters (UTS #39)."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from rulebook.approval import plain_name, same_person

_DIRECTION_MARK = "\u200e"


def look_alike(first: str, second: str) -> bool:
    """True of one person's name too, however it is spelt."""
    return same_person(first, second) or not _outlines(first).isdisjoint(_outlines(second))


def imitated(name: str, known: Iterable[str]) -> str | None:
    """Another person's name that this one only looks like."""
    return next((other for other in known if look_alike(name, other) and not same_person(name, other)), None)


def outline(name: str) -> str:
    """The name with each character replaced by the one that stands for all those of its shape."""
    for _ in range(2):  # a small letter can be confusable where its capital is not
        name = plain_name("".join(map(_shape, unicodedata.normalize("NFKD", name))))
    return name


@lru_cache(maxsize=16384)
def _outlines(name: str) -> frozenset[str]:
    """Case makes no difference to a name, but a capital I looks like a small L and a small i does not."""
    return frozenset({outline(name), outline(name.casefold())})


@lru_cache(maxsize=4096)
def _shape(character: str) -> str:
    """The table leads from each character to the one that stands for it, and from that one back to them all."""
    # Steps are recomputed with this table, so its release is pinned exactly. A later one needs a new revision.
    from confusable_homoglyphs.confusables import confusables_data as table

    like = table.get(character) or table.get(f"{_DIRECTION_MARK}{character}{_DIRECTION_MARK}") or []
    if len(like) != 1:
        return character
    other: str = like[0]["c"].strip(_DIRECTION_MARK)
    return other if len(table[like[0]["c"]]) > 1 else min(character, other)
