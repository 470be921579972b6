"""What the books say that the bank's statements should show."""

from collections.abc import Iterator
from datetime import date, datetime

from desk.banking import winners
from desk.banking.orders import all_orders
from desk.explain.history import History
from rulebook.facts import Words, fact
from rulebook.fund import orders, settlements, wires
from rulebook.fund.orders import Order
from rulebook.journal import Entry
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, total

CASH, MARGIN = "cash", "margin-bank"


class Movement(Frozen):
    """`amount` is negative for money out. One that has not yet reached the bank has no `day`.

    `reference` is the bank's, and `quotes` is the one that a winner was asked to give.
    Two movements with the same `pair` undo each other, so the bank may rightly show both or neither.
    """

    entry: int | None = None
    what: Words
    amount: Money
    day: date | None
    account: str = CASH
    reference: str = ""
    quotes: str = ""
    order: str = ""
    file: str = ""
    pair: str = ""


def movements(history: History) -> list[Movement]:
    """They total the books' cash and margin."""
    # A reversal goes with the entry that it undoes, and a winner's settlement only makes orders.
    moving = (entry for entry in history.journal if entry.kind not in ("reversal", "settlement"))
    found = [each for entry in moving for each in _of_entry(history, entry)]
    standing = (entry for entry in history.journal if entry.number not in history.reversals)
    settled = {id_: entry for entry in standing if entry.kind == orders.SETTLED for id_ in orders.named_in(entry)}
    for order in all_orders(history):
        if order.id and not order.debit and order.status != "cancelled":
            found += _of_order(history, order, settled.get(order.id))
    return [*found, *_of_winners(history)]


def _of_winners(history: History) -> Iterator[Movement]:
    """What a winner is paid is an order once it has settled."""
    fund, left = history.fund, ByMember()
    for entry in history.journal:
        left = added(left, {entry.case or "": winners.proceeds_in(fund, entry)})
    for owed in settlements.obligations(fund):
        if owed.standing != "failed":
            left = added(left, {owed.default: owed.pays}, -1)
            if owed.pays > 0 or (owed.pays and owed.is_open):
                day = fund.day_of(owed.settled_at) if owed.settled_at else None
                yield Movement(what=winners.described(owed), amount=owed.pays, day=day, quotes=owed.reference)
    for default, amount in left.items():  # until the last of a default's auctions is over
        yield Movement(what=fact("proceeds-differ", default=default), amount=amount, day=None)


def _of_entry(history: History, entry: Entry) -> Iterator[Movement]:
    """All but its orders and its winners' payments, which reach the bank in their own time."""
    apart = total(entry.pays.values()) - winners.proceeds_in(history.fund, entry)
    for account in (CASH, MARGIN):
        net = total(each.debit.get(account, ZERO) - each.credit.get(account, ZERO) for each in entry.movements)
        if amount := net + (apart if account == CASH else ZERO):
            made = _at(history, entry, what=entry.cause, amount=amount, account=account)
            made = made.but(order=entry.detail.get("debit") or "")
            if (reversal := history.reversals.get(entry.number)) is None:
                yield made
            else:
                yield (made := made.but(pair=f"{entry.number} {account}"))
                day = history.fund.day_of(reversal.at)
                yield made.but(entry=reversal.number, what=reversal.cause, amount=-amount, day=day)


def _of_order(history: History, order: Order, settled: Entry | None) -> Iterator[Movement]:
    assert order.entry
    what = fact("order-to", order=order.id, party=order.party, status=order.status)
    ids = {"order": order.id, "file": orders.file_id(order.file) if order.file else ""}
    ended = history.journal[order.ended_by - 1] if order.ended_by else None
    if ended is None:
        yield Movement(entry=order.entry, what=what, amount=-order.amount, day=None, **ids)
    elif order.status == "settled":
        yield _at(history, ended, what=what, amount=-order.amount, **ids)
    else:
        went = settled or history.journal[(order.file or order.entry) - 1]
        yield _at(history, went, what=what, amount=-order.amount, pair=order.id, **ids)
        yield _at(history, ended, what=ended.cause, amount=order.amount, pair=order.id, **ids)


def _at(history: History, entry: Entry, **facts: object) -> Movement:
    """With the bank's day and reference, where the entry has them."""
    detail, wire = entry.detail, wires.booked_in(entry)
    moment = datetime.fromisoformat(detail["received_at"]) if "received_at" in detail else entry.at
    day = detail.get("value_date") or history.fund.day_of(moment)
    reference = wire.reference if wire else detail.get("reference", "")
    return Movement.model_validate({"entry": entry.number, "day": day, "reference": reference} | facts)
