"""Leaving in a cooling-off period (Rule 1006(h)(C)), and the refund (Rule 1009)."""

from rulebook.approval import Figures, Lines, figures
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import calls, open_matters, porting
from rulebook.fund.books import Books
from rulebook.instructions import GiveNotice, RecordPositions, Refund
from rulebook.occ.cooling_off import Period, Termination, unmet_condition
from rulebook.revisions import Revision


def give_notice(books: Books, instruction: GiveNotice) -> Figures:
    """A notice counts by its date, so one given with no period running waits until midnight for one to open."""
    fund, member = books.fund, instruction.member
    if (status := fund.member(member).status) != "active":
        raise RuleError("cannot-terminate", member=member, status=status)
    own = [notice for notice in fund.terminations if notice.member == member]
    # A second notice replaces the first only if a new position has spoiled the first.
    if own and own[-1].opened_position_at is None:
        return figures(fact("notice-stands", member=member, at=own[-1].notice_at))
    others = (notice for notice in fund.terminations if notice.member != member)
    books.change(terminations=(*others, Termination(member=member, notice_at=books.now)))
    if fund.period is None:
        books.warnings.append(fact("notice-may-lapse"))
    return figures(fact("notice-given", member=member, by=fund.period.last_day if fund.period else None))


def record_positions(books: Books, instruction: RecordPositions) -> Figures:
    member, field = instruction.member, f"{instruction.event.replace('-', '_')}_at"
    books.fund.member(member)
    own = [n for n in books.fund.terminations if n.member == member]
    if not own:
        raise RuleError("no-notice", member=member)
    # The first recorded time is kept, so that saying the same thing again later changes nothing.
    changed = (n.but(**{field: getattr(n, field) or books.now}) if n in own else n for n in books.fund.terminations)
    books.change(terminations=tuple(changed))
    return figures(fact(f"positions.{instruction.event}", member=member))


def standing(notice: Termination, period: Period) -> Fact:
    """A pending notice, for operators."""
    if unmet_condition(notice, period) is None:
        return fact("leaver.ready", member=notice.member)
    if notice.opened_position_at is None and notice.closed_out_at is None:
        return fact("leaver.open", member=notice.member)
    return fact("leaver.fails", member=notice.member, cause=unmet_condition(notice, period))


def take_effect(books: Books, period: Period) -> tuple[str, ...]:
    """At the period's end, those whose notices meet the conditions are gone."""
    faults = [(notice.member, unmet_condition(notice, period)) for notice in books.fund.terminations]
    gone = tuple(sorted({member for member, fault in faults if fault is None}))
    results = {member: {"result": fact("termination-void", cause=fault)} for member, fault in faults}
    results |= {member: {"result": fact("termination-effective")} for member in gone}
    books.tell("termination", None, results)
    for member in gone:
        leave(books, member)
    books.change(terminations=())
    return gone


def leave(books: Books, member: str) -> None:
    """The time is kept, because Rule 1009 reaches only what arose while it was a member."""
    revised = books.fund.revision >= Revision.REFUND_NAMES_OPEN_MATTERS
    books.change_member(member, status="gone", left_at=books.now if revised else None)
    porting.lapse_offers_to(books, member, "gone")


def lapse(books: Books) -> None:
    """Drop the notices of days on which no period ran."""
    lapsed = [notice for notice in books.fund.terminations if books.fund.day_of(notice.notice_at) < books.today]
    result = fact("termination-void", cause=fact("unmet.outside-period"))
    books.tell("termination", None, {notice.member: {} for notice in lapsed}, result=result)
    books.change(terminations=tuple(notice for notice in books.fund.terminations if notice not in lapsed))


def refund(books: Books, instruction: Refund) -> Figures:
    """Refund the balance of a member that has left, and drop its unpaid calls.

    Its charges have already been taken from the balance, so deducting the calls too would make it pay twice. What is
    held back stays on its deposit, for a later refund.
    """
    member, deposit = instruction.member, f"deposit:{instruction.member}"
    if books.fund.member(member).status != "gone":
        raise RuleError("not-terminated", member=member)
    balance, owed = books.fund.balance(member), books.fund.owed(member)
    if (net := balance - instruction.deductions) < 0:
        raise RuleError("owes-more-than-balance", member=member, short=-net)
    if not balance and not owed:
        raise RuleError("nothing-to-refund", member=member)
    if (held := instruction.hold_back) > net:
        raise RuleError("holds-back-too-much", member=member, most=net)
    net -= held
    books.move("Rule 1009", "deductions", instruction.deductions, debit=deposit, credit="house")
    books.move("Rule 1009", "refund", net, debit=deposit, credit="cash")
    met = calls.meet(books, member, owed)
    books.book(
        "refund", fact("entry.refund", member=member), detail=calls.PaymentDetail(member=member, amount=net, met=met)
    )
    books.tell("refund", None, {member: {"amount": net, "held": held or None}})
    lines: Lines = {"balance": balance, "calls-settled": owed, "deductions": instruction.deductions}
    lines |= {"held-back": held or None, "refund": net}
    if books.fund.revision >= Revision.REFUND_NAMES_OPEN_MATTERS:
        matters = open_matters.of_former_member(books.fund, member)
        lines |= {fact("label.open-matter", number=number): matter for number, matter in enumerate(matters, 1)}
        if matters and not held:
            books.warnings.append(fact("nothing-held-back", member=member, matters=matters))
    return figures(fact("title.refund", amount=net, member=member), lines)
