"""Bringing calls into line after a requirement or a deposit's value has changed (Rules 1005, 1007)."""

from collections.abc import Iterable
from typing import Any

from rulebook.approval import Lines
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import calls
from rulebook.fund.books import Books
from rulebook.fund.state import CallCause, Fund, Member
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, added, apportion, nonzero, total
from rulebook.occ.sizing.deadlines import DeadlineKind, deadline, deficit_due


class Settled(Frozen):
    """The calls that were issued and dropped, and when the new ones are due.

    A deadline that runs from the present is given as minutes after approval. As a clock time it would change between
    the proposal and its approval, and the approval would be refused because the figures had changed.
    """

    called: ByMember = {}
    released: ByMember = {}
    due: Fact | None = None

    @property
    def lines(self) -> Lines:
        return {"deficits-due": self.due}


def sized(fund: Fund) -> Fund:
    """A fund that was never resized takes its size, and its variable amounts, from the contributions that it has."""
    if fund.upkeep.size is not None:
        return fund
    rules, required = fund.rules.sizing, {id_: member.required for id_, member in fund.active.items()}
    variable = nonzero({id_: max(ZERO, amount - rules.fixed_amount) for id_, amount in required.items()})
    size, cash = total(required.values()), apportion(rules.cash_requirement, variable) if variable else {}
    return fund.but(upkeep=fund.upkeep.but(size=size, last_month=size, variable=variable, cash=cash))


def change_upkeep(books: Books, **changes: Any) -> None:
    books.change(upkeep=sized(books.fund).upkeep.but(**changes))


def add_to_required(books: Books, amounts: ByMember, sign: int = 1) -> None:
    """Change the required contributions of active members. One that is suspended or has left keeps what it had."""
    active = books.fund.active
    changed = {m: active[m].but(required=active[m].required + sign * amounts[m]) for m in amounts if m in active}
    books.change(members=books.fund.members | changed)


def in_good_standing(fund: Fund, id_: str) -> Member:
    if (member := fund.member(id_)).status != "active":
        raise RuleError("not-in-good-standing", member=id_, status=member.status)
    return member


def settle(
    books: Books, members: Iterable[str], why: Fact, kind: DeadlineKind, cause: CallCause = "deficit"
) -> Settled:
    """Drop the calls for deficits that have gone, and issue calls for deficits that no call covers yet."""
    fund, rules = books.fund, books.fund.rules
    shortfalls = {m: fund.shortfall(m) for m in members if fund.members[m].status == "active"}
    released = release(books, {m: -shortfall for m, shortfall in shortfalls.items() if shortfall < 0}, why)
    deficits = nonzero({m: max(ZERO, shortfall) for m, shortfall in shortfalls.items()})
    monthly = {m for call in fund.calls if call.cause == "monthly-sizing" for m in call.owed}
    dues = {
        m: deadline(kind, books.now, rules.sizing, rules.calendar, with_monthly_sizing=m in monthly) for m in deficits
    }
    times = []
    # A call has one deadline, so members with different deadlines are called separately. Sorting keeps the calls'
    # numbers the same on every run.
    for due in sorted(set(dues.values())):
        calls.issue(books, why, None, {m: deficits[m] for m in deficits if dues[m] == due}, due, cause=cause)
        soon = kind in ("deficit", "adjustment") and due == deficit_due(books.now, rules.sizing)
        times.append(fact("after-approval", minutes=rules.sizing.deficit_minutes) if soon else fact("time", at=due))
    return Settled(called=deficits, released=released, due=fact("either", times=times) if times else None)


def release(books: Books, beyond: ByMember, why: Fact) -> ByMember:
    """Lower calls for deficits by up to these amounts, the latest due first. What is owed for charges stands."""
    left, kept = dict(beyond), []
    for call in reversed(books.fund.calls):
        if call.cause != "charge":
            parts = {m: min(owed, left.get(m, ZERO)) for m, owed in call.owed.items()}
            left, call = added(left, parts, -1), call.but(owed=added(call.owed, parts, -1))
        kept += [call] if call.owed else []
    released, members = nonzero(added(beyond, left, -1)), books.fund.members
    lowered = {m: members[m].but(called=members[m].called - amount) for m, amount in released.items()}
    books.change(calls=tuple(reversed(kept)), members=members | lowered)
    books.tell("call-released", None, {m: {"amount": amount} for m, amount in released.items()}, why=why)
    return released


def tell_requirements(books: Books, members: Iterable[str], why: Fact) -> None:
    fund = books.fund
    each = {
        id_: {
            "required": member.requirement,
            "cash": fund.upkeep.cash_required(id_, member.requirement),
            "adjustment": member.adjustment or None,
        }
        for id_ in members
        if (member := fund.members[id_]).status == "active"
    }
    books.tell("requirement", None, each, why=why)
