"""What each line of a statement would do, and the booking of those that are fit to book."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Sequence
from decimal import Decimal

from desk.banking.items import STANDINGS, Item, Standing
from desk.banking.judging import Judge
from desk.banking.lines import Line
from desk.banking.matching import Payment
from desk.errors import InputError, Unreachable
from desk.queries.trial import Trial
from records.access import Pending
from records.store import Records
from rulebook.bank_layouts import SaveBankLayout
from rulebook.messages import Receipt, derived_key
from rulebook.model import Frozen, digest
from rulebook.money import ZERO, Money, total

_AT_ONCE = 100


class Total(Frozen):
    """`amount` leaves out any lines in another currency."""

    lines: int
    amount: Money


class Statement(Frozen):
    """`code` names the preview, so that a booking can be made to depend on its still being true."""

    items: tuple[Item, ...]
    totals: dict[Standing, Total]
    code: str


def saved_layouts(records: Records, fund: str) -> Sequence[SaveBankLayout]:
    state = records.fund(fund)
    return state.upkeep.bank_layouts if state else ()


def preview(records: Records, fund: str, lines: Sequence[Line], by: str) -> Statement:
    if (trial := Trial.of(records, fund)) is None:
        raise Unreachable(f"Fund {fund} has taken no step in this release. Start a worker, and try again.")
    return tried_on(trial, lines, by)


def tried_on(trial: Trial, lines: Sequence[Line], by: str) -> Statement:
    """Each line is tried after the ready ones before it."""
    items = list(map(Judge(trial, lines, by).item, lines))
    return _summed(
        items,
        digest([(i.line.row, i.status, i.payment and derived_key(i.payment), len(i.warnings)) for i in items])[:12],
    )


async def book(
    shown: Statement,
    accepted: Collection[int],
    send: Callable[[Payment], Awaitable[Receipt | Pending]],
    left: Collection[int] = (),
) -> Statement:
    """Send the ready lines but those `left`, and the `accepted` doubtful ones. Doing it again books nothing twice."""
    bookable = {item.line.row for item in shown.items if item.status in ("ready", "doubtful", "repeated")}
    if wrong := sorted({*accepted, *left} - bookable):
        raise InputError(f"Row {wrong[0]} has no payment that could be booked. Nothing was sent.")
    if both := sorted(set(accepted) & set(left)):
        raise InputError(f"Row {both[0]} is both accepted and left out. Nothing was sent.")

    async def sent(item: Item) -> Item:
        if item.line.row in left and item.status != "repeated":
            return item.but(status="left", text="It was left out, and is not booked.")
        if item.payment and (item.status == "ready" or (item.status == "doubtful" and item.line.row in accepted)):
            return item.answered(await send(item.payment))
        return item

    items: list[Item] = []
    for first in range(0, len(shown.items), _AT_ONCE):
        items += await asyncio.gather(*map(sent, shown.items[first : first + _AT_ONCE]))
    return _summed(items, shown.code)


def _summed(items: Sequence[Item], code: str) -> Statement:
    amounts: dict[Standing, list[Decimal]] = {standing: [] for standing in STANDINGS}
    for item in items:
        amounts[item.status].append(ZERO if item.line.currency else item.line.amount)
    totals = {standing: Total(lines=len(each), amount=total(each)) for standing, each in amounts.items() if each}
    return Statement(items=tuple(items), totals=totals, code=code)
