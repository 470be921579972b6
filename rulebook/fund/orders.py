"""Payment orders, which follow from the journal.

An entry's `pays` are its orders. Later entries, which move no money, say that an order was sent in a file, settled or
returned. Orders grow with a fund's age, so its state holds none. Each order's events are a mark among the business
keys, as a wire's are, and the desk reads the same events from the journal.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple

from rulebook.facts import RuleError, Words
from rulebook.fund.bank_state import Details
from rulebook.fund.books import Books
from rulebook.journal import Entry
from rulebook.model import Frozen, Instant
from rulebook.money import ByMember, Money
from rulebook.past import Past

Status = Literal["due", "sent", "settled", "returned", "cancelled"]
FILE, SETTLED, RETURNED = "payment-file", "order-settled", "order-returned"
EVENTS = (FILE, SETTLED, RETURNED)
"""The kinds of journal entry that change an order's status."""
_PAY = re.compile(r"(PAY-([1-9][0-9]{0,8})-[1-9][0-9]{0,8})(?:R[1-9][0-9]{0,8})?")
_QUOTED = re.compile(r"(?<![A-Z])(?:(PAY|DEBIT)[\s-]*(\d{1,9})[\s-]+(\d{1,9}(?:R\d{1,9})?)|FILE[\s-]*(\d{1,9}))(?!\d)")


class Order(Frozen):
    """`entry` made it, and `file` is the entry that released it. The entry `ended_by` settled or returned it.

    A `debit` collects from its `party`, and any other order pays that party. A debit has no id until it is sent.
    """

    id: str
    debit: bool = False
    party: str
    amount: Money
    why: Words
    at: Instant
    status: Status = "due"
    entry: int | None = None
    file: int | None = None
    ended_by: int | None = None


class Transfer(Frozen):
    """An order as it stands in a file. `text` is what the other side reads on its statement."""

    order: str
    party: str
    amount: Money
    account: Details
    text: str


class FileDetail(Frozen):
    """All that the file says, so that it is the same whenever it is written. The bank is to act on `day`."""

    debit: bool = False
    house: Details
    day: date
    transfers: tuple[Transfer, ...]


class EndDetail(Frozen):
    """The orders that were settled or returned, with their amounts."""

    orders: ByMember
    reference: str = ""
    value_date: date | None = None


class Event(NamedTuple):
    kind: str
    entry: int


def file_id(entry: int) -> str:
    return f"FILE-{entry}"


def is_debit(order: str) -> bool:
    return order.startswith("DEBIT-")


def quoted_in(text: str) -> list[str]:
    """The orders that a statement's line names or, if it names none, the files. Banks change case and hyphens."""
    found = _QUOTED.findall(text.upper())
    orders = [f"{series}-{entry}-{place}" for series, entry, place, _ in found if series]
    return list(dict.fromkeys(orders or (f"FILE-{file}" for *_, file in found)))


def named_in(entry: Entry) -> list[str]:
    """The orders whose status an entry changed."""
    if entry.kind == FILE:
        return [transfer["order"] for transfer in entry.detail["transfers"]]
    return list(entry.detail["orders"]) if entry.kind in EVENTS else []


def events_in(entries: Iterable[Entry]) -> dict[str, list[Event]]:
    """By each order's first id, which a return does not change."""
    events = defaultdict(list)
    for entry in entries:
        for order in named_in(entry):
            events[order.partition("R")[0]].append(Event(entry.kind, entry.number))
    return events


def made_by(entry: Entry, events: Mapping[str, Sequence[Event]], undone: Collection[int]) -> Iterator[Order]:
    """An order that is returned is followed by a new one, so that no id is ever in two files."""
    for first, party in _parties(entry).items():
        due = Order(id=first, party=party, amount=entry.pays[party], why=entry.cause, at=entry.at, entry=entry.number)
        order, returns = due, 0
        for event in events.get(first, ()):
            if event.entry not in undone and (order := after(order, event)).status == "returned":
                yield order
                order = due.but(id=f"{first}R{(returns := returns + 1)}")
        yield order.but(status="cancelled") if entry.number in undone else order


def after(order: Order, event: Event) -> Order:
    if event.kind == FILE:
        return order.but(status="sent", file=event.entry)
    return order.but(status="settled" if event.kind == SETTLED else "returned", ended_by=event.entry)


def of_entry(books: Books, entry: Entry) -> list[Order]:
    marks = books.past.keys([_mark(first) for first in _parties(entry)]) if entry.pays else {}
    events = {first: _read(marks.get(_mark(first), "")) for first in _parties(entry)}
    return list(made_by(entry, events, set(books.fund.reversed)))


def find(books: Books, ids: Sequence[str]) -> list[Order]:
    numbers = {int(found[2]) for id_ in ids if (found := _PAY.fullmatch(id_))}
    entries = (books.past.entry(number) for number in sorted(numbers) if number < books.next_entry)
    known = {order.id: order for entry in entries if entry for order in of_entry(books, entry)}
    if unknown := [id_ for id_ in ids if id_ not in known]:
        raise RuleError("no-such-order", order=unknown[0])
    return [known[id_] for id_ in ids]


def check_status(order: Order, *allowed: Status) -> None:
    if order.status not in allowed:
        file = file_id(order.file) if order.file else None
        raise RuleError("order-stands", order=order.id, status=order.status, file=file, entry=order.ended_by)


def cancel(books: Books, entry: Entry) -> list[str]:
    """The orders that an entry's reversal cancels. Money that has left cannot be put back by an entry alone."""
    standing = of_entry(books, entry)
    if gone := [order.id for order in standing if order.status in ("sent", "settled")]:
        raise RuleError("orders-have-gone", entry=entry.number, orders=gone)
    return [order.id for order in standing if order.status == "due"]


def marks_of(entries: Iterable[Entry], past: Past) -> dict[str, str]:
    """The marks that these entries make or add to."""
    new = {_mark(first): events for first, events in events_in(entries).items() if not is_debit(first)}
    before = past.keys(new) if new else {}
    return {
        mark: " ".join(f"{kind}:{entry}" for kind, entry in (*_read(before.get(mark, "")), *events))
        for mark, events in new.items()
    }


def _parties(entry: Entry) -> dict[str, str]:
    return {f"PAY-{entry.number}-{place}": party for place, party in enumerate(sorted(entry.pays), 1)}


def _mark(first: str) -> str:
    return f" order:{first}"  # no message's key can begin with a space


def _read(mark: str) -> list[Event]:
    return [Event(kind, int(entry)) for kind, _, entry in (each.partition(":") for each in mark.split())]
