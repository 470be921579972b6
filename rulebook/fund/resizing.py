"""Resizing a running fund, and adjusting one contribution (Rules 1001 to 1005)."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures, some
from rulebook.facts import RuleError, fact
from rulebook.fund import deficits, increases, minimum
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.fund.upkeep_state import Amendment
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, nonzero
from rulebook.occ.sizing.allocation import Allocation, Measures, adjusted_contribution, allocate
from rulebook.occ.sizing.deadlines import amendment_effective
from rulebook.occ.sizing.size import decrease_limit
from rulebook.revisions import Revision
from rulebook.upkeep import Adjust, Resize


class ResizingDetail(Frozen):
    """`before` are the required contributions that it replaced."""

    cause: str
    allocation: Allocation
    before: ByMember


class AdjustmentDetail(Frozen):
    member: str
    before: Money
    after: Money


def resize(books: Books, instruction: Resize) -> Figures:
    """Set the fund's size and allocate it among the members.

    A running cooling-off period keeps its cap, which is based on the contributions of its first day.
    """
    books.fund = before = deficits.sized(books.fund)
    cause, why = instruction.cause, fact(f"why.{instruction.cause}")
    last_month = _checked_against_last_size(before, instruction, books.today)
    # `_amend_rules` changes the fund's parameters, so it must run before the allocation that uses them.
    lines: Lines = {"size-before": before.upkeep.size or ZERO, **_amend_rules(books, instruction)}
    minimum.record_facilities(books, instruction.facilities)
    minimum.check_new_size(books.fund, instruction.size)
    lines |= minimum.lines(books.fund) | _steep_fall(books, instruction, last_month)
    on = max(instruction.on or books.today, books.today)
    measures = _measures(before, instruction, on)
    allocation = allocate(
        instruction.size, measures, books.fund.rules.sizing, on=on, phase_in_month=instruction.phase_in_month
    )
    _adopt(books, allocation, measures, last_month)
    margins = _take_risk_margins(books, instruction.otc_risk_margins, instruction.otc_members)
    if books.fund.revision >= Revision.SEAT_OUTLASTS_RISK_MARGIN:
        seated, were_seated = set(books.fund.risk_margins), set(before.risk_margins)
        lines |= {"join-otc": some(sorted(seated - were_seated)), "leave-otc": some(sorted(were_seated - seated))}
    required = {id_: member.required for id_, member in books.fund.active.items()}
    old = {id_: member.required for id_, member in before.active.items()}
    if cause == "rule-change":
        lines["in-force-from"] = _give_notice(books, nonzero({m: max(ZERO, required[m] - old[m]) for m in old}))
    adjustments = _adjustments(before, allocation, lapse=cause != "rule-change")
    # A rise in an adjustment has a deadline of its own. So settle twice: first with the adjustments no higher than they
    # were, and then with their new amounts.
    _set_adjustments(
        books, {m: min(amount, max(ZERO, before.members[m].adjustment)) for m, amount in adjustments.items()}
    )
    settled = deficits.settle(
        books,
        required,
        why,
        "amendment" if cause == "rule-change" else "resizing",
        "monthly-sizing" if cause == "monthly" else "deficit",
    )
    _set_adjustments(books, adjustments)
    adjusted = deficits.settle(books, required, fact("why.adjustment"), "adjustment")
    deficits.tell_requirements(books, required, why)
    detail = ResizingDetail(cause=cause, allocation=allocation, before=old)
    books.book("resizing", fact("entry.resizing", size=instruction.size, why=why), detail=detail)
    lines |= settled.lines | {"adjustments-due": adjusted.due}
    return figures(
        fact("title.resize", size=instruction.size, why=why),
        lines | _remarks(books.fund, instruction, allocation),
        required=nonzero(required),
        change=nonzero(added(required, old, -1)),
        adjustment=nonzero(adjustments),
        call=added(settled.called, adjusted.called),
        call_dropped=settled.released,
        new_risk_margin=margins,
    )


def _checked_against_last_size(fund: Fund, instruction: Resize, today: date) -> Decimal:
    """Returns last month's size. A second sizing in one month, such as a correction, has the same limit."""
    upkeep, size = fund.upkeep, fund.upkeep.size or ZERO
    this_month = upkeep.sized_on is not None and upkeep.sized_on >= today.replace(day=1)
    last_month = upkeep.last_month if this_month else size
    if upkeep.amendment and not upkeep.amendment.in_force and instruction.cause != "rule-change":
        raise RuleError("rule-change-pending", effective=upkeep.amendment.effective)
    if instruction.cause == "intra-month" and instruction.size <= size:
        raise RuleError("only-raises", size=size)
    if instruction.cause == "monthly" and instruction.size < (least := decrease_limit(last_month, fund.rules.sizing)):
        raise RuleError("falls-too-far", last_month=last_month, least=least)
    return last_month


def _steep_fall(books: Books, instruction: Resize, last_month: Decimal) -> Lines:
    """Only a rule change gets this far. It may override the month's limit, but its approver must see that it does."""
    least = decrease_limit(last_month, books.fund.rules.sizing)
    if instruction.cause != "rule-change" or instruction.size >= least or not minimum.applies(books.fund):
        return {}
    return {"warning": fact("falls-by-rule-change", last_month=last_month, least=least)}


def _amend_rules(books: Books, instruction: Resize) -> Lines:
    if instruction.parameters is None:
        return {}
    if instruction.cause != "rule-change":
        raise RuleError("parameters-need-rule-change")
    old, new = (rules.model_dump(mode="json") for rules in (books.fund.rules.sizing, instruction.parameters))
    books.change(rules=books.fund.rules.but(sizing=instruction.parameters))
    changed = (name for name in new if new[name] != old[name])
    return {
        fact("label.parameter", name=name): fact("becomes", old=str(old[name]), new=str(new[name])) for name in changed
    }


def _measures(fund: Fund, instruction: Resize, on: date) -> list[Measures]:
    """The figures of each member in good standing.

    For a member that this fund admitted, the terms of its admission replace those in the instruction.
    """
    named = [*(row.id for row in instruction.members), *instruction.otc_risk_margins, *instruction.otc_members]
    if unknown := sorted(set(named) - set(fund.members)):
        raise RuleError("unknown-members", fund=fund.id, members=unknown)
    active, admissions = fund.active, fund.upkeep.admissions
    rows = [row for row in instruction.members if row.id in active]
    absent = sorted(set(active) - {row.id for row in rows})
    if missing := [m for m in absent if m not in admissions or on > admissions[m].last_day]:
        raise RuleError("no-figures", members=missing)
    measures = []
    for row in (*rows, *(Measures(id=id_) for id_ in absent)):
        if own := admissions.get(row.id):
            row = row.but(
                admitted=own.on,
                initial_contribution=own.initial,
                initial_until=min(own.last_day, row.initial_until or own.last_day),
                affiliate_of=own.affiliate_of if own.affiliate_of in active else row.affiliate_of,
            )
        measures.append(row)
    return measures


def _adopt(books: Books, allocation: Allocation, measures: list[Measures], last_month: Decimal) -> None:
    members = books.fund.members
    books.change(members=members | {c.id: members[c.id].but(required=c.required) for c in allocation.members})
    by_formula = {line.id for line in allocation.members if line.basis != "initial"}
    admissions = books.fund.upkeep.admissions
    deficits.change_upkeep(
        books,
        size=allocation.size,
        sized_on=books.today,
        last_month=last_month,
        variable=nonzero({line.id: line.variable for line in allocation.members}),
        cash=allocation.cash,
        affiliates=tuple(sorted(row.id for row in measures if row.affiliate_of)),
        amendment=None,
        admissions={m: own.but(expired=own.expired or m in by_formula) for m, own in admissions.items()},
    )
    # This comes last, because the increases are shared by the variable amounts that were just stored.
    increases.share_again(books)


def _take_risk_margins(books: Books, margins: ByMember, otc: Mapping[str, bool]) -> ByMember:
    """Take new OTC risk margins, and return those that changed. `otc` says who is, or is no longer, an OTC member.

    An open auction keeps the terms that it announced. But it drops a participant that is no longer an OTC member, so
    that is refused until the auctions are over.
    """
    fund, active = books.fund, books.fund.active
    changed = {m: margins[m] for m in sorted(margins) if m in active and margins[m] != active[m].otc_risk_margin}
    if fund.revision >= Revision.SEAT_OUTLASTS_RISK_MARGIN:
        otc = {m: True for m, margin in changed.items() if active[m].is_otc and not margin} | dict(otc)
    members = {
        m: active[m].but(otc_risk_margin=changed.get(m, active[m].otc_risk_margin), otc=otc.get(m, active[m].otc))
        for m in sorted({*changed, *otc} & set(active))
    }
    running = [case.id for case in fund.cases.values() if case.stage == "suspended"]
    if running and (ended := [m for m, member in members.items() if active[m].is_otc and not member.is_otc]):
        raise RuleError("must-keep-risk-margin", members=ended, defaults=running)
    books.change(members=fund.members | members)
    return changed


def _give_notice(books: Books, rises: ByMember) -> date:
    effective = amendment_effective(books.now, books.fund.rules.sizing, books.fund.rules.calendar)
    # The allocation has already added the rises. Take them off until the change is in force, so that a charge in the
    # meantime is shared by the old contributions.
    deficits.add_to_required(books, rises, -1)
    deficits.change_upkeep(books, amendment=Amendment(notice=books.now, effective=effective, rises=rises))
    books.tell("rule-change", None, {member: {"rise": rise} for member, rise in rises.items()}, effective=effective)
    return effective


def bring_into_force(books: Books, amendment: Amendment) -> None:
    deficits.add_to_required(books, amendment.rises)
    deficits.change_upkeep(books, amendment=amendment.but(in_force=True))
    deficits.tell_requirements(books, amendment.rises, fact("why.rule-change"))


def _adjustments(before: Fund, allocation: Allocation, *, lapse: bool) -> ByMember:
    """Rule 1004: an adjustment lasts until the size is next calculated. One that is kept stays within its floor."""
    kept = {c.id: ZERO if lapse else max(before.members[c.id].adjustment, -c.variable) for c in allocation.members}
    return {line.id: line.adjustment or kept[line.id] for line in allocation.members}


def _set_adjustments(books: Books, adjustments: ByMember) -> None:
    members = books.fund.members
    books.change(members=members | {m: members[m].but(adjustment=amount) for m, amount in adjustments.items()})


def _remarks(fund: Fund, instruction: Resize, allocation: Allocation) -> Lines:
    remarks: Lines = {
        "increases-on-top": fund.upkeep.raised("size") or None,
        "left-out": some(sorted({row.id for row in instruction.members} - set(fund.active))),
        "cooling-off": fact("cap-unchanged") if fund.period else None,
        "reason": instruction.reason,
    }
    return remarks | {fact("label.note", number=number): note for number, note in enumerate(allocation.notes, 1)}


def adjust(books: Books, instruction: Adjust) -> Figures:
    """Rule 1004: it changes what the member must deposit, but neither the size nor the weights of a charge."""
    books.fund = fund = deficits.sized(books.fund)
    id_, member = instruction.member, deficits.in_good_standing(fund, instruction.member)
    least = ZERO if id_ in fund.upkeep.affiliates else fund.rules.sizing.fixed_amount
    adjusted = adjusted_contribution(id_, member.required, instruction.amount, least)
    books.change_member(id_, adjustment=instruction.amount)
    why = fact("why.adjustment", reason=instruction.reason)
    deficits.tell_requirements(books, [id_], why)
    settled = deficits.settle(books, [id_], why, "adjustment")
    detail = AdjustmentDetail(member=id_, before=member.adjustment, after=instruction.amount)
    books.book("adjustment", fact("entry.adjustment", member=id_, reason=instruction.reason), detail=detail)
    return figures(
        fact("title.adjust", member=id_, amount=instruction.amount, to=adjusted),
        {"adjustment-before": member.adjustment, "reason": instruction.reason, **settled.lines},
        call=settled.called,
        call_dropped=settled.released,
    )
