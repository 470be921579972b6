"""The list of payment orders and their files, read from the journal."""

from collections.abc import Iterator, Sequence
from datetime import date

from desk.banking import winners
from desk.explain.history import History
from rulebook.banking import MOST_IN_A_FILE
from rulebook.facts import Words, fact
from rulebook.fund import orders, payment_files, settlements
from rulebook.fund.bank_state import Details
from rulebook.fund.orders import Event, FileDetail, Order, Status
from rulebook.fund.state import Fund
from rulebook.journal import Entry
from rulebook.model import Frozen, Instant
from rulebook.money import Money, total

STATUSES: dict[Status, str] = {
    "due": "Due",
    "sent": "Sent to the bank",
    "settled": "Settled",
    "returned": "Returned",
    "cancelled": "Cancelled",
}


class Listed(Order):
    """`held_up` says why an order that is due cannot go into a file yet."""

    held_up: Words | None = None

    @property
    def file_id(self) -> str:
        return orders.file_id(self.file) if self.file else ""


class PaymentFile(Frozen):
    """`open` counts its orders that the bank has neither settled nor returned."""

    id: str
    debit: bool
    at: Instant
    day: date
    by: str
    approved_by: str | None
    orders: int
    open: int
    amount: Money


class OrderList(Frozen):
    orders: list[Listed]
    files: list[PaymentFile]
    house: Details | None
    payees: dict[str, Details]

    def having(self, *statuses: Status, debit: bool | None = None) -> list[Listed]:
        return [each for each in self.orders if each.status in statuses and debit in (None, each.debit)]

    @property
    def to_release(self) -> list[str]:
        """The payments that the next file can take."""
        return [each.id for each in self.having("due", debit=False) if not each.held_up][:MOST_IN_A_FILE]


def order_list(history: History) -> OrderList:
    fund, found = history.fund, all_orders(history)
    waiting = [each.file for each in found if each.status == "sent"]
    files = [
        PaymentFile(
            id=orders.file_id(entry.number),
            debit=detail.debit,
            at=entry.at,
            day=detail.day,
            by=entry.by,
            approved_by=entry.approved_by,
            orders=len(detail.transfers),
            open=waiting.count(entry.number),
            amount=total(each.amount for each in detail.transfers),
        )
        for entry, detail in files_in(history.journal)
    ]
    return OrderList(orders=found, files=files, house=fund.banking.house, payees=fund.banking.payees)


def all_orders(history: History) -> list[Listed]:
    """Payments out and then direct debits, each oldest first."""
    fund, events, undone = history.fund, orders.events_in(history.journal), set(history.fund.reversed)
    found = []
    for entry in history.journal:
        for order in orders.made_by(entry, events, undone):
            lacks = order.status == "due" and order.party not in fund.banking.payees
            found.append(Listed(**dict(order), held_up=fact("no-bank-details", payee=order.party) if lacks else None))
    return [*found, *_to_winners(fund), *_debits_sent(history, events), *_debits_due(fund)]


def files_in(journal: Sequence[Entry]) -> Iterator[tuple[Entry, FileDetail]]:
    return ((entry, FileDetail.model_validate(entry.detail)) for entry in journal if entry.kind == orders.FILE)


def _to_winners(fund: Fund) -> Iterator[Listed]:
    """These are owed already. Each gets its id when its settlement is recorded."""
    for owed in settlements.obligations(fund):
        if owed.is_open and owed.pays < 0:
            why, waits = winners.described(owed), fact("winner-not-settled", member=owed.member)
            yield Listed(id="", party=owed.member, amount=-owed.pays, why=why, at=owed.due, held_up=waits)


def _debits_sent(history: History, events: dict[str, list[Event]]) -> Iterator[Listed]:
    collected = {e.detail["debit"]: e.number for e in history.journal if e.kind == "payment" and "debit" in e.detail}
    for entry, detail in files_in(history.journal):
        for each in detail.transfers if detail.debit else ():
            facts = {"party": each.party, "amount": each.amount, "at": entry.at, "entry": entry.number}
            order = Order(id=each.order, debit=True, why=fact("why.overdue"), **facts)
            for event in events[each.order]:
                order = orders.after(order, event)
            if payment := collected.get(each.order):
                order = order.but(status="settled", ended_by=payment)
                if reversal := history.reversals.get(payment):
                    order = order.but(status="returned", ended_by=reversal.number)
            yield Listed(**dict(order))


def _debits_due(fund: Fund) -> Iterator[Listed]:
    for member, amount in payment_files.overdue(fund).items():
        if (debit := fund.banking.debits.get(member)) is None or amount > debit.amount:
            yield Listed(
                id="",
                debit=True,
                party=member,
                amount=amount - debit.amount if debit else amount,
                why=fact("why.overdue"),
                at=next(call.due for call in fund.calls if member in call.owed),
                held_up=payment_files.why_no_debit(fund, member),
            )
