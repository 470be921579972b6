"""What each line of a statement would do, and the booking of those that are fit to book."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Sequence
from decimal import Decimal
from typing import Literal

from desk.banking.lines import Line
from desk.banking.matching import Match, Matcher, Payment
from desk.errors import InputError, Unreachable
from desk.queries.trial import Trial
from records.access import Pending
from records.store import Records
from rulebook.fund import wires
from rulebook.fund.state import Fund
from rulebook.messages import Receipt, derived_key
from rulebook.model import Frozen, digest
from rulebook.money import Money, total
from rulebook.procedure.of_fund import FundState
from rulebook.upkeep import PayMarginCall

Standing = Literal["ready", "doubtful", "repeated", "unmatched", "refused", "paid-out", "booked", "pending", "failed"]
STANDINGS: dict[Standing, str] = {
    "booked": "Booked",
    "ready": "Ready to book",
    "doubtful": "To be checked",
    "unmatched": "Not matched",
    "refused": "Refused",
    "failed": "Failed",
    "pending": "Awaiting a worker",
    "repeated": "Already booked",
    "paid-out": "Money out",
}
_AT_ONCE = 100


class Item(Frozen):
    """A line, and what becomes of it. A `doubtful` one is booked only if its row is accepted."""

    line: Line
    status: Standing
    text: str
    member: str | None = None
    payment: Payment | None = None
    warnings: tuple[str, ...] = ()
    receipt: str | None = None
    entry: int | None = None

    @property
    def meets(self) -> str:
        if isinstance(self.payment, PayMarginCall):
            return f"Margin call {self.payment.call}"
        return "The fund" if self.payment else ""


class Total(Frozen):
    lines: int
    amount: Money


class Statement(Frozen):
    """`code` names the preview, so that a booking can be made to depend on its still being true."""

    items: tuple[Item, ...]
    totals: dict[Standing, Total]
    code: str


def preview(records: Records, fund: str, lines: Sequence[Line], by: str) -> Statement:
    """Each line is tried after the ready ones before it."""
    if (trial := Trial.of(records, fund)) is None:
        raise Unreachable(f"Fund {fund} has taken no step in this release. Start a worker, and try again.")
    matcher = Matcher(_fund(trial))
    items = [_tried(trial, matcher, line, by) for line in lines]
    return _summed(
        items,
        digest([(i.line.row, i.status, i.payment and derived_key(i.payment), len(i.warnings)) for i in items])[:12],
    )


def _fund(trial: Trial) -> Fund:
    assert isinstance(trial.state, FundState)
    return trial.state.fund


def _tried(trial: Trial, matcher: Matcher, line: Line, by: str) -> Item:
    if line.amount < 0:
        return Item(line=line, status="paid-out", text="Money that went out is not booked from a statement.")
    match = matcher.match(_fund(trial), line)
    if (match.doubt or not match.payment) and (booked := _booked_to_anyone(trial, line)):
        return booked
    if match.payment is None:
        return Item(line=line, status="unmatched", text=match.how)
    tried = trial.attempt(by, derived_key(match.payment), match.payment)
    receipt, doubts = tried.receipt, _doubts(match, tried.receipt)
    item = Item(line=line, status="ready", text=receipt.text, member=match.member, payment=match.payment)
    if receipt.status == "repeated":
        return _booked_to_anyone(trial, line, item) or item.but(status="repeated")
    if receipt.status != "accepted":
        return _answered(item, receipt).but(receipt=None)
    if not doubts:
        trial.keep(tried)
    return item.but(status="doubtful" if doubts else "ready", text=f"{match.how} {receipt.text}", warnings=doubts)


def _doubts(match: Match, receipt: Receipt) -> tuple[str, ...]:
    unnamed = match.payment and not match.payment.reference
    blind = "It has no reference, so it cannot be told from a payment that was typed in." if unnamed else None
    return (*filter(None, (match.doubt, blind)), *receipt.warnings)


def _booked_to_anyone(trial: Trial, line: Line, item: Item | None = None) -> Item | None:
    """A line that somebody has matched by hand is not guessed at again."""
    wire = wires.Wire("", line.amount, line.reference or line.details)
    for entry in wires.marked(_fund(trial), trial, wire.same_reference):
        if (
            (booked := wires.booked_in(entry))
            and booked.amount == line.amount
            and (not item or item.member == booked.party)
        ):
            above = trial.has_made(entry.number)
            text = "It repeats a line above." if above else f"It is {wires.described(entry)}."
            found = item or Item(line=line, status="repeated", text=text)
            return found.but(status="repeated", text=text, entry=None if above else entry.number)
    return None


async def book(
    shown: Statement, accepted: Collection[int], send: Callable[[Payment], Awaitable[Receipt | Pending]]
) -> Statement:
    """Send the ready lines, and the doubtful ones in the `accepted` rows. Doing it again books nothing twice."""
    bookable = {item.line.row for item in shown.items if item.status in ("ready", "doubtful", "repeated")}
    if wrong := sorted(set(accepted) - bookable):
        raise InputError(f"Row {wrong[0]} has no payment that could be booked. Nothing was sent.")

    async def sent(item: Item) -> Item:
        if item.payment and (item.status == "ready" or (item.status == "doubtful" and item.line.row in accepted)):
            return _answered(item, await send(item.payment))
        return item

    items: list[Item] = []
    for first in range(0, len(shown.items), _AT_ONCE):
        items += await asyncio.gather(*map(sent, shown.items[first : first + _AT_ONCE]))
    return _summed(items, shown.code)


def _answered(item: Item, receipt: Receipt | Pending) -> Item:
    if isinstance(receipt, Pending):
        return item.but(status="pending", text=receipt.text, receipt=receipt.id)
    return item.but(
        status="booked" if receipt.status == "accepted" else receipt.status,
        text=f"The fund refuses it: {receipt.text}." if receipt.status == "refused" else receipt.text,
        warnings=receipt.warnings,
        receipt=receipt.id,
        entry=receipt.entry,
    )


def _summed(items: Sequence[Item], code: str) -> Statement:
    amounts: dict[Standing, list[Decimal]] = {standing: [] for standing in STANDINGS}
    for item in items:
        amounts[item.status].append(item.line.amount)
    totals = {standing: Total(lines=len(each), amount=total(each)) for standing, each in amounts.items() if each}
    return Statement(items=tuple(items), totals=totals, code=code)
