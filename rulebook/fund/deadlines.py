"""What falls due in a fund, and when. Everything happens at its own time, however late it is noticed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from rulebook.calendar import day_of, midnight_after
from rulebook.fund import borrowings, calls, periods, proposals, terminations
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.instructions import ChargeBorrowing
from rulebook.model import RuleError
from rulebook.occ.borrowing import Borrowing, loss_of
from rulebook.occ.cooling_off import warning_times

SYSTEM = "backstop"
"""The author of what no person did."""


@dataclass(frozen=True)
class Deadline:
    at: datetime
    what: str
    happen: Callable[[Books], None]
    of_period: bool = False


def deadlines(fund: Fund) -> list[Deadline]:
    """Earliest first. At one instant, a period's end comes before the rest."""
    return sorted(_all(fund), key=lambda deadline: deadline.at)


def advance(books: Books, to: datetime) -> None:
    """Bring the fund up to a time, meeting each deadline on the way. Its time never runs back."""
    to = max(to, books.now)
    while (due := deadlines(books.fund)) and due[0].at <= to:
        books.change(now=max(books.now, due[0].at))
        draft = books.draft(f"deadline:{due[0].what}", SYSTEM)
        due[0].happen(draft)
        books.keep(draft)
    books.change(now=to)


def _all(fund: Fund) -> Iterator[Deadline]:
    if period := fund.period:
        yield Deadline(
            period.ends_at, "The cooling-off period ends", partial(periods.reach_midnight, period=period), True
        )
        for at in warning_times(period, fund.rules.cooling_off):
            yield Deadline(at, "Operators are warned of the period's end", partial(periods.warn, period=period), True)
    elif fund.terminations:
        first = min(day_of(notice.notice_at) for notice in fund.terminations)
        yield Deadline(midnight_after(first), "Notices of termination lapse", terminations.lapse)
    for call in fund.calls:
        if not call.missed:
            yield Deadline(calls.missed_at(call), f"Call {call.number} is due", partial(calls.miss, number=call.number))
    for borrowing in fund.borrowings.values():
        if borrowing.status == "open":
            what = f"Borrowing {borrowing.id} becomes a loss"
            yield Deadline(borrowing.matures_at, what, partial(_mature, borrowing=borrowing))


def _mature(books: Books, borrowing: Borrowing) -> None:
    """The charge is proposed in the name of whoever recorded the borrowing, and still needs a second person."""
    borrowings.put(books, borrowing.but(status="matured"))
    draft = books.draft(books.key, borrowing.recorded_by)
    try:
        facts = {"proposal": proposals.propose(draft, ChargeBorrowing(borrowing=borrowing.id)).proposal.id}
        books.keep(draft)
    except RuleError as error:
        facts = {"fault": str(error)}
    books.alert("borrowing-matured", borrowing.default, borrowing=borrowing.id, amount=loss_of(borrowing), **facts)
