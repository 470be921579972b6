"""A table's balances and totals. They must add up, and they settle which way each line's money went."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise

from desk.banking.balances import Unbalanced
from desk.banking.lines import Balances, Line
from rulebook.money import ZERO, total

_NO_SIGN = "The balances show that this file gives money out no minus sign, and they do not show which way this went."
_NO_BALANCE = "The file gives no balance after it, so the bank may not have posted it yet."
_EITHER_ORDER = "The balances fit both oldest first and newest first, so they do not show which way the money went."


@dataclass(frozen=True)
class Row:
    """A line as it is written, before the balances have had their say."""

    line: Line
    kind: str = "line"
    """Or else "opening", "closing" or "total"."""
    balance: Decimal | None = None
    fee: Decimal = ZERO
    marked: bool = False
    """A sign, a mark or its column says which way the money went."""
    unclear: str = ""
    """The doubt about its amount or direction, unless the balances settle it."""
    totals: tuple[Decimal, ...] = ()

    def unproved(self) -> Line:
        return self.line.doubted(self.unclear) if self.unclear else self.line


def settled(rows: Sequence[Row]) -> tuple[list[Line], Balances]:
    """One account's lines. If the file does not add up, all are doubtful, since nothing shows which is wrong."""
    first = rows[0].line
    written = [row for row in rows if row.kind == "line"]
    try:
        proven, opening, closing = _reckoned(rows)
        lines = [proven.get(row.line.row) or row.unproved() for row in written]
        _check_totals(rows, {line.row: line for line in lines})
    except Unbalanced as error:
        lines = [row.unproved().doubted(f"The file does not add up: {error}.") for row in written]
        opening = closing = None
    last_day = max(filter(None, (line.posted_on for line in lines)), default=None)
    account, currency = first.account, first.currency
    return lines, Balances(account=account, currency=currency, opening=opening, closing=closing, closed_on=last_day)


def _reckoned(rows: Sequence[Row]) -> tuple[dict[int, Line], Decimal | None, Decimal | None]:
    """Banks differ on the order of rows, and on whether a balance counts what is pending. Each way is tried."""
    failures = []
    for counted in (("posted", "unknown"), ("posted",), ("posted", "unknown", "pending", "void")):
        chain = [row for row in rows if row.kind != "total" and (row.kind != "line" or row.line.status in counted)]
        if all(row.balance is None for row in chain):
            return {}, None, None
        fits = []
        for ordered in _orders(chain):
            try:
                fits.append(_followed(ordered))
            except Unbalanced as error:
                failures.append(error)
        if fits:
            lines, opening, closing = fits[0]
            turned = any(lines[row.line.row].direction != row.line.direction for row in chain if row.kind == "line")
            if turned and any(other[row].amount != lines[row].amount for other, _, _ in fits for row in lines):
                lines = {row: line.doubted(_EITHER_ORDER) for row, line in lines.items()}
            return lines, opening, closing
    raise failures[0]


def _orders(rows: Sequence[Row]) -> Iterator[list[Row]]:
    """Each order in which the rows may have happened. A lone opening or closing balance may be written anywhere."""
    kinds = Counter(row.kind for row in rows)
    start, end = ([row for row in rows if row.kind == kind and kinds[kind] == 1] for kind in ("opening", "closing"))
    middle = [row for row in rows if row.kind == "line" or kinds[row.kind] > 1]
    days = [row.line.posted_on for row in middle if row.line.posted_on]
    rising, falling = (any(sign * (b - a).days > 0 for a, b in pairwise(days)) for sign in (1, -1))
    if rising or not falling:
        yield [*start, *middle, *end]
    if falling or not rising:
        yield [*start, *reversed(middle), *end]
    if linked := _linked(middle):
        yield [*start, *linked, *end]


def _linked(rows: Sequence[Row]) -> list[Row]:
    """Rows that were sorted in some other way, put back so that each begins at the balance of the one before."""
    by_start = {row.balance - row.line.amount: row for row in rows if row.balance is not None}
    starts = by_start.keys() - {row.balance for row in rows}
    if len(by_start) != len(rows) or len(starts) != 1:
        return []
    found = [by_start.pop(starts.pop())]
    while (balance := found[-1].balance) is not None and balance in by_start:
        found.append(by_start.pop(balance))
    return [] if by_start else found


def _followed(rows: Sequence[Row]) -> tuple[dict[int, Line], Decimal | None, Decimal | None]:
    """The lines from oldest to newest, with the first balance and the last."""
    lines: dict[int, Line] = {}
    oldest: list[Row] = []
    waiting: list[Row] = []
    opening = running = None
    unsigned = False
    for row in rows:
        waiting += [row] if row.kind == "line" else []
        if row.balance is None:
            continue
        if running is None:
            oldest, opening = waiting, row.balance - total(each.line.amount for each in waiting)
        else:
            for each, amount in zip(waiting, _amounts(waiting, running, row), strict=True):
                running += amount
                unsigned |= amount * each.line.amount < 0
                lines[each.line.row] = each.line.but(amount=amount, balance=running)
        running, waiting = row.balance, []
    for row in oldest:  # No balance before them shows what they changed.
        if not row.unclear and unsigned and not row.marked:
            row = replace(row, unclear=_NO_SIGN)
        elif not row.unclear and row.balance is None and not lines and rows[-1].kind == "line":
            row = replace(row, unclear=_NO_BALANCE)
        lines[row.line.row] = row.unproved().but(balance=row.balance)
    has_column = any(row.kind == "line" and row.balance is not None for row in rows)
    for row in waiting:
        lines[row.line.row] = row.unproved().doubted(_NO_BALANCE) if has_column else row.unproved()
    return lines, opening, None if waiting else running


def _amounts(rows: Sequence[Row], before: Decimal, last: Row) -> list[Decimal]:
    """The amounts by which these rows lead from one balance to the next."""
    assert last.balance is not None
    written = [row.line.amount for row in rows]
    readings = [written, [row.line.amount - row.fee for row in rows]]
    if len(rows) == 1 and not rows[0].marked:
        readings.append([-written[0]])
    for amounts in readings:
        if before + total(amounts) == last.balance:
            return amounts
    reached = before + total(written)
    raise Unbalanced(f"row {last.line.row} gives a balance of {last.balance:,}, but the lines come to {reached:,}")


def _check_totals(rows: Sequence[Row], lines: dict[int, Line]) -> None:
    """A total may be of money in, of money out or of both, for the whole file or for the rows just above it."""
    whole = _sums(list(lines.values()))
    block: list[Line] = []
    ended = False
    for row in rows:
        if row.kind == "line":
            block, ended = [] if ended else block, False
            block.append(lines[row.line.row])
        elif row.kind == "total":
            ended = True
            if wrong := set(map(abs, row.totals)) - whole - _sums(block):
                raise Unbalanced(f"row {row.line.row} gives a total of {max(wrong):,}, which the lines do not come to")


def _sums(lines: Sequence[Line]) -> set[Decimal]:
    found = set()
    for these in (lines, [line for line in lines if line.status == "posted"]):
        came, went = (total(abs(line.amount) for line in these if line.direction == way) for way in ("in", "out"))
        found |= {came, went, abs(came - went), came + went}
    return found
