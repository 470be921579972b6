"""Central Time and business days. Every moment returned is in UTC; `central` turns one into local time."""

from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from rulebook.model import Frozen, cited

CENTRAL = ZoneInfo("America/Chicago")


class Calendar(Frozen):
    """A business day is a weekday on which both the NYSE and the Federal Reserve are open."""

    closed: tuple[date, ...] = cited((), "Reading", "Dates that are no business days, beyond the usual holidays")
    open: tuple[date, ...] = cited((), "Reading", "Dates that are business days all the same")

    def is_business_day(self, day: date) -> bool:
        if day in self.closed:
            return False
        return day in self.open or (day.weekday() < 5 and day not in _holidays(day.year))

    def business_day_after(self, day: date, count: int = 1) -> date:
        while count > 0:
            day += timedelta(days=1)
            count -= self.is_business_day(day)
        return day

    def business_day_from(self, day: date) -> date:
        """The day itself if it is a business day, or else the next one."""
        return day if self.is_business_day(day) else self.business_day_after(day)


@cache
def _holidays(year: int) -> frozenset[date]:
    import holidays  # slow to load, and most commands need no calendar

    return frozenset(day for market in ("NYSE", "FED") for day in holidays.financial_holidays(market, years=year))


def central(moment: datetime) -> datetime:
    return moment.astimezone(CENTRAL)


def day_of(moment: datetime) -> date:
    return central(moment).date()


def at(day: date, clock: time) -> datetime:
    return datetime.combine(day, clock, CENTRAL).astimezone(UTC)


def midnight_after(day: date) -> datetime:
    return at(day + timedelta(days=1), time())


def from_local(moment: datetime) -> datetime:
    """Read a time with no offset as Central Time. One that daylight saving repeats or skips is refused."""
    if moment.tzinfo is None:
        early, late = (moment.replace(tzinfo=CENTRAL, fold=fold).astimezone(UTC) for fold in (0, 1))
        if early != late:
            cause = "repeats" if early < late else "skips"
            raise ValueError(f"daylight saving {cause} {moment:%Y-%m-%d %H:%M} in Central Time; add -05:00 or -06:00")
        return early
    return moment.astimezone(UTC)
