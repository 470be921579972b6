"""A house's business days and its clock. Every moment worked out here is in UTC.

A calculation asks its fund's `Calendar`. The functions at the end know only Central Time, which is NSCC's.
"""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from rulebook.house import House, unless
from rulebook.model import Frozen, cited
from rulebook.zones import CHICAGO, Zone

if TYPE_CHECKING:
    from holidays import HolidayBase

CENTRAL = ZoneInfo(CHICAGO)
OCC_MARKETS = ("NYSE", "FED")
OF_THE_HOUSE = ("zone", "markets", "recorded")
"""The fields of a `Calendar` that are no parameters."""


class Calendar(Frozen):
    """A business day is one on which all of the `markets` are open.

    A year's `recorded` days are those that break the usual week: weekdays that are closed and, where the weekend falls
    on other days, Saturdays and Sundays that are open. Any other year is looked up in the installed `holidays`.
    """

    closed: tuple[date, ...] = cited((), "Reading", "Dates that are no business days, beyond the usual holidays")
    open: tuple[date, ...] = cited((), "Reading", "Dates that are business days all the same")
    zone: Zone = unless(Zone())
    markets: tuple[str, ...] = unless(OCC_MARKETS)
    recorded: dict[int, tuple[date, ...]] = unless({})

    def of(self, house: House) -> "Calendar":
        """The same added and removed dates, on a house's clock and calendars."""
        markets = house.calendars or OCC_MARKETS
        if (self.zone.name, self.markets) == (house.time_zone, markets):
            return self
        return self.but(zone=Zone(name=house.time_zone), markets=markets, recorded={})

    def day_of(self, moment: datetime) -> date:
        return self.zone.day_of(moment)

    def at(self, day: date, clock: time) -> datetime:
        return self.zone.at(day, clock)

    def midnight_after(self, day: date) -> datetime:
        return self.zone.midnight_after(day)

    def unusual_days(self, year: int) -> tuple[date, ...]:
        return self.recorded[year] if year in self.recorded else published_days(self.markets, year)

    def is_business_day(self, day: date) -> bool:
        if day in self.closed:
            return False
        return day in self.open or (day.weekday() < 5) != (day in self.unusual_days(day.year))

    def business_day_after(self, day: date, count: int = 1) -> date:
        while count > 0:
            day += timedelta(days=1)
            count -= self.is_business_day(day)
        return day

    def business_day_from(self, day: date) -> date:
        """The day itself if it is a business day, or else the next one."""
        return day if self.is_business_day(day) else self.business_day_after(day)


@cache
def published_days(markets: Sequence[str], year: int) -> tuple[date, ...]:
    calendars = [holidays_of(code, year) for code in markets]
    first = date(year, 1, 1)
    days = (first + timedelta(days=n) for n in range((date(year, 12, 31) - first).days + 1))
    return tuple(d for d in days if (d.weekday() < 5) == any(d in each or each.is_weekend(d) for each in calendars))


def holidays_of(code: str, year: int) -> "HolidayBase":
    """A market such as XECB, a country such as SE, or part of one such as GB-ENG. Others raise NotImplementedError."""
    import holidays  # slow to load, and most commands need no calendar

    if code in known_markets():
        return holidays.financial_holidays(code, years=year)
    country, _, part = code.partition("-")
    if country not in known_countries():
        raise NotImplementedError(code)
    return holidays.country_holidays(country, subdiv=part or None, years=year)


def known_markets() -> list[str]:
    from holidays.registry import EntityLoader

    return list(EntityLoader.get_financial_codes())


def known_countries() -> list[str]:
    from holidays.registry import EntityLoader

    return list(EntityLoader.get_country_codes())


def central(moment: datetime) -> datetime:
    return moment.astimezone(CENTRAL)


def day_of(moment: datetime) -> date:
    return central(moment).date()


def at(day: date, clock: time) -> datetime:
    return datetime.combine(day, clock, CENTRAL).astimezone(UTC)


def midnight_after(day: date) -> datetime:
    return at(day + timedelta(days=1), time())


def from_local(moment: datetime, zone: ZoneInfo = CENTRAL, name: str = "Central Time") -> datetime:
    """Read a time with no offset in a zone. One that daylight saving repeats or skips is refused."""
    if moment.tzinfo is None:
        readings = [moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
        early, late = (reading.astimezone(UTC) for reading in readings)
        if early != late:
            cause = "repeats" if early < late else "skips"
            offsets = " or ".join(sorted(reading.isoformat()[-6:] for reading in readings))
            raise ValueError(f"daylight saving {cause} {moment:%Y-%m-%d %H:%M} in {name}; add {offsets}")
        return early
    return moment.astimezone(UTC)
