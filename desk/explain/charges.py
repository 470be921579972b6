"""Putting a member's explanations together. They name no other member but the defaulter."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from desk.explain import afterwards, last_resorts, layers, own_funds, shares
from desk.explain.history import Booked, History
from desk.explain.model import Explanation, Step
from desk.explain.priority import priority_steps
from desk.explain.shortfalls import accounts_step
from rulebook.money import ZERO
from rulebook.notices import Notice
from rulebook.words import dollars, speaking_for, spoken

if TYPE_CHECKING:
    from records.store import Records


def explain(records: "Records", fund: str, member: str) -> list[Explanation]:
    """One explanation for each charge or last resort that reached the member, oldest first, reversed ones included."""
    return explain_from(History(records, fund), member)


def explain_from(history: History, member: str) -> list[Explanation]:
    history.member(member)
    notices = history.records.notices(history.fund.id, member=member)
    reached = [c for c in history.charges if c.case == member or member in c.detail.charge.on_members]
    with speaking_for(history.records.house(history.fund.id)):
        charges = [_explanation(history, booked, member, reached, notices) for booked in reached]
        return sorted([*charges, *last_resorts.explanations(history, member, reached)], key=lambda each: each.entry)


def _explanation(
    history: History, booked: Booked, member: str, reached: Sequence[Booked], notices: Sequence[Notice]
) -> Explanation:
    entry, charge, own = booked.entry, booked.detail.charge, booked.case == member
    charged = charge.borne_by("defaulter") if own else charge.on_members[member]
    steps = [*accounts_step(history, booked, own), layers.loss_step(history, booked)]
    if charge.loss > 0:
        steps.append(layers.layers_step(history, booked))
        steps += [layers.liability_step(booked)] if own else _members_steps(history, booked, member, notices)
    steps += _recoveries(history, booked, member, reached)
    if reversal := history.reversals.get(entry.number):
        steps.append(afterwards.reversal_step(reversal, charged))
    return Explanation(
        fund=history.fund.id,
        drill=history.fund.clock.is_drill,
        member=member,
        role="defaulter" if own else "member",
        case=booked.case,
        entry=entry.number,
        at=entry.at,
        day=booked.detail.day,
        title=str(entry.cause),
        summary=_summary(booked, member, charged) + (f" Entry {reversal.number} reversed this." if reversal else ""),
        charged=charged,
        priority=charge.priority.get(member, ZERO),
        proportionate=charge.proportionate.get(member, ZERO),
        call=charge.calls.get(member, ZERO),
        due=booked.detail.due if member in charge.calls else None,
        reversed_by=reversal.number if reversal else None,
        steps=tuple(steps),
    )


def _members_steps(history: History, booked: Booked, member: str, notices: Sequence[Notice]) -> Iterator[Step]:
    basis, charge = booked.detail.basis, booked.detail.charge
    if basis.cap:
        yield shares.room_step(booked, basis.cap, member)
    yield from priority_steps(history, booked, member)
    if charge.proportionate and basis.weights[member]:
        if basis.is_stepped:
            yield from own_funds.stepped_shares(booked, member)
        else:
            yield shares.proportionate_step(booked, member)
    yield shares.total_step(history, booked, member)
    if any(dict(charge.own_funds).values()):
        yield own_funds.relief_step(booked, member)
    yield shares.call_step(history, booked, member, notices)
    yield from afterwards.top_up_steps(history, booked, member, notices)


def _recoveries(history: History, booked: Booked, member: str, reached: Sequence[Booked]) -> Iterator[Step]:
    """A recovery repays all of a case's charges together. It is shown once, under the last that stood then."""
    for entry, detail in history.recoveries:
        standing = [c for c in reached if c.case == entry.case and history.stood_at(c.entry, entry)]
        if not standing or standing[-1] is not booked:
            continue
        if member == booked.case:
            yield afterwards.estate_step(history, entry, detail)
        elif afterwards.has_a_claim(detail, member):
            yield afterwards.recovery_step(history, entry, detail, member)


def _summary(booked: Booked, member: str, charged: Decimal) -> str:
    charge, due = booked.detail.charge, booked.detail.due
    if charge.loss < 0:
        return f"Closing out your positions gained {dollars(-charge.loss)}, which was added to your margin."
    if booked.case == member:
        return f"Your margin and your contribution bore {dollars(charged)} of a loss of {dollars(charge.loss)}."
    kinds = {
        "a priority charge": charge.priority.get(member),
        "a proportionate charge": charge.proportionate.get(member),
    }
    parts = {kind: amount for kind, amount in kinds.items() if amount}
    what = " and ".join(f"{dollars(amount)} as {kind}" for kind, amount in parts.items())
    text = f"You were charged {dollars(charged)}: {what}." if len(parts) > 1 else f"You were charged {what}."
    if due and (call := charge.calls.get(member)):
        return f"{text} You were called for {dollars(call)}, due {spoken(due)}."
    return f"{text} Your calls had reached the cap, so none of it was called."
