"""Recording the closed days and clock changes that a fund is about to use, so that no later library can alter them."""

from datetime import datetime

from rulebook import almanac
from rulebook.fund.books import Books
from rulebook.revisions import Revision


def record(books: Books, until: datetime) -> None:
    """Record each year from the one before now to the one after `until`. Every deadline is set within those.

    A newer library may know of a new holiday. That is taken up from this step on, and the operators are told.
    """
    if books.fund.revision < Revision.CLOSED_DAYS_ARE_RECORDED:
        return
    calendar = before = books.fund.rules.calendar
    now = books.now.year
    # A drill's clock can leap decades, in which nothing happens once the deadlines that it had are met.
    for year in sorted({*range(now - 1, now + 2), *range(until.year - 1, until.year + 2)}):
        if (new := books.past.year(calendar, year)) == (old := almanac.recorded(calendar, year)):
            continue
        calendar = almanac.with_year(calendar, year, new)
        if old:
            days, clock = sorted(set(old.days) ^ set(new.days)), old.offsets != new.offsets
            books.alert("calendar-updated", None, year=year, days=days or None, clock=clock or None)
    if calendar is not before:
        period = books.fund.period and books.fund.period.but(zone=calendar.zone)
        books.change(rules=books.fund.rules.but(calendar=calendar), period=period)
