"""What falls due in a fund, and when. Everything happens at its own time, however late it is noticed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

from rulebook.facts import Fact, RuleError, Words, fact
from rulebook.fund import (
    borrowings,
    calls,
    increases,
    margin_calls,
    membership,
    periods,
    porting,
    proposals,
    resizing,
    settlements,
    terminations,
)
from rulebook.fund.books import Books
from rulebook.fund.resorts import tear_up, voluntary
from rulebook.fund.state import Case, Fund
from rulebook.fund.upkeep_state import MarginCall
from rulebook.instructions import ChargeBorrowing, ReportDefault
from rulebook.messages import Instruction
from rulebook.occ.borrowing import Borrowing, loss_of
from rulebook.occ.cooling_off import warning_times

SYSTEM = "backstop"
"""The author of what no person did."""
DEADLINE_KEY = "deadline"


@dataclass(frozen=True)
class Deadline:
    at: datetime
    what: Fact
    happen: Callable[[Books], None]
    of_period: bool = False
    of_margin_call: bool = False
    of_porting: bool = False

    @property
    def key(self) -> str:
        """The business key of whatever it proposes."""
        return ":".join([DEADLINE_KEY, self.what.fact.removeprefix("due."), *map(str, self.what.values.values())])


def deadlines(fund: Fund) -> list[Deadline]:
    """Everything that is pending, earliest first.

    The sort is stable, so deadlines at the same instant keep the order of `_all`, where a period's end comes first.
    That order decides the order of recorded entries and notices, so changing it needs a revision.
    """
    return sorted(_all(fund), key=lambda deadline: deadline.at)


def advance(books: Books, to: datetime) -> None:
    """Bring the fund up to a time, meeting each deadline on the way. Its time never runs back."""
    to = max(to, books.now)
    # The list is made again each time, because one deadline can add or remove others: a period's end issues calls that
    # have deadlines of their own. Each `happen` must remove or move its own deadline, or this never ends.
    while (due := deadlines(books.fund)) and due[0].at <= to:
        # Work at the deadline's own time, so that the result is the same however late a worker gets to it. A reopened
        # call can be due in the past, and is then met now.
        books.change(now=max(books.now, due[0].at))
        draft = books.draft(due[0].key, SYSTEM)
        due[0].happen(draft)
        voluntary.tidy(draft)  # a period's end can make members leave
        books.keep(draft)
    books.change(now=to)


def _all(fund: Fund) -> Iterator[Deadline]:
    if period := fund.period:
        yield Deadline(period.ends_at, fact("due.period"), partial(periods.reach_midnight, period=period), True)
        for at in warning_times(period, fund.rules.cooling_off):
            yield Deadline(at, fact("due.warning"), partial(periods.warn, period=period), True)
    elif fund.terminations:
        first = min(fund.day_of(notice.notice_at) for notice in fund.terminations)
        yield Deadline(fund.rules.calendar.midnight_after(first), fact("due.notices"), terminations.lapse)
    for call in fund.calls:
        if not call.missed:
            what = fact("due.call", number=call.number)
            yield Deadline(calls.missed_at(call), what, partial(calls.miss, number=call.number))
    for borrowing in fund.borrowings.values():
        if borrowing.status == "open":
            what = fact("due.borrowing", borrowing=borrowing.id)
            yield Deadline(borrowing.matures_at, what, partial(_mature, borrowing=borrowing))
    yield from _of_upkeep(fund)
    for margin_call in fund.margin_calls:
        yield from of_margin_call(margin_call)
    for case in fund.cases.values():
        yield from of_porting(case)
        for award in case.awards:
            if award.is_open and not award.missed:
                what = fact("due.settlement", default=case.id, portfolio=award.portfolio, round=award.round)
                miss = partial(settlements.miss, default=case.id, award=award)
                yield Deadline(settlements.missed_at(award), what, miss)
    yield from _of_last_resorts(fund)


def _of_last_resorts(fund: Fund) -> Iterator[Deadline]:
    if (invitation := fund.resorts.invitation) and not invitation.over:
        yield Deadline(invitation.until, fact("due.offers"), voluntary.close_invitation)
    for id_, announced in fund.resorts.announcements.items():
        if not announced.over:
            close = partial(tear_up.close_volunteering, default=id_)
            yield Deadline(announced.until, fact("due.volunteers", default=id_), close)


def _of_upkeep(fund: Fund) -> Iterator[Deadline]:
    midnight_after = fund.rules.calendar.midnight_after
    if (amendment := fund.upkeep.amendment) and not amendment.in_force:
        at = midnight_after(amendment.effective - timedelta(days=1))
        yield Deadline(at, fact("due.rule-change"), partial(resizing.bring_into_force, amendment=amendment))
    for each in fund.upkeep.increases:
        if each.review == "awaited":
            what = fact("due.review", number=each.number)
            yield Deadline(midnight_after(each.terms.review_by), what, partial(increases.miss_review, increase=each))
    for member, admission in fund.upkeep.admissions.items():
        if not admission.expired and fund.members[member].status == "active":
            what = fact("due.initial", member=member)
            yield Deadline(midnight_after(admission.last_day), what, partial(membership.expire, member=member))


def of_margin_call(call: MarginCall) -> Iterator[Deadline]:
    """As with any call, a payment at the very deadline is in time."""
    if call.standing == "open":
        at = call.due + timedelta(milliseconds=1)
        what = fact("due.margin-call", number=call.number, member=call.member)
        yield Deadline(at, what, partial(_miss_margin_call, call=call), of_margin_call=True)


def of_porting(case: Case) -> Iterator[Deadline]:
    if (window := case.porting) and not window.over:
        for at in window.warnings:
            what = fact("due.porting-warning", default=case.id)
            yield Deadline(at, what, partial(porting.warn, default=case.id), of_porting=True)
        what = fact("due.porting", default=case.id)
        yield Deadline(window.ends_at, what, partial(porting.close_window, default=case.id), of_porting=True)


def _miss_margin_call(books: Books, call: MarginCall) -> None:
    """The suspension is proposed in the name of whoever issued the call, and still needs a second person."""
    facts = propose_for(books, ReportDefault(member=call.member), call.by, margin_calls.miss(books, call))
    books.alert(
        "margin-default", None, member=call.member, number=call.number, unpaid=call.unpaid, due=call.due, **facts
    )


def propose_for(books: Books, instruction: Instruction, by: str, grounds: Fact | None = None) -> dict[str, Words]:
    # The proposal has a draft of its own. If the rules refuse it, the deadline has still passed, and the operators are
    # told why nothing was proposed.
    draft = books.draft(books.key, by)
    draft.grounds = grounds
    try:
        proposal = proposals.propose(draft, instruction).proposal
    except RuleError as error:
        return {"fault": error.why}
    books.keep(draft)
    return {"proposal": proposal.id}


def _mature(books: Books, borrowing: Borrowing) -> None:
    """The charge is proposed in the name of whoever recorded the borrowing, and still needs a second person."""
    # Mark it first, or the charge would be taken for an early one.
    borrowings.put(books, borrowing.but(status="matured"))
    facts = propose_for(books, ChargeBorrowing(borrowing=borrowing.id), borrowing.recorded_by)
    books.alert("borrowing-matured", borrowing.default, borrowing=borrowing.id, amount=loss_of(borrowing), **facts)
