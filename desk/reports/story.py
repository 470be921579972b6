"""A default as a director would be told it, with how long each phase took and who paid when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import zip_longest

from desk.explain.history import History
from desk.reports import last_resorts
from desk.reports.charges import periods_of, standing
from desk.reports.document import Block, Table, named
from desk.reports.settlement import in_short
from rulebook.fund.calls import PaymentDetail
from rulebook.fund.state import Fund, PeriodRecord
from rulebook.fund.value_dates import was_in_time
from rulebook.money import ZERO, ByMember, added, total
from rulebook.occ.waterfall import Charge
from rulebook.procedure.default import PHASES, Default
from rulebook.words import dollars, listed, spoken

PHASE_NAMES = {
    "suspension": "From the report to the suspension",
    "consultation": "Consulting the committee",
    "auction": "Auctions",
    "loss": "Determining the loss",
    "charge": "Approving the charge",
    "open-loss": "Meeting the open loss",
    "cooling-off": "Cooling-off",
}


@dataclass(frozen=True)
class Span:
    """A phase of a default. One that is running has no `end`."""

    phase: str
    start: datetime
    end: datetime | None

    def length(self, now: datetime) -> timedelta:
        return (self.end or max(now, self.start)) - self.start


def spans(default: Default) -> list[Span]:
    """Each phase runs from its first beginning to the next one's, so a charge that was proposed twice counts once."""
    begun = sorted(default.phases.items(), key=lambda item: (item[1], PHASES.index(item[0])))
    ends = [start for _, start in begun[1:]]
    return [Span(phase, start, end) for (phase, start), end in zip_longest(begun, ends) if phase in PHASE_NAMES]


def lasting(length: timedelta) -> str:
    """In its two largest units: 3 hours 7 minutes"""
    minutes = int(length.total_seconds() // 60)
    parts = [(minutes // 1440, "day"), (minutes // 60 % 24, "hour"), (minutes % 60, "minute")]
    while parts and not parts[0][0]:
        del parts[0]
    return " ".join(_count(n, unit) for n, unit in parts[:2] if n) or "under a minute"


def story(history: History, id_: str) -> str:
    """Who defaulted, what it cost, who bore it and how long it took. Empty for a report that was withdrawn."""
    if (case := history.fund.cases.get(id_)) is None:
        return ""
    if case.clause and not case.suspended_at:
        return f"The default of {named(history.fund, id_)} is reported, and its suspension awaits a second person."
    booked = standing(history, id_)
    told = [f"{named(history.fund, id_)} was suspended on {spoken(case.suspended_at)}."] if case.suspended_at else []
    if ported := [account.ported_to for account in case.accounts.values() if account.ported_to]:
        told.append(f"The house moved {_count(len(ported), 'client account')} to {listed(sorted(set(ported)), 3)}.")
    told += in_short(case)
    if not booked:
        return " ".join([*told, "Its loss is not determined yet, so nobody has been charged."])
    told += _cost([each.detail.charge for each in booked], has_defaulter=bool(case.clause))
    told += last_resorts.in_short(history, id_)
    if back := total(d.amount for e, d in history.recoveries if e.case == id_ and e.number not in history.reversals):
        told.append(f"Since then {dollars(back)} has been recovered.")
    if default := history.records.default(history.fund.id, id_):
        took = lasting(booked[0].entry.at - min(default.phases.values(), default=booked[0].entry.at))
        told.append(f"From the report to the {'first ' if booked[1:] else ''}charge took {took}.")
    return " ".join([*told, *_afterwards(history, id_)])


def _cost(charges: list[Charge], has_defaulter: bool) -> Iterator[str]:
    if not (loss := total(charge.loss for charge in charges if charge.loss > 0)):
        yield "The close-out lost nothing, so nobody was charged."
        return
    own, guarantor, house, members, nobody = (
        total(charge.borne_by(bearer) for charge in charges)
        for bearer in ("defaulter", "guarantor", "house", "members", "nobody")
    )
    yield f"{'The close-out cost' if has_defaulter else 'The loss was'} {dollars(loss)}."
    if own == loss:
        yield "The defaulter's collateral and contribution covered all of that."
        return
    if own:
        yield f"The defaulter's collateral and contribution covered {dollars(own)}."
    if guarantor:
        yield f"A cross-guaranty party is expected to pay {dollars(guarantor)}."
    yield f"The house bore {dollars(house) if house else 'nothing'}, and {_members_bore(charges, members)}."
    if nobody:
        yield f"Nobody could be charged for {dollars(nobody)}, which was left uncovered."


def _members_bore(charges: list[Charge], amount: Decimal) -> str:
    charged: ByMember = {}
    for charge in charges:
        charged = added(charged, charge.on_members)
    if not amount:
        return "no member was charged"
    first = {member for charge in charges for member in charge.priority}
    priority = total(share for charge in charges for share in charge.priority.values())
    bore = f"{_count(len(charged), 'member')} bore {dollars(amount)}"
    return (
        f"{bore}, of which {dollars(priority)} fell first on the {len(first)} that won too little at auction"
        if first
        else bore
    )


def _afterwards(history: History, case: str) -> Iterator[str]:
    numbers = _calls(history, case)
    unpaid = total(owed for call in history.fund.calls if call.number in numbers for owed in call.owed.values())
    late = sorted({paid.member for paid in payments_on(history, case) if paid.at > paid.due})
    if unpaid:
        yield f"Calls of {dollars(unpaid)} are still unpaid."
    elif late:
        yield f"The calls are paid, though {listed(late, 4)} paid late."
    elif numbers:
        yield "No call is left unpaid."
    for period in periods_of(history, case):
        if not isinstance(period, PeriodRecord):
            yield f"The cooling-off period runs through {period.last_day}."
        elif not period.annulled:
            left = f"{listed(period.terminated, 4)} left" if period.terminated else "no member left"
            yield f"The cooling-off period ended on {period.last_day}, and {left}."


def phases(history: History, default: Default | None) -> Iterator[Block]:
    if default:
        now = history.fund.now
        rows = [
            (PHASE_NAMES[span.phase], span.start, span.end, lasting(span.length(now)) + ("" if span.end else " so far"))
            for span in spans(default)
        ]
        yield Table("Phases", "How long each phase took", ("Phase", "Began", "Ended", "Took"), rows)


@dataclass(frozen=True)
class Payment:
    """It was booked `at`, and `paid` when it reached the bank. `late_by` is None unless it is shown to be late."""

    at: datetime
    member: str
    amount: Decimal
    call: int
    due: datetime
    entry: int
    by: str
    paid: datetime | date
    late_by: str | None


def payments(history: History, case: str) -> Iterator[Block]:
    """What came in on this loss's calls, and the top-ups that were called when its period ended."""
    paid = payments_on(history, case)
    rows = [(p.paid, p.member, p.amount, p.call, p.due, p.late_by, p.entry) for p in paid]
    if rows:
        headers = ("Paid", "Member", "Amount", "Call", "Was due", "Late by", "Entry")
        yield Table("Payments", "Payments on this loss's calls", headers, rows, summed=("Amount",))
    for period in periods_of(history, case):
        if isinstance(period, PeriodRecord) and period.top_ups:
            yield _top_ups(history, period)


def _top_ups(history: History, period: PeriodRecord) -> Table:
    """They make good what the cap held back, over all of the period's defaults."""
    end, paid, last = history.end_of(period), dict[str, Decimal](), dict[str, datetime]()
    for_charges = {booked.detail.call for booked in history.charges}
    for payment in all_payments(history):
        if payment.at >= end and payment.due > end and payment.call not in for_charges:
            owed = period.top_ups.get(payment.member, ZERO) - paid.get(payment.member, ZERO)
            if part := min(owed, payment.amount):
                paid, last[payment.member] = added(paid, {payment.member: part}), payment.at
    rows = [(member, due, paid.get(member, ZERO), last.get(member)) for member, due in sorted(period.top_ups.items())]
    caption = f"Top-ups called when the period from {period.first_day} ended, for all its defaults"
    headers = ("Member", "Top-up", "Paid", "Last payment")
    return Table("Top-ups", caption, headers, rows, {"Period from": period.first_day}, summed=headers[1:3])


def _calls(history: History, case: str) -> set[int]:
    return {booked.detail.call for booked in standing(history, case) if booked.detail.call}


def payments_on(history: History, case: str) -> list[Payment]:
    numbers = _calls(history, case)
    return [payment for payment in all_payments(history) if payment.call in numbers]


def all_payments(history: History) -> Iterator[Payment]:
    """One for each call that a payment met."""
    for entry in history.journal:
        if entry.kind == "payment" and entry.number not in history.reversals:
            detail = PaymentDetail.model_validate(entry.detail)
            for call in detail.met:
                amount = call.owed[detail.member]
                when = _when_paid(history.fund, detail, entry.at, call.due)
                yield Payment(entry.at, detail.member, amount, call.number, call.due, entry.number, entry.by, *when)


def _when_paid(fund: Fund, wire: PaymentDetail, booked: datetime, due: datetime) -> tuple[datetime | date, str | None]:
    is_late = was_in_time(fund, wire, booked, due) is False
    if wire.value_date and not wire.received_at and wire.value_date <= fund.day_of(booked):
        return wire.value_date, _count((wire.value_date - fund.day_of(due)).days, "day") if is_late else None
    moment = min(wire.received_at or booked, booked)
    return moment, lasting(moment - due) if moment > due else None


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
