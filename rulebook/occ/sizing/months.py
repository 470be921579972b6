"""Calendar months and years, which have no fixed number of days."""

from calendar import monthrange
from datetime import date
from typing import Annotated

from pydantic import AfterValidator


def _plausible(day: date) -> date:
    if not 1970 <= day.year <= 2199:
        raise ValueError("must be in the years 1970 to 2199")
    return day


Day = Annotated[date, AfterValidator(_plausible)]


def months_after(day: date, months: int) -> date:
    """The same day of another month, or that month's last day if it has no such day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])
