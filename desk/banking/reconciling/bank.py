"""A statement's lines against the books' movements. Each is matched at most once, and all the rest are listed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from desk.banking import winners
from desk.banking.lines import BankFile, Line
from desk.banking.order_lines import quoted_by
from desk.banking.reconciling.movements import CASH, Movement
from desk.banking.repeats import reference_of
from rulebook.fund.remittance import spelling
from rulebook.fund.state import Fund
from rulebook.model import Frozen
from rulebook.money import Money, total

How = Literal["order", "reference", "amount"]
_MOST_DAYS_APART = 4
"""For a match by amount alone. A long weekend can lie between a wire and its booking."""


class Matched(Frozen):
    line: Line
    movements: list[Movement]
    by: How


class Comparison(Frozen):
    """The books are read from `first_day` through `last_day`, or whole if the statement has no dates.

    Lines that are `not_money` are pending, void or in another currency. `closing` is the bank's last balance, if it
    gives one, and `books_closing` is what the books say that it should be.
    """

    first_day: date | None
    last_day: date | None
    bank_total: Money
    books_total: Money
    matched: list[Matched]
    bank_only: list[Line]
    books_only: list[Movement]
    not_money: list[Line]
    closing: Money | None = None
    books_closing: Money | None = None

    @property
    def agrees(self) -> bool:
        return not (self.bank_only or self.books_only)

    @property
    def to_check(self) -> list[Matched]:
        return [each for each in self.matched if each.by == "amount"]


def compare(fund: Fund, booked: Sequence[Movement], statement: BankFile) -> Comparison:
    moved = [line for line in statement.lines if _may_be_money(line)]
    days = [day for line in moved for day in (line.posted_on, line.value_date) if day]
    days += [each.closed_on for each in statement.balances if each.closed_on]
    first, last = min(days, default=None), max(days, default=None)

    def is_within(movement: Movement) -> bool:
        if movement.day is None or movement.entry == 1:  # what the fund opened with was at the bank already
            return False
        return first is None or last is None or first <= movement.day <= last

    matching = _Matching(moved, booked)
    matching.by_key("order", quoted_by, lambda movement: movement.order)
    matching.by_file()
    asked = [each.quotes for each in booked if each.quotes]
    matching.by_key("reference", lambda line: [winners.quoted_by(line, asked) or ""], lambda movement: movement.quotes)
    matching.by_key(
        "reference", lambda line: map(_plain, (reference_of(line), line.details)), lambda m: _plain(m.reference)
    )
    matching.by_amount()
    books_only = _without_pairs([each for each in matching.movements.values() if is_within(each)])
    agreed = [each for match in matching.matched for each in match.movements]
    closing = _closing(statement)
    return Comparison(
        first_day=first,
        last_day=last,
        bank_total=total(line.amount for line in moved),
        books_total=total(each.amount for each in (*agreed, *books_only)),
        matched=sorted(matching.matched, key=lambda match: match.line.row),
        bank_only=list(matching.lines.values()),
        books_only=books_only,
        not_money=[line for line in statement.lines if not _may_be_money(line)],
        closing=closing,
        books_closing=None if closing is None else _at_the_bank(fund, agreed, matching.movements.values(), last),
    )


class _Matching:
    """`lines` and `movements` are those that are still unmatched."""

    def __init__(self, lines: Sequence[Line], movements: Sequence[Movement]) -> None:
        self.lines, self.matched = dict(enumerate(lines)), list[Matched]()
        # A wire that was reversed and entered again must match the entry that stands.
        self.movements = dict(enumerate(sorted(movements, key=lambda each: (bool(each.pair), each.entry or 0))))

    def by_key(
        self, how: How, of_line: Callable[[Line], Iterable[str]], of_movement: Callable[[Movement], str]
    ) -> None:
        known = defaultdict(list)
        for place, movement in self.movements.items():
            if key := of_movement(movement):
                known[key, movement.amount].append(place)
        for row, line in list(self.lines.items()):
            if places := next(filter(None, (known.get((key, line.amount)) for key in of_line(line))), None):
                # A payer may use one text for every wire, so the nearest in time is taken.
                places.remove(nearest := min(places, key=lambda place: _nearness(line, self.movements[place])))
                self._match(how, row, [nearest])

    def by_file(self) -> None:
        """Some banks book a whole file as one line."""
        for row, line in list(self.lines.items()):
            if files := [name for name in quoted_by(line) if name.startswith("FILE")]:
                own = {place: m for place, m in self.movements.items() if m.file == files[0] and m.amount < 0}
                for tried in (own, {place: m for place, m in own.items() if not m.pair}):
                    if row in self.lines and total(each.amount for each in tried.values()) == line.amount:
                        self._match("order", row, list(tried))

    def by_amount(self) -> None:
        """Only where neither side has a rival. An order that is not yet settled is never taken on its amount alone."""
        rows, places = defaultdict(list), defaultdict(list)
        for row, line in self.lines.items():
            rows[line.amount].append(row)
        for place, movement in self.movements.items():
            if movement.day and not movement.pair:
                places[movement.amount].append(place)
        for amount, (row, *rivals) in rows.items():
            line = self.lines[row]
            near = [place for place in places[amount] if _days_apart(line, self.movements[place]) <= _MOST_DAYS_APART]
            if len(near) == 1 and not rivals and line.is_certain and not quoted_by(line):
                self._match("amount", row, near)

    def _match(self, how: How, row: int, places: list[int]) -> None:
        self.matched.append(
            Matched(line=self.lines.pop(row), movements=[self.movements.pop(p) for p in places], by=how)
        )


def _may_be_money(line: Line) -> bool:
    return line.status in ("posted", "unknown") and not line.currency


def _plain(reference: str) -> str:
    return spelling(reference).replace(" ", "")


def _days_apart(line: Line, movement: Movement) -> int:
    day = line.value_date or line.posted_on
    return abs((day - movement.day).days) if day and movement.day else 0


def _nearness(line: Line, movement: Movement) -> tuple[bool, int]:
    return bool(movement.pair), _days_apart(line, movement)


def _without_pairs(movements: list[Movement]) -> list[Movement]:
    """A slip that was put right, or an order that the bank rejected, never moved money."""
    pairs = Counter(each.pair for each in movements if each.pair)
    return sorted((each for each in movements if pairs[each.pair] < 2), key=lambda each: each.entry or 0)


def _closing(statement: BankFile) -> Decimal | None:
    """The last balance of each account in the fund's currency."""
    last = {b.account: b.closing for b in statement.balances if b.closing is not None and not b.currency}
    return total(last.values()) if last else None


def _at_the_bank(fund: Fund, agreed: Iterable[Movement], others: Iterable[Movement], last: date | None) -> Decimal:
    by_then = (each for each in others if each.day and (last is None or each.day <= last))
    is_apart = bool(fund.upkeep.pay_to and fund.upkeep.pay_to.margin_account)
    return total(each.amount for each in (*agreed, *by_then) if each.account == CASH or not is_apart)
