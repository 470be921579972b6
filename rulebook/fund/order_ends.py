"""What the bank did with an order: it settled it, or it returned it. Neither moves money in the books.

The entry that made an order took its cash out already, and the payment that a debit brings is an entry of its own.
"""

import re
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures
from rulebook.banking import ReturnOrder, SettleOrder
from rulebook.facts import RuleError, fact
from rulebook.fund import orders
from rulebook.fund.books import Books
from rulebook.fund.orders import EndDetail, Order, Status
from rulebook.journal import Entry
from rulebook.money import ByMember, added, nonzero, total


def settle(books: Books, instruction: SettleOrder) -> Figures:
    ended = _named(books, instruction.order, "due", "sent")
    if instruction.amount != (amount := total(order.amount for order in ended)):
        raise RuleError("not-the-orders-amount", order=instruction.order, amount=amount, given=instruction.amount)
    for order in ended:
        if order.debit:
            paid = books.fund.members[order.party].paid - books.fund.banking.debits[order.party].paid_before
            if paid < order.amount:
                raise RuleError("debit-not-booked", order=order.id, member=order.party)
        elif order.status == "due":
            books.warnings.append(fact("order-in-no-file", order=order.id, party=order.party))
    cause = fact("entry.order-settled", order=instruction.order, amount=amount, reference=instruction.reference or None)
    detail = EndDetail(orders=_end(books, ended), reference=instruction.reference, value_date=instruction.value_date)
    books.book(orders.SETTLED, cause, detail=detail)
    return figures(fact("order-settled", order=instruction.order, amount=amount, parties=[o.party for o in ended]))


def return_(books: Books, instruction: ReturnOrder) -> Figures:
    ended = _named(books, instruction.order, "sent", "settled")
    amount, amounts = total(order.amount for order in ended), ByMember()
    cause = fact("entry.order-returned", order=instruction.order, amount=amount, reason=instruction.reason)
    books.book(orders.RETURNED, cause, detail=EndDetail(orders=_end(books, ended), reference=instruction.reference))
    for order in ended:
        amounts = added(amounts, {order.party: order.amount})
    debit = ended[0].debit
    overdue = nonzero({member: books.fund.overdue(member) for member in amounts}) if debit else {}
    told = {m: {"amount": own, "overdue": overdue.get(m)} for m, own in amounts.items() if m in books.fund.members}
    books.tell("debit-returned" if debit else "order-returned", None, told)
    for member, owed in overdue.items():
        books.alert("debit-failed", None, member=member, overdue=owed)
    lines: Lines = {"reason": instruction.reason, "warning": None if debit else fact("paid-again")}
    lines |= {fact("label.order", order=order.id, party=order.party): order.amount for order in ended}
    return figures(fact("title.return-order", order=instruction.order, amount=amount), lines)


def collect(books: Books, order: str, member: str, amount: Decimal) -> str | None:
    """Close the debit that brought a payment, and return its id. If there is none, the money has come all the same."""
    debit = books.fund.banking.debits.get(member)
    if debit and (debit.order, debit.amount) == (order.upper(), amount):
        _forget_debits(books, [member])
        return debit.order
    books.warnings.append(fact("not-that-debit", order=order, member=member, amount=amount))
    return None


def undo_settlement(books: Books, entry: Entry) -> None:
    """The order stands as it did before, because an event that is reversed does not count."""
    if any(map(orders.is_debit, ids := orders.named_in(entry))):
        raise RuleError("debit-stays-settled")
    for order in orders.find(books, ids):
        orders.check_status(order, "settled")


def _named(books: Books, name: str, *allowed: Status) -> list[Order]:
    """One order, or those of a file that the bank has not yet answered."""
    at_the_bank = {
        debit.order: Order(id=debit.order, debit=True, party=member, amount=debit.amount, why="", at=books.now)
        for member, debit in books.fund.banking.debits.items()
    }
    if found := re.fullmatch("FILE-([1-9][0-9]{0,8})", name := name.upper()):
        entry = books.past.entry(number) if (number := int(found[1])) < books.next_entry else None
        if entry is None or entry.kind != orders.FILE:
            raise RuleError("no-such-order", order=name)
        if orders.is_debit((ids := orders.named_in(entry))[0]):
            sent = [at_the_bank[id_] for id_ in ids if id_ in at_the_bank]
        else:
            sent = [order for order in orders.find(books, ids) if order.status == "sent"]
        if not sent:
            raise RuleError("file-is-answered", file=name)
        return sent
    if orders.is_debit(name):
        if name not in at_the_bank:
            raise RuleError("no-such-debit", order=name)
        return [at_the_bank[name]]
    (order,) = orders.find(books, [name])
    orders.check_status(order, *allowed)
    return [order]


def _end(books: Books, ended: list[Order]) -> ByMember:
    _forget_debits(books, [order.party for order in ended if order.debit])
    return {order.id: order.amount for order in ended}


def _forget_debits(books: Books, members: list[str]) -> None:
    banking = books.fund.banking
    books.change(banking=banking.but(debits={m: debit for m, debit in banking.debits.items() if m not in members}))
