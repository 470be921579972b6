"""The value of a defaulter's open book day by day, from the journal."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from rulebook.fund.marks import MarksDetail
from rulebook.fund.state import Fund
from rulebook.journal import Entry
from rulebook.model import Frozen
from rulebook.money import Money

DAY_HEADERS = ("Day", "NAV of the open book", "Resources left", "On members, at the discount")


class MarkedDay(Frozen):
    """A day's last marking. `on_members` is what closing the book out at the discount would have charged them."""

    day: date
    entry: int
    nav: Money
    resources: Money
    on_members: Money

    @property
    def row(self) -> tuple[str, Decimal, Decimal, Decimal]:
        """Under `DAY_HEADERS`."""
        return str(self.day), self.nav, self.resources, self.on_members


def marked_days(fund: Fund, entries: Iterable[Entry]) -> list[MarkedDay]:
    """Of one default's entries that mark its book."""
    days: dict[date, MarkedDay] = {}
    for entry in entries:
        detail = MarksDetail.model_validate(entry.detail)
        day = fund.day_of(detail.as_of)
        days[day] = MarkedDay(
            day=day, entry=entry.number, nav=detail.nav, resources=detail.resources, on_members=detail.on_members
        )
    return [days[day] for day in sorted(days)]
