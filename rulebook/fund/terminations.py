"""Leaving in a cooling-off period (Rule 1006(h)(C)), and the refund (Rule 1009)."""

from rulebook.approval import Figures, figures
from rulebook.calendar import day_of, spoken
from rulebook.fund import calls
from rulebook.fund.books import Books
from rulebook.instructions import GiveNotice, RecordPositions, Refund
from rulebook.model import RuleError
from rulebook.money import dollars
from rulebook.occ.cooling_off import Period, Termination, unmet_condition


def give_notice(books: Books, instruction: GiveNotice) -> Figures:
    """A notice counts by its date, so one given with no period running waits until midnight for one to open."""
    fund, member = books.fund, instruction.member
    if (status := fund.member(member).status) != "active":
        raise RuleError(f"{member} is {status}, so it cannot terminate")
    own = [notice for notice in fund.terminations if notice.member == member]
    if own and own[-1].opened_position_at is None:
        return figures(f"The notice that {member} gave on {spoken(own[-1].notice_at)} stands.")
    others = (notice for notice in fund.terminations if notice.member != member)
    books.change(terminations=(*others, Termination(member=member, notice_at=books.now)))
    if fund.period is None:
        books.warnings.append("No cooling-off period is running. The notice lapses at midnight unless one opens today.")
    by = fund.period.last_day if fund.period else "the period's last day"
    return figures(f"{member} has given notice. It must open no new position, and close out by {by}.")


def record_positions(books: Books, instruction: RecordPositions) -> Figures:
    member, field = instruction.member, f"{instruction.event.replace('-', '_')}_at"
    books.fund.member(member)
    own = [n for n in books.fund.terminations if n.member == member]
    if not own:
        raise RuleError(f"{member} has no pending notice of termination")
    changed = (n.but(**{field: getattr(n, field) or books.now}) if n in own else n for n in books.fund.terminations)
    books.change(terminations=tuple(changed))
    if instruction.event == "closed-out":
        return figures(f"{member} has closed out its positions.")
    return figures(f"{member} has opened a position, so its notice has no effect.")


def standing(notice: Termination, period: Period) -> str:
    """A pending notice, for operators."""
    if unmet_condition(notice, period) is None:
        return f"{notice.member} (meets all three conditions)"
    if notice.opened_position_at is None and notice.closed_out_at is None:
        return f"{notice.member} (has not closed out)"
    return f"{notice.member} (fails: {unmet_condition(notice, period)})"


def take_effect(books: Books, period: Period) -> tuple[str, ...]:
    """At the period's end, those whose notices meet the conditions are gone."""
    faults = [(notice.member, unmet_condition(notice, period)) for notice in books.fund.terminations]
    gone = tuple(sorted({member for member, fault in faults if fault is None}))
    results = {member: {"result": f"has no effect, because {fault}"} for member, fault in faults}
    results |= {member: {"result": "has taken effect, and you are no longer a member"} for member in gone}
    books.tell("termination", None, results)
    for member in gone:
        books.change_member(member, status="gone")
    books.change(terminations=())
    return gone


def lapse(books: Books) -> None:
    """Drop the notices of days on which no period ran."""
    lapsed = [notice for notice in books.fund.terminations if day_of(notice.notice_at) < books.today]
    result = "has no effect, because it was not given on a day of a cooling-off period"
    books.tell("termination", None, {notice.member: {} for notice in lapsed}, result=result)
    books.change(terminations=tuple(notice for notice in books.fund.terminations if notice not in lapsed))


def refund(books: Books, instruction: Refund) -> Figures:
    """Charges have already lowered the balance, so calls still unpaid are settled by refunding only that."""
    member, deposit = instruction.member, f"deposit:{instruction.member}"
    if books.fund.member(member).status != "gone":
        raise RuleError(f"{member} has not terminated its membership")
    balance, owed = books.fund.balance(member), books.fund.owed(member)
    if (net := balance - instruction.deductions) < 0:
        raise RuleError(f"{member} must first pay {dollars(-net)}, by which what it owes exceeds its balance")
    if not balance and not owed:
        raise RuleError(f"{member} has no balance to refund")
    books.move("Rule 1009", "Unpaid fees and other deductions", instruction.deductions, debit=deposit, credit="house")
    books.move("Rule 1009", "Refund of the contribution", net, debit=deposit, credit="cash")
    met = calls.meet(books, member, owed)
    books.book("refund", f"Refund to {member}", detail=calls.PaymentDetail(member=member, amount=net, met=met))
    books.tell("refund", None, {member: {"amount": net}})
    lines = {"Balance": balance, "Unpaid calls settled": owed, "Deductions": instruction.deductions, "Refund": net}
    return figures(f"Refund {dollars(net)} to {member}", {**lines})
