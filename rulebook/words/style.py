"""Whose currency, clock and wording people are reading and typing.

Each entrance (a step, a command, a request, a drill, a report) says for which house it speaks. That is kept in a
context variable, so funds of different houses can be served side by side. No calculation may read it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from rulebook.house import DOLLAR, OCC, House
from rulebook.zones import CHICAGO, zone_info

_HOUSE = ContextVar("house", default=OCC)
_LOCALE = "en"


@contextmanager
def speaking_for(house: House) -> Iterator[None]:
    token = _HOUSE.set(house)
    try:
        yield
    finally:
        _HOUSE.reset(token)


def speak_for(house: House) -> None:
    """For the rest of a context that ends with its entrance, as a command's and a request's do."""
    _HOUSE.set(house)


def current_house() -> House:
    return _HOUSE.get()


def cited(text: str) -> str:
    """Backstop's own text, with the house's citations in place of OCC's. Never give it anything that a person typed."""
    wording = _HOUSE.get().wording
    return text if wording is None else wording.cite(text)


def currency() -> str:
    """EUR"""
    return _HOUSE.get().currency


def currency_sign(code: str | None = None) -> str:
    """$, € or CA$; or the code itself, where English has no sign for it."""
    return _names(code or currency())[0]


def currency_name(code: str | None = None) -> str:
    """dollars, euros or Swedish kronor"""
    return _names(code or currency())[1]


def zone_name() -> str:
    """Central Time, or Stockholm time"""
    return _zone_name(_HOUSE.get().time_zone)


@cache
def _names(code: str) -> tuple[str, str]:
    if code == DOLLAR:  # OCC's words need no Babel, which is slow to load
        return "$", "dollars"
    from babel.numbers import get_currency_name, get_currency_symbol

    return get_currency_symbol(code, _LOCALE), get_currency_name(code, 2, _LOCALE)


@cache
def _zone_name(zone: str) -> str:
    """A zone goes by its city, since "Central" alone could be Chicago's, Europe's or Australia's."""
    if zone == CHICAGO:
        return "Central Time"
    if "/" not in zone or zone.startswith("Etc/"):
        return zone
    from babel.dates import get_timezone_location

    return f"{get_timezone_location(zone_info(zone), _LOCALE, return_city=True)} time"
