"""Which journal entry, if any, each line of a statement is.

One wire may be known by several references: the operator's, none, and one for each of the bank's formats. So a line is
new only if every entry for its member and amount is some other line's, or was booked before this wire arrived.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from itertools import product, takewhile
from typing import NamedTuple

from desk.banking.lines import A_CALL, Line
from desk.queries.trial import Trial
from rulebook.fund import wires
from rulebook.fund.state import Fund
from rulebook.journal import Entry

LOOK_BACK = timedelta(days=35)
"""Before a statement's first day. An older entry is known only by its reference."""
_AHEAD_OF_THE_BANK = timedelta(days=5)
"""A wire that was typed in with no reference may be posted by the bank only after a long weekend."""


class Booked(NamedTuple):
    entry: Entry
    wire: wires.Wire


def _banks_own(line: Line) -> str:
    """A reference that quotes a call is the payer's, who will give it again with a second instalment."""
    return "" if A_CALL.search(line.reference) else line.reference


def reference_of(line: Line) -> str:
    """With no reference from the bank, the line's text, date and balance tell it from other wires."""
    if _banks_own(line):
        return line.reference
    day = line.written_date or (line.posted_on.isoformat() if line.posted_on else "")
    known_by = ", ".join(filter(None, (day, "" if line.balance is None else f"balance {line.balance}")))
    return f"{line.text} ({known_by})".strip() if known_by else line.text


def _mark(reference: str) -> str | None:
    return wires.Wire("", Decimal(0), reference).same_reference


class Repeats:
    """`credits` are the lines that may be booked, and `members` says whom each row names, if anyone."""

    def __init__(
        self,
        trial: Trial,
        fund: Fund,
        lines: Sequence[Line],
        credits: Sequence[Line],
        members: Mapping[int, str | None],
    ) -> None:
        self._fund, self._members, self._reversed = fund, members, set(fund.reversed)
        self.references = {line.row: reference_of(line) for line in lines}
        self.copies: set[int] = set()
        """The rows that give a wire from a row above again."""
        self._twins: dict[int, int] = {}
        self._number_twins(credits)
        self._by_amount: dict[Decimal, list[Booked]] = defaultdict(list)
        self._by_reference: dict[str | None, list[Booked]] = defaultdict(list)
        for booked in self._looked_up(trial, lines):
            self._by_amount[booked.wire.amount].append(booked)
            self._by_reference[_mark(booked.wire.reference)].append(booked)
        self._own: dict[int, Entry] = {}
        self._claimed: set[int] = set()
        self._claim([line for line in credits if line.row not in self.copies])

    def _number_twins(self, credits: Sequence[Line]) -> None:
        """Lines that are alike are two wires only if the balances count both."""
        alike: dict[object, list[Line]] = defaultdict(list)
        for line in credits:
            reference = self.references[line.row]
            above = alike[_mark(reference), line.amount, self._members[line.row] or line.payer]
            unproved = (each for each in above if line.balance is None or each.balance in (None, line.balance))
            if twin := next(unproved, None):
                if _banks_own(line) and (twin.posted_on, twin.written_date) == (line.posted_on, line.written_date):
                    self.copies.add(line.row)
                    continue
                self._twins[line.row] = twin.row
            if above:
                self.references[line.row] = f"{reference} (payment {len(above) + 1})"
            above.append(line)

    def _looked_up(self, trial: Trial, lines: Sequence[Line]) -> list[Booked]:
        fund = self._fund
        since = min([fund.day_of(fund.now), *filter(None, (line.first_day for line in lines))])
        latest = trial.latest_entries(fund.counts.get("entry", 0))
        found = {e.number: e for e in takewhile(lambda entry: fund.day_of(entry.at) + LOOK_BACK >= since, latest)}
        for mark in {_mark(each) for line in lines for each in self._spellings(line)}:
            found |= {entry.number: entry for entry in wires.marked(fund, trial, mark)}
        return [Booked(entry, wire) for _, entry in sorted(found.items()) if (wire := wires.booked_in(entry))]

    def _spellings(self, line: Line) -> tuple[str, str]:
        """Its reference, and the one that a person or an earlier release would have given it."""
        return self.references[line.row], line.reference or line.details

    def _claim(self, credits: Sequence[Line]) -> None:
        """Each entry is at most one line's. One that stands comes before one that was reversed."""
        for undone, spelling, line in product((False, True), (0, 1), credits):
            mark = _mark(self._spellings(line)[spelling])
            for booked in self._by_reference[mark] if mark and line.row not in self._own else ():
                entry, wire = booked
                if (
                    entry.number not in self._claimed
                    and (entry.number in self._reversed) == undone
                    and wire.amount == line.amount
                    and self._members[line.row] in (None, wire.party)
                    and (spelling == 0 or self._is_in_time(booked, line))
                ):
                    self._own[line.row] = entry
                    self._claimed.add(entry.number)
                    break

    def _is_in_time(self, booked: Booked, line: Line) -> bool:
        """Whether the wire could have been known when the entry was made."""
        if (arrived := line.first_day) is None:
            return True
        fund, ahead = self._fund, timedelta() if booked.wire.reference else _AHEAD_OF_THE_BANK
        return fund.day_of(booked.entry.at) + ahead >= min(arrived, fund.day_of(fund.now))

    def entry_of(self, line: Line) -> Entry | None:
        """The entry that has booked it, and still stands."""
        entry = self._own.get(line.row)
        return None if entry is None or entry.number in self._reversed else entry

    def doubts(self, line: Line, member: str | None) -> Iterator[str]:
        if twin := self._twins.get(line.row):
            yield f"It is just like row {twin}, and no balance shows that the bank received both."
        like = self._like(line, member)
        if standing := next((entry for entry in like if entry.number not in self._reversed), None):
            yield f"It may be booked already, as {wires.described(standing)}. Book it only if it is another wire."
        elif undone := self._own.get(line.row) or next(iter(like), None):
            yield f"It may be {wires.described(undone)}, which two people reversed. Find out why before you book it."

    def _like(self, line: Line, member: str | None) -> list[Entry]:
        """The entries that are no other line's, and have its reference or else its member and amount."""
        marks = set(filter(None, map(_mark, self._spellings(line))))
        named = [each for mark in sorted(marks) for each in self._by_reference[mark]]
        equal = [each for each in self._by_amount[abs(line.amount)] if each.wire.party == member]
        exact = [each for each in named if each.wire.amount == line.amount]
        like = [*exact, *(each for each in (*equal, *named) if self._is_in_time(each, line))]
        return [each.entry for each in like if each.entry.number not in self._claimed]

    def to_reverse(self, credit: Line) -> Entry | None:
        """An entry that stands, although the bank has taken back or refused the credit that it may be."""
        like = self._like(credit, self._members[credit.row])
        fitting = (entry for entry in like if entry.movements[0].amount == credit.amount)
        return next((entry for entry in fitting if entry.number not in self._reversed), None)

    def undone_by(self, debit: Line) -> Entry | None:
        """The entry whose wire a debit may send back, when that wire is not in the file. It may have been reversed."""
        member, mark = self._members[debit.row], _mark(debit.reference)
        says_so = debit.reversal or bool(member and A_CALL.search(debit.text))
        equal = [each for each in self._by_amount[-debit.amount] if each.entry.number not in self._claimed]
        named = [each for each in equal if mark and _mark(each.wire.reference) == mark]
        fitting = [each.entry for each in named or equal if named or (says_so and member in (None, each.wire.party))]
        return max(fitting, key=lambda entry: (entry.number not in self._reversed, entry.number), default=None)
