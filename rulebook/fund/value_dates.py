"""A wire that reached the bank in time was paid in time, whenever it is booked."""

from datetime import date, datetime
from typing import Protocol

from rulebook.fund.state import Fund


class Dated(Protocol):
    @property
    def value_date(self) -> date | None: ...

    @property
    def received_at(self) -> datetime | None: ...


def was_in_time(fund: Fund, wire: Dated, booked_at: datetime, due: datetime) -> bool | None:
    """None where the wire came on the deadline's own day, and the bank gave no time. A wire with no date came when it
    was booked, and none came later than that.
    """
    if min(wire.received_at or booked_at, booked_at) <= due:
        return True
    if wire.received_at or wire.value_date is None:
        return False
    return None if wire.value_date == fund.day_of(due) else wire.value_date < fund.day_of(due)
