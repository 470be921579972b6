"""Filling a fact's values into the template of its kind.

In a template, `{name}` is a value, and `[...]` is a part that is left out unless every value in it is there. A value
can have one of these after a colon:

    $  an amount        %  a share of one        #  a plain number        @  a time
    ^  with a capital   ,  a whole list          ;  the same, with semicolons      |  the same, with "or"
    ?  nothing, but the part needs this value    -  nothing, but the part needs this value to be absent
    >  a list of steps, one after another       _  a list of sentences      +  the terms of a sum
    !  the end of a day, with its time zone
    /ONE/MANY  the first words for a list of one, and otherwise the second
    =GROUP  the words of the kind GROUP.VALUE

A house's wording changes a template's own words, and a value named `rule`. It changes no other value.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from rulebook.wording import Wording
from rulebook.words import (
    accounts,
    answers,
    auctions,
    banking,
    clauses,
    estate,
    figures,
    house,
    journal,
    layers,
    limits,
    notices,
    nscc,
    open_book,
    permissions,
    progress,
    refusals,
    resorts,
    revisions,
    risk,
    running,
    settlement,
    signers,
    sizing,
    slips,
    stages,
    sweeps,
)
from rulebook.words.formats import dollars, end_of, listed, percent, spoken
from rulebook.words.style import current_house

CATALOGUES = (
    accounts,
    house,
    answers,
    auctions,
    banking,
    clauses,
    slips,
    estate,
    figures,
    journal,
    layers,
    limits,
    notices,
    nscc,
    open_book,
    permissions,
    progress,
    refusals,
    resorts,
    revisions,
    risk,
    running,
    signers,
    settlement,
    sizing,
    stages,
    sweeps,
)
WORDING: dict[str, str] = {kind: words for catalogue in CATALOGUES for kind, words in catalogue.WORDS.items()}
VALUE = re.compile(r"\{(\w+)(?::([^}]+))?\}")
OPTIONAL = re.compile(r"\[([^]]*)\]")
_SLIPS = (KeyError, ValueError, ArithmeticError, TypeError)


def is_fact(json: Any) -> bool:
    """No map by member has this shape, whatever the members are called, because its values are all of one type."""
    return type(json) is dict and type(json.get("fact")) is str and type(json.get("values")) is dict


def say(kind: str, values: Mapping[str, Any] | None = None) -> str:
    """A slip in a template must not stop a fund from answering, so it gives the bare facts instead."""
    values = values or {}
    wording = current_house().wording
    if wording is not None:
        if isinstance(values.get("rule"), str):
            values = {**values, "rule": wording.cite(values["rule"])}
        if kind in wording.templates:
            with suppress(*_SLIPS):  # the house may have written it for the values of another release
                return _filled(wording.templates[kind], values, wording)
    try:
        return _filled(WORDING[kind], values, wording)
    except _SLIPS:
        return unworded(kind, values)


def _filled(template: str, values: Mapping[str, Any], wording: Wording | None) -> str:
    first, rest = _pieces(template, tuple(values), wording)
    return "".join([first, *(_shown(values, name, form) + words for name, form, words in rest)]).strip()


def unworded(kind: str, values: Mapping[str, Any]) -> str:
    return " ".join([kind, *(f"{name}={value}" for name, value in values.items())])


@lru_cache(maxsize=4096)
def _pieces(
    template: str, names: tuple[str, ...], wording: Wording | None
) -> tuple[str, list[tuple[str, str | None, str]]]:
    """Its opening words, and then each value's name and form with the words that follow it."""
    first, *rest = VALUE.split(OPTIONAL.sub(lambda part: part[1] if _applies(part[1], names) else "", template))
    cite = str if wording is None else wording.cite
    return cite(first), list(zip(rest[::3], rest[1::3], map(cite, rest[2::3]), strict=True))


def _applies(part: str, names: tuple[str, ...]) -> bool:
    return all((name in names) != (form == "-") for name, form in VALUE.findall(part))


def _shown(values: Mapping[str, Any], name: str, form: str | None) -> str:
    if form in ("?", "-"):
        return ""
    if form and form.startswith("/"):
        return form.split("/")[1 if len(values[name]) == 1 else 2]
    if form and form.startswith("="):
        return say(f"{form[1:]}.{values[name]}")
    return _FORMS[form](values[name])


def _plain(value: Any) -> str:
    if is_fact(value):
        return say(value["fact"], value["values"])
    return listed([_plain(item) for item in value]) if isinstance(value, list) else str(value)


def _capitalised(value: Any) -> str:
    text = _plain(value)
    return text[:1].upper() + text[1:]


_FORMS: dict[str | None, Callable[[Any], str]] = {
    None: _plain,
    "$": lambda value: dollars(Decimal(value)),
    "%": lambda value: percent(Fraction(value)),
    "#": lambda value: f"{Decimal(value).normalize():,f}",
    "@": lambda value: spoken(datetime.fromisoformat(value)),
    "!": lambda value: end_of(date.fromisoformat(value)),
    "^": _capitalised,
    ",": lambda items: ", ".join(map(_plain, items)),
    ">": lambda items: _capitalised("; then ".join(map(_plain, items))),
    "_": lambda items: " ".join(map(_plain, items)),
    "+": lambda items: " + ".join(map(_plain, items)),
    "|": lambda items: " or ".join(map(_plain, items)),
    ";": lambda items: "; ".join(map(_plain, items)),
}
