"""What each member was called for on each call, what it has paid, and what it still owes."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Literal

from desk.explain.history import History
from records import paging
from rulebook.facts import in_words
from rulebook.fund.calls import PaymentDetail
from rulebook.fund.state import Call
from rulebook.fund.value_dates import was_in_time
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, Money, total
from rulebook.notices import Notice

Standing = Literal["owed", "overdue", "paid in time", "paid on the day", "paid late", "nothing to pay"]
Payments = list[tuple[Decimal, bool | None]]
"""Each amount, with whether it came in time."""


class Share(Frozen):
    """What is `called` is the sum of the other four. A credit, a reversal or a lower requirement has `dropped` a part.

    One that was `paid on the day` of its deadline has a value date and no time, so it may or may not have been late.
    """

    member: str
    called: Money
    from_surplus: Money
    paid: Money
    dropped: Money
    owed: Money
    standing: Standing


class CallAccount(Frozen):
    """A call that surpluses met in full has no number."""

    number: int | None
    why: str
    at: Instant
    due: Instant
    shares: list[Share]

    def sum_of(self, part: str) -> Decimal:
        return total(getattr(share, part) for share in self.shares)


def call_accounts(history: History) -> list[CallAccount]:
    """Those that are still owed come first, and then the newest."""
    payments, unpaid, found = _payments(history), {call.number: call for call in history.fund.calls}, []
    for number, notices in _issued(history):
        if number and number > history.fund.counts.get("call", 0):  # it was issued while this was being read
            break
        facts, call = notices[0].facts, unpaid.get(number or 0)
        shares = [_share(notice, payments[number or 0, notice.member or ""], call) for notice in notices]
        due = datetime.fromisoformat(facts["due"])
        found.append(CallAccount(number=number, why=in_words(facts["why"]), at=notices[0].at, due=due, shares=shares))
    found.reverse()
    return sorted(found, key=lambda call: call.number not in unpaid)


def _issued(history: History) -> Iterator[tuple[int | None, list[Notice]]]:
    """The fund forgets a call once it is paid, so its notices are the record. Calls are numbered as they are issued."""
    number = 0
    for notices in _sent_together(history):
        is_numbered = any(Decimal(notice.facts.get("payable", 0)) for notice in notices)
        number += is_numbered
        yield number if is_numbered else None, notices


def _sent_together(history: History) -> Iterator[list[Notice]]:
    together: dict[str | None, Notice] = {}
    last = None
    for notice in paging.notices(history.records.engine, history.fund.id):
        call = (notice.at, notice.facts["why"], notice.facts["due"]) if notice.kind == "call" else None
        if together and (call != last or notice.member in together):
            yield list(together.values())
            together = {}
        if last := call:
            together[notice.member] = notice
    if together:
        yield list(together.values())


def _payments(history: History) -> dict[tuple[int, str], Payments]:
    found: dict[tuple[int, str], Payments] = defaultdict(list)
    for entry in history.journal:
        if entry.kind == "payment" and entry.number not in history.reversals:
            detail = PaymentDetail.model_validate(entry.detail)
            for part in detail.met:
                in_time = was_in_time(history.fund, detail, entry.at, part.due)
                found[part.number, detail.member].append((part.owed[detail.member], in_time))
    return found


def _share(notice: Notice, payments: Payments, unpaid: Call | None) -> Share:
    member, called = notice.member or "", Decimal(notice.facts["amount"])
    payable, paid = Decimal(notice.facts.get("payable", ZERO)), total(amount for amount, _ in payments)
    owed = unpaid.owed.get(member, ZERO) if unpaid else ZERO
    standing: Standing = _timing(payments) if not (unpaid and owed) else "overdue" if unpaid.missed else "owed"
    parts = {"from_surplus": called - payable, "paid": paid, "dropped": payable - paid - owed, "owed": owed}
    return Share(member=member, called=called, standing=standing, **parts)


def _timing(payments: Payments) -> Standing:
    if not (verdicts := {in_time for _, in_time in payments}):
        return "nothing to pay"
    return "paid late" if False in verdicts else "paid on the day" if None in verdicts else "paid in time"
