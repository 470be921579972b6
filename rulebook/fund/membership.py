"""Admitting a member (Rule 1002(d), (f)), and leaving before a rule change (Rule 1002(e))."""

from datetime import time
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures
from rulebook.facts import RuleError, fact
from rulebook.fund import deficits, open_matters, terminations
from rulebook.fund.authorities import checked_lei
from rulebook.fund.books import Books
from rulebook.fund.state import Fund, Member
from rulebook.fund.upkeep_state import Admission
from rulebook.money import ZERO, ByMember
from rulebook.occ.sizing.deadlines import leaves_before_amendment
from rulebook.occ.sizing.members import Measures, initial_contribution, initial_contribution_ends
from rulebook.upkeep import MOST_MEMBERS, Admit, LeaveBeforeChange


def admit(books: Books, instruction: Admit) -> Figures:
    """The initial contribution is called like any deficit. The others' contributions wait for the next resizing."""
    books.fund = fund = deficits.sized(books.fund)
    id_, former = instruction.member, fund.members.get(instruction.member)
    _check_admissible(fund, instruction)
    admission = _terms(books, instruction)
    member = (former or Member(required=ZERO)).but(
        name=instruction.name or (former.name if former else ""),
        status="active",
        required=admission.initial or ZERO,
        adjustment=ZERO,
        otc_risk_margin=instruction.otc_risk_margin,
        otc=instruction.otc or None,
        lei=checked_lei(instruction.lei) if instruction.lei else former.lei if former else "",
    )
    books.change(members=dict(sorted((fund.members | {id_: member}).items())))
    _start_afresh(books, id_, admission)
    lines: Lines = {
        "initial-contribution": member.required or None,
        "initial-until": admission.last_day if admission.initial else None,
        "affiliate-of": instruction.affiliate_of,
        "otc-risk-margin": member.otc_risk_margin if member.is_otc else None,
        "board-terms": instruction.board_terms,
        # This also gives the member its cap in a running period, which must follow the setting of its contribution.
        "period-cap": _join_period(books, id_) or None,
    }
    deficits.tell_requirements(books, [id_], fact("why.admission"))
    settled = deficits.settle(books, [id_], fact("why.initial-contribution"), "deficit")
    books.book("admission", fact("entry.admission", member=id_), detail=instruction)
    title = fact("title.readmit" if former else "title.admit", member=id_, name=member.name or None)
    return figures(title, lines | settled.lines, call=settled.called)


def _check_admissible(fund: Fund, instruction: Admit) -> None:
    id_, former = instruction.member, fund.members.get(instruction.member)
    if former and former.status != "gone":
        raise RuleError("already-a-member", member=id_, status=former.status)
    if former and not instruction.board_terms:
        raise RuleError("needs-board-terms", member=id_)
    if not former and (id_ in fund.cases or id_ in fund.borrowings):
        raise RuleError("member-name-taken", name=id_)
    if not former and len(fund.members) >= MOST_MEMBERS:
        raise RuleError("too-many-members", most=MOST_MEMBERS)
    if (earlier := instruction.affiliate_of) is not None:
        deficits.in_good_standing(fund, earlier)
        if earlier in fund.upkeep.affiliates:
            raise RuleError("affiliate-of-affiliate", member=id_, affiliate=earlier)


def _terms(books: Books, instruction: Admit) -> Admission:
    rules, today = books.fund.rules.sizing, books.today
    last_day = instruction.initial_until or initial_contribution_ends(today, rules)
    if last_day < today:
        raise RuleError("initial-ends-in-past", day=last_day)
    standing = instruction.model_dump(include={"initial_contribution", "initial_until", "affiliate_of"})
    initial = initial_contribution(Measures(id=instruction.member, admitted=today, **standing), rules, today)
    return Admission(
        on=today, initial=initial, last_day=last_day, affiliate_of=instruction.affiliate_of, expired=initial is None
    )


def _start_afresh(books: Books, id_: str, admission: Admission) -> None:
    """A former member's old shares must not come back with it."""

    def without(amounts: ByMember) -> ByMember:
        return {member: amount for member, amount in amounts.items() if member != id_}

    upkeep = books.fund.upkeep
    deficits.change_upkeep(
        books,
        admissions=upkeep.admissions | {id_: admission},
        affiliates=tuple(sorted({*upkeep.affiliates} - {id_} | ({id_} if admission.affiliate_of else set()))),
        variable=without(upkeep.variable),
        cash=without(upkeep.cash),
        increases=tuple(each.but(shares=without(each.shares)) for each in upkeep.increases),
        amendment=upkeep.amendment and upkeep.amendment.but(rises=without(upkeep.amendment.rises)),
    )


def _join_period(books: Books, id_: str) -> Decimal:
    """Give a new member its cap in the running period, and return the most that it can be called for.

    The cap is based on its initial contribution. A member that already had a cap in this period keeps that one.
    """
    if (period := books.fund.period) is None:
        return ZERO
    cap = period.cap.but(base={id_: books.fund.members[id_].required} | period.cap.base)
    books.change(period=period.but(cap=cap))
    own = {id_: {"cap": cap.most_called(id_)}}
    books.tell("period-opened", None, own, first_day=period.first_day, last_day=period.last_day)
    return cap.most_called(id_)


def expire(books: Books, member: str) -> None:
    """The formula needs everyone's figures, so the amount stands until the next resizing brings them."""
    admissions = books.fund.upkeep.admissions
    deficits.change_upkeep(books, admissions=admissions | {member: admissions[member].but(expired=True)})
    books.tell("initial-ended", None, {member: {}}, of=member, day=admissions[member].last_day)
    books.alert("initial-ended", of=member, day=admissions[member].last_day)


def leave(books: Books, instruction: LeaveBeforeChange) -> Figures:
    """Let a member leave before a rule change takes effect.

    It does not owe the increase. It still owes what it was charged, and its balance is refunded under Rule 1009.
    """
    fund, id_, amendment = books.fund, instruction.member, books.fund.upkeep.amendment
    deficits.in_good_standing(fund, id_)
    if id_ in fund.cases:
        raise RuleError("default-reported", member=id_)
    if amendment is None or id_ not in amendment.rises:
        raise RuleError("no-rise", member=id_)
    days = instruction.notice, instruction.closed_out
    if instruction.notice < fund.day_of(amendment.notice) or max(days) > books.today:
        raise RuleError("leaving-days", earliest=fund.day_of(amendment.notice))
    # Only the days are known. Noon stands for each, because it is well clear of both midnights.
    notice, closed_out = (fund.rules.calendar.at(day, time(12)) for day in days)
    in_time = leaves_before_amendment(amendment.notice, notice, closed_out, fund.rules.sizing, fund.rules.calendar)
    if not in_time:
        raise RuleError("leaves-too-late", effective=amendment.effective)
    rises = dict(amendment.rises)
    rise = rises.pop(id_)
    deficits.add_to_required(books, {id_: rise} if amendment.in_force else {}, -1)
    deficits.change_upkeep(books, amendment=amendment.but(rises=rises))
    # This must follow the removal of the rise. Only then does the call for it show as more than is needed.
    released = deficits.release(books, {id_: max(ZERO, -books.fund.shortfall(id_))}, fact("why.leaving"))
    terminations.leave(books, id_)
    books.change(terminations=tuple(each for each in fund.terminations if each.member != id_))
    books.tell("termination", None, {id_: {}}, result=fact("termination-effective"))
    open_matters.remind_of_refunds(books, [id_])
    books.book("leaving", fact("entry.leaving", member=id_), detail=instruction)
    lines: Lines = {"notice": days[0], "closed-out": days[1], "rise-avoided": rise, "still-owed": books.fund.owed(id_)}
    return figures(fact("title.leave", member=id_, effective=amendment.effective), lines, call_dropped=released)
