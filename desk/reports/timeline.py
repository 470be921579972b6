"""Who did what in a default, and when. A bid stays sealed while its round is open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

from desk.explain.history import History
from desk.queries.sealing import SEALED, with_bids_sealed
from desk.reports.document import Row, Table
from desk.reports.story import Payment, payments_on
from rulebook.fund.deadlines import SYSTEM
from rulebook.messages import Receipt
from rulebook.words import dollars, spoken

_LONGEST_RUN = 8
"""On a page, more steps of one kind in a row than this are shown as one."""
_RUNS = {
    "submit-bids": "submissions of bids",
    "advise": "recommendations",
    "debit-instruction": "missed calls",
    "late-payment": "payments booked after their deadline",
}
_TOLD_BY_A_RECEIPT = ("porting-answer",)
"""Alerts that only repeat an instruction, which is listed already."""


@dataclass(frozen=True)
class _Event:
    at: datetime
    by: str
    text: str
    kind: str = ""

    @property
    def row(self) -> Row:
        return self.at, self.by, self.text


def timeline(history: History, case: str, period_ends: Sequence[datetime]) -> Table:
    """What time brought comes before what people did at the same instant."""
    events = [_Event(end, SYSTEM, "The cooling-off period ended.") for end in period_ends]
    for held in history.rounds:
        if held.default == case:
            text = f"Bidding closed in round {held.number} of portfolio {held.portfolio.id}."
            events.append(_Event(held.closes_at, SYSTEM, text))
    alerts = [alert for alert in history.records.alerts(history.fund.id) if alert.case == case]
    events += [
        _Event(alert.at, SYSTEM, alert.text, alert.kind) for alert in alerts if alert.kind not in _TOLD_BY_A_RECEIPT
    ]
    events += [_Event(p.at, p.by, _paid(p), "late-payment") for p in payments_on(history, case) if p.at >= p.due]
    events += [_Event(r.at, r.by, _told(r), r.kind if r.status == "accepted" else "") for r in _receipts(history, case)]
    events.sort(key=lambda event: event.at)
    return Table("Timeline", "", ("When", "Who", "What"), [event.row for event in events], brief=list(_brief(events)))


def _paid(payment: Payment) -> str:
    """The sequel to a missed call. The Payments section lists these with all the others."""
    late = f", {payment.late_by} late" if payment.late_by else ""
    return (
        f"{payment.member} paid {dollars(payment.amount)} on call {payment.call}{late}. Journal entry {payment.entry}."
    )


def _receipts(history: History, case: str) -> list[Receipt]:
    """A reversal, or the charge of a borrowing, names no case. It is found by its journal entry."""
    records, fund = history.records, history.fund.id
    receipts = records.receipts(fund)
    entries = {entry.number for entry in history.journal if entry.case == case}
    proposals = {r.proposal for r in receipts if r.entry in entries or r.instruction.get("entry") in entries} - {None}
    own = [r for r in receipts if r.case == case or r.entry in entries or r.proposal in proposals]
    return with_bids_sealed(own, records.auctions(fund))


def _told(receipt: Receipt) -> str:
    sent = receipt.instruction
    if receipt.kind == "submit-bids":
        what = f"Bids of {receipt.member} in round {sent['round']} of portfolio {sent['portfolio']}"
        what += ", entered by the house" if sent.get("phoned_in") else ""
        if receipt.status != "accepted":
            return f"{what}, {receipt.status}: {receipt.text}"
        if "bids" not in sent:
            return f"{what}. {SEALED}"
        return f"{what}: {len(sent['bids'])} submitted." if sent["bids"] else f"{what}: all withdrawn."
    if receipt.status != "accepted":
        return f"{receipt.status.capitalize()} ({receipt.kind}): {receipt.text}"
    text = f"Advice from {receipt.member}. {receipt.text}" if receipt.kind == "advise" else receipt.text
    if receipt.kind == "answer-advice" and len(sent["numbers"]) > _LONGEST_RUN:
        text = f"{'Accepted' if sent['accept'] else 'Rejected'} {len(sent['numbers'])} recommendations."
    if reason := sent.get("reason") or sent.get("cut_short"):
        text += "" if reason in text else f" Reason: {reason}"
    return text + (f" Journal entry {receipt.entry}." if receipt.entry else "")


def _brief(events: Sequence[_Event]) -> Iterator[Row]:
    for kind, group in groupby(events, key=lambda event: event.kind):
        run = list(group)
        if kind not in _RUNS or len(run) <= _LONGEST_RUN:
            yield from (event.row for event in run)
        else:
            senders = {event.by for event in run}
            text = f"{len(run)} {_RUNS[kind]}, the last on {spoken(run[-1].at)}. The workbook lists each."
            yield run[0].at, run[0].by if len(senders) == 1 else f"{len(senders)} senders", text
