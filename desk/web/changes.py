"""The mark by which an open page learns that it may be out of date, and should be drawn again.

A member's mark is a digest of its own affairs. With the staff's mark it could tell when others were acting.
"""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property

from desk.banking.orders import Listed, all_orders
from desk.explain.history import History
from desk.queries.open_losses import OpenLosses, open_losses
from desk.queries.status import current_fund, time_of
from desk.web.account import account, fund_of
from desk.web.site import Visit
from desk.web.visibility import for_member
from records import marks
from records.store import Records
from rulebook.fund.state import Fund
from rulebook.model import digest

FRESH_SECONDS = 1


@dataclass(frozen=True)
class _Standing:
    """A fund as it stands, apart from who has bid. So in a rush of bids, only each bidder's mark is worked out anew."""

    records: Records = field(compare=False)
    fund: Fund
    running: list[object]
    marks: dict[str, tuple[tuple[int, int], str]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, records: Records, id_: str) -> "_Standing":
        fund = current_fund(records, id_)
        running: list[object] = [
            (each, each.consultation and time_of(fund) < each.consultation.deadline) for each in records.defaults(id_)
        ]
        running += [
            (each.phase, each.cancelled, each.participants, each.round.number, each.round.nav, each.round.closes_at)
            for each in records.auctions(id_)
        ]
        return cls(records, fund, running)

    @cached_property
    def orders(self) -> list[Listed]:
        return all_orders(History(self.records, self.fund.id))

    @cached_property
    def open_losses(self) -> OpenLosses:
        return open_losses(self.records, self.fund)

    def mark_of(self, member: str, counts: tuple[int, int]) -> str:
        """`counts` are of the member's notices and receipts."""
        if (known := self.marks.get(member)) is None or known[0] != counts:
            records, id_ = self.records, self.fund.id
            own = account(records, self.fund if member in self.fund.members else fund_of(records, id_, member), member)
            sent = [receipt.id for receipt in for_member(records, id_, member, records.receipts(id_, member=member))]
            orders = [order for order in self.orders if order.party == member and order.id]
            shown = [own.model_dump(mode="json", exclude={"now"}), sent, orders, bool(self.fund.retired_at)]
            shown += [self.open_losses.seen_by(member), self.fund.banking.payees.get(member)]
            known = self.marks[member] = counts, digest(shown)[:16]
        return known[1]


@dataclass(frozen=True)
class _Reading:
    at: float
    steps: int
    standing: _Standing
    receipts: dict[str, int]


class Changes:
    """Hundreds of portals may be open, so they share one recent reading of their fund."""

    def __init__(self) -> None:
        self._readings: dict[str, _Reading] = {}

    def fund(self, visit: Visit) -> Fund:
        return self._reading(visit).standing.fund

    def mark(self, visit: Visit) -> str:
        """In a play, one person takes every seat, and the guide tells each seat what the others are doing."""
        engine, member = visit.records.engine, visit.holder.member
        if member is None or visit.site.play:
            return digest([marks.batches_written(engine, visit.fund), marks.beside_steps(engine, visit.fund)])[:16]
        reading = self._reading(visit)
        counts = marks.notices_sent(engine, visit.fund, member), reading.receipts.get(member, 0)
        return reading.standing.mark_of(member, counts)

    def _reading(self, visit: Visit) -> _Reading:
        # Threads share this with no lock. Two may both read the fund, and either reading is recent enough.
        known, now = self._readings.get(visit.fund), time.monotonic()
        if known and now - known.at <= FRESH_SECONDS:
            return known
        records, steps = visit.records, marks.batches_written(visit.records.engine, visit.fund)
        standing = _Standing.of(records, visit.fund)
        if known and known.standing == standing:
            standing = known.standing
        if known and known.steps == steps:
            reading = replace(known, at=now, standing=standing)
        else:
            reading = _Reading(now, steps, standing, marks.receipts_by_member(records.engine, visit.fund))
        self._readings[visit.fund] = reading
        return reading
