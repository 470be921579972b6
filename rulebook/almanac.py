"""One year of a house's closed days and clock changes, as the `holidays` and `tzdata` libraries gave them."""

from datetime import date
from typing import NamedTuple

from rulebook.calendar import Calendar, published_days
from rulebook.zones import Offsets, published_offsets


class Year(NamedTuple):
    days: tuple[date, ...]
    offsets: Offsets


def published(calendar: Calendar, year: int) -> Year:
    return Year(published_days(calendar.markets, year), published_offsets(calendar.zone.name, year))


def recorded(calendar: Calendar, year: int) -> Year | None:
    known = year in calendar.recorded and year in calendar.zone.recorded
    return Year(calendar.recorded[year], calendar.zone.recorded[year]) if known else None


def with_year(calendar: Calendar, year: int, facts: Year) -> Calendar:
    zone = calendar.zone.but(recorded=calendar.zone.recorded | {year: facts.offsets})
    return calendar.but(zone=zone, recorded=calendar.recorded | {year: facts.days})


def apart(one: Year, other: Year) -> tuple[str, str]:
    """What each has that the other lacks."""
    first, second = (
        {*map(str, each.days), *(f"{seconds / 3600:+g} h from {at:%Y-%m-%d %H:%M} UTC" for at, seconds in each.offsets)}
        for each in (one, other)
    )
    return ", ".join(sorted(first - second)) or "nothing more", ", ".join(sorted(second - first)) or "nothing more"
