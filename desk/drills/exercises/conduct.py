"""What each member was asked to do in an exercise, and what its own people did. A simulated act is never scored."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Literal

from desk.drills.exercises.scene import Scene, is_simulated, round_of
from desk.explain.history import Booked, History
from desk.reports.story import Payment, all_payments
from records.exercises import Invitation
from rulebook.messages import Receipt
from rulebook.money import ZERO, total
from rulebook.occ.auction import least_percent, minimum_terms, size_of
from rulebook.occ.waterfall import allocate_loss
from rulebook.words import dollars, percent

Kind = Literal["advice", "bid", "porting", "payment"]
Result = Literal[
    "done",
    "late",
    "too little",
    "not done",
    "still open",
    "offer withdrawn",
    "simulated",
    "stopped by the script",
    "no longer needed",
]
FAILED: tuple[Result, ...] = ("late", "too little", "not done")
SCORED: tuple[Result, ...] = ("done", *FAILED)
_CLOSED_OUT = ("open-loss", "cooling-off", "closed")
"""The phases of a default in which the committee can no longer advise."""


@dataclass(frozen=True)
class Duty:
    """`at` is when the member's own people did it, by this `receipt`. `portfolio` is a bid's, with its default."""

    member: str
    kind: Kind
    about: str
    due: datetime
    result: Result
    at: datetime | None = None
    note: str | None = None
    receipt: str | None = None
    portfolio: tuple[str, str] | None = None


@dataclass(frozen=True)
class Cost:
    """`extra` is how much less the member would have borne with nothing at risk, all else being as it was."""

    priority: Decimal
    extra: Decimal


class Conduct:
    def __init__(self, scene: Scene, history: History) -> None:
        self._scene, self._history = scene, history
        self._sent = defaultdict[tuple[str | None, str], list[Receipt]](list)
        for receipt in scene.receipts:
            if receipt.status == "accepted":
                self._sent[receipt.member, receipt.kind].append(receipt)
        self._people = defaultdict[str | None, list[Invitation]](list)
        for person in scene.invited:
            self._people[person.holder.member].append(person)
        self.duties = defaultdict[str, list[Duty]](list)
        for duty in (*self._advice(), *self._porting(), *self._bids(), *self._payments()):
            self.duties[duty.member].append(duty)

    def cost(self, member: str) -> Cost | None:
        """Of the auctions in which no simulated bidder stood in for it. None if there were none."""
        bids = [duty for duty in self.duties[member] if duty.portfolio]
        own = {duty.portfolio for duty in bids} - {duty.portfolio for duty in bids if duty.result not in SCORED}
        standing = [each for each in self._history.charges if each.entry.number not in self._history.reversals]
        costs = [_cost(each, member, {p[1] for p in own if p and p[0] == each.case}) for each in standing]
        return Cost(total(cost.priority for cost in costs), total(cost.extra for cost in costs)) if own else None

    def _was_in(self, member: str, moment: datetime) -> bool:
        return any(person.was_in_at(moment) for person in self._people[member])

    def _unmet(self, member: str, due: datetime, is_over: bool) -> Result:
        """A member is judged only on what fell due while one of its people was in, whatever became of them since."""
        if not self._was_in(member, due):
            return "simulated"
        return "not done" if is_over else "still open"

    def _answered(self, duty: Duty, receipts: list[Receipt]) -> Duty:
        if own := [receipt for receipt in receipts if not is_simulated(receipt.by)]:
            return replace(duty, result="done", at=own[0].at, receipt=own[0].id)
        return replace(duty, result="simulated") if receipts else duty

    def _advice(self) -> Iterator[Duty]:
        """A seat is held to the deadline that it was given, even if the house decided sooner."""
        for default in self._scene.defaults:
            if not (asked := default.consultation):
                continue
            due, note = asked.deadline, "The house did not wait." if asked.cut_short else None
            was_closed = any(at < due for phase, at in default.phases.items() if phase in _CLOSED_OUT)
            for seat in asked.seats:
                result = self._unmet(seat, due, due <= self._scene.now)
                if was_closed and result != "simulated":
                    result = "no longer needed"
                duty = Duty(seat, "advice", f"Advise on the default of {default.member}", due, result, note=note)
                given = [r for r in self._sent[seat, "advise"] if r.case == default.member]
                duty = self._answered(duty, [r for r in given if r.at <= due])
                if duty.result == "not done" and (late := [r for r in given if not is_simulated(r.by)]):
                    duty = replace(duty, result="late", at=late[0].at, receipt=late[0].id)
                yield duty

    def _porting(self) -> Iterator[Duty]:
        """A member that is silent is marked down only if its offer stood until the window's end."""
        for case in self._scene.fund.cases.values():
            offers = [receipt for receipt in self._sent[None, "offer-accounts"] if receipt.case == case.id]
            for member in sorted({member for receipt in offers for member in receipt.instruction["members"]}):
                if not (window := case.porting):  # the offer is newer than this reading of the fund
                    continue
                result = self._unmet(member, window.ends_at, window.over)
                said = {account.offers.get(member) for account in case.accounts.values()}
                if result != "simulated" and not said & {"offered", "lapsed"}:
                    result = "offer withdrawn"
                duty = Duty(member, "porting", f"Answer the offer of accounts of {case.id}", window.ends_at, result)
                yield self._answered(duty, [r for r in self._sent[member, "answer-offer"] if r.case == case.id])

    def _bids(self) -> Iterator[Duty]:
        """Only closed rounds, so that no size is told before the close."""
        for held in (each for each in self._history.rounds if not each.cancelled):
            place = held.default, held.portfolio.id, held.number
            about = f"Bid in round {held.number} for {held.portfolio.id} of {held.default}"
            for member, terms in minimum_terms(held.risk_margins, self._scene.fund.rules.auction).items():
                if not terms.bid_size:  # an OTC member with no risk margin may bid, and need not
                    continue
                least = f"Its minimum was {percent(least_percent(terms) / 100)}."
                unmet = self._unmet(member, held.closes_at, True)
                duty = Duty(member, "bid", about, held.closes_at, unmet, note=least, portfolio=place[:2])
                sent = [r for r in self._sent[member, "submit-bids"] if round_of(r) == place]
                if not sent or is_simulated(sent[-1].by):  # the last submission is the one that counts
                    yield replace(duty, result="simulated") if sent else duty
                    continue
                size = size_of(held.bids.get(member, ()))
                result: Result = "done" if size >= terms.bid_size else "too little" if size else "not done"
                note = f"It bid for {percent(size)}. {least}"
                yield replace(duty, result=result, at=sent[-1].at, note=note, receipt=sent[-1].id)

    def _payments(self) -> Iterator[Duty]:
        scene, paid = self._scene, defaultdict[tuple[int, str], list[Payment]](list)
        for payment in all_payments(self._history):
            paid[payment.call, payment.member].append(payment)
        owed = {(call.number, member): call for call in self._history.fund.calls for member in call.owed}
        by_entry = {receipt.entry: receipt.id for receipt in scene.receipts if receipt.status == "accepted"}
        for number, member in sorted({*paid, *owed}):
            parts, call = paid[number, member], owed.get((number, member))
            due, unpaid = (call.due, call.owed[member]) if call else (parts[0].due, ZERO)
            about = f"Pay {dollars(unpaid + total(part.amount for part in parts))} on call {number}"
            duty = Duty(member, "payment", about, due, self._unmet(member, due, due < scene.now))
            # After a withdrawal, a simulated person pays what is overdue. That does not undo the member's failure.
            stood_in = [part for part in parts if is_simulated(part.by)]
            unpaid += total(part.amount for part in stood_in)
            was_on_time = not (call or stood_in) and parts[-1].at <= due
            was_in = duty.result != "simulated" or (was_on_time and self._was_in(member, parts[-1].at))
            if not was_in or any(part.at <= due for part in stood_in):
                yield replace(duty, result="simulated")
            elif due < scene.now and scene.is_kept_from_paying(member, due) and not was_on_time:
                yield replace(duty, result="stopped by the script")
            elif call or stood_in:
                yield replace(duty, note=f"It has not paid {dollars(unpaid)}.")
            else:
                last = parts[-1]
                yield replace(
                    duty, result="late" if last.at > due else "done", at=last.at, receipt=by_entry.get(last.entry)
                )


def _cost(booked: Booked, member: str, portfolios: set[str]) -> Cost:
    basis, charge = booked.detail.basis, booked.detail.charge
    if not (priority := total(charge.priority_by_portfolio.get(id_, {}).get(member, ZERO) for id_ in portfolios)):
        return Cost(ZERO, ZERO)
    stakes = tuple(
        stake.but(at_risk=stake.at_risk | {member: stake.charged.get(member, ZERO)})
        if stake.portfolio in portfolios and member in stake.at_risk
        else stake
        for stake in basis.stakes
    )
    otherwise = allocate_loss(basis.but(stakes=stakes)).on_members.get(member, ZERO)
    return Cost(priority, charge.on_members[member] - otherwise)
