"""A statement in CSV or XLSX. A line is taken as money received only if nothing in the file leaves that unclear."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any

from desk.banking.headers import Heading, find_heading
from desk.banking.lines import A_CALL, MOST_LINES, BankFile, Line, Status, as_reference, check_count, foreign, tidy
from desk.banking.marks import Marks
from desk.banking.running import Row, settled
from desk.banking.vocabulary import NOT_YET, SUMMARIES, UNDOING
from desk.files import Column, Kind, ReadOptions, Source
from desk.files.columns import header_texts
from desk.files.currencies import own_name, own_pattern
from desk.files.grid import Cell, Stored, Unreadable, letters
from desk.files.layout import SPARE_ROWS, lay_out
from desk.files.qualifiers import UNIT
from desk.files.validation import refusal
from desk.files.values import convert
from rulebook.bank_layouts import SaveBankLayout
from rulebook.money import ZERO

COLUMNS = (Column("reference", "id"), Column("amount", "money"), Column("payer", "text"), Column("details", "text"))
"""Those of the starting file."""
_MONEY = ("amount", "credit", "debit", "fee", "balance")
_KINDS: dict[str, Kind] = dict.fromkeys(_MONEY, "money")
_KINDS |= {"date": "date", "value_date": "date", "reference": "text", "member": "id"}
_SUFFIXED = re.compile(r"(.*\d) ?([CD])[RB]?\.?|([CD])R ?(\D?\d.*)", re.IGNORECASE)
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")
_WIDEST = 200
_LARGEST = 10**14
"""So that the lines of a whole file still add up to an amount."""


def read_rows(source: Source, options: ReadOptions, layouts: Sequence[SaveBankLayout] = ()) -> BankFile:
    table = _Table(find_heading(source, options, layouts))
    rows = list(table.rows())
    if table.problems:
        raise refusal(table.name, table.problems)
    check_count(table.name, sum(row.kind == "line" for row in rows))
    accounts = defaultdict(list)
    for row in rows:
        accounts[row.line.account, row.line.currency].append(row)
    if len(accounts) == 1:
        (only,) = accounts.values()
        kinds = {row.kind for row in only}
        only += [row for row in table.above() if row.kind == "total" or row.kind not in kinds]
    found = [settled(each) for each in accounts.values()]
    lines = sorted((line for each, _ in found for line in each), key=lambda line: line.row)
    known = tuple(balances for _, balances in found if (balances.opening, balances.closing) != (None, None))
    return BankFile(format="table", lines=tuple(lines), balances=known)


class _Table:
    def __init__(self, heading: Heading) -> None:
        top, self.heading, self.name = heading.top, heading, heading.top.grid.name
        width = min(len(heading.headers), _WIDEST)
        self.heading = heading = replace(heading, headers=heading.headers[:width])
        header = top.lines[top.header][1]
        body = list(islice((line for line in top.body() if line[1] != header), MOST_LINES + SPARE_ROWS + 1))
        self.columns = {
            places[0]: Column(role, _KINDS.get(role, "text"), required=False, may_be_missing=role in _MONEY)
            for role, places in heading.places.items()
        }
        layout = lay_out(top, header_texts(header), self.columns, [], iter(body), MOST_LINES, named_only=True)
        self.problems = [f"{self.name}, row {number}: {problem}" for number, problem in layout.misshapen.items()]
        self.numbers = [number for number, _ in body[: len(layout.numbers)]]
        self.cells: list[list[Cell]] = [[*cells, *[""] * width][:width] for _, cells in body[: len(self.numbers)]]
        self.texts = [[text[:2000] for text in header_texts(cells)] for cells in self.cells]
        for place in (place for place, qualifier in layout.qualifiers.items() if qualifier is UNIT):
            for index, problem in UNIT.judge(layout.remarks[place], {}, self.columns.values()):
                self.problems.append(f"{self.name}, row {self.numbers[index]}, column {letters(place)}: {problem}")
        self.suffixes: dict[int, int] = {}
        self.values = self._converted()
        self.kinds = [self._kind(index) for index in range(len(self.cells))]
        self.marks = Marks(heading, [row for row, kind in zip(self.texts, self.kinds, strict=True) if kind == "line"])
        amounts = zip(self.values.get("amount", ()), self.kinds, strict=False)
        self.signed = any(isinstance(amount, Decimal) and amount < 0 and kind == "line" for amount, kind in amounts)

    def _converted(self) -> dict[str, list[Any]]:
        cells = {
            column: [self._bare(index, row[place], column.name) for index, row in enumerate(self.cells)]
            for place, column in self.columns.items()
            if column.name in _KINDS
        }
        values = convert(cells, self.heading.options, self.heading.top.grid.delimiter)
        days = (day for role in ("date", "value_date") for day in values.get(role, ()))
        if unsure := next((day for day in days if isinstance(day, Unreadable) and "--dates" in day.cause), None):
            self.heading.options.warn(f"{self.name}: its dates are left unread: {unsure.cause}")
        return values

    def _bare(self, index: int, cell: Cell, role: str) -> Cell:
        """1,250.50 DR is a negative amount."""
        if (
            role not in ("amount", "balance")
            or not isinstance(cell, str)
            or not (found := _SUFFIXED.fullmatch(cell[:70]))
        ):
            return cell
        figure, out = found[1] or found[4], (found[2] or found[3]).upper() == "D"
        if role == "amount":
            self.suffixes[index] = -1 if out else 1
        return f"-{figure.lstrip('-')}" if out else figure

    def _kind(self, index: int) -> str:
        filled = [text for text in self.texts[index] if text]
        has_amount = any(self.cells[index][at] for at, column in self.columns.items() if column.name in _MONEY[:3])
        if A_CALL.search(" ".join(filled)):
            return "line"
        if summary := _summary(filled):
            return summary
        amounts = (self.cells[index][at] for at, column in self.columns.items() if column.name in _MONEY[:3])
        if any(isinstance(cell, Stored) and cell.is_sum for cell in amounts):
            return "total"
        if len(filled) == 1 and not (has_amount and any(map(str.isdigit, filled[0]))):
            return "title"
        return "line" if has_amount else "note"

    def rows(self) -> Iterator[Row]:
        """A summary's row often leaves out its account and currency, which are then those of the lines before it."""
        top = self.heading.top
        titles = [filled for _, cells in top.lines[: top.header][-1:] if len(filled := list(filter(None, cells))) == 1]
        section = self.marks.section(header_texts(titles[0])[0]) if titles else None
        first = self.kinds.index("line") if "line" in self.kinds else None
        account, currency = ("", "") if first is None else self._whose(first)
        for index, kind in enumerate(self.kinds):
            if kind == "title":
                section = self.marks.section("".join(self.texts[index])) or section
            elif kind == "line":
                account, currency = self._whose(index)
                row = self._row(index, section or "posted", account, currency)
                if row.line.amount or A_CALL.search(" ".join(self.texts[index])):
                    yield row
            elif kind != "note":
                own = self._whose(index) if self._text(index, "account") else (account, currency)
                yield self._summary_row(index, kind, *own)

    def above(self) -> Iterator[Row]:
        """The balances and totals in a summary above the header."""
        top, column = self.heading.top, Column("figure", "money")
        for number, cells in top.lines[: top.header]:
            filled = [cell for cell in cells if cell]
            if len(filled) == 2 and (kind := _summary(header_texts(filled[:1]))):
                (figure,) = convert({column: filled[1:]}, self.heading.options, top.grid.delimiter)["figure"]
                if isinstance(figure, Decimal) and abs(figure) < _LARGEST:
                    yield Row(Line(row=number, amount=ZERO), kind, figure, totals=(figure,))

    def _whose(self, index: int) -> tuple[str, str]:
        code = self._text(index, "currency")
        return self._text(index, "account"), "" if re.fullmatch(own_pattern(), code.lower()) else foreign(code)

    def _summary_row(self, index: int, kind: str, account: str, currency: str) -> Row:
        amount, credit, debit, _, balance = (self._figure(index, role, needed=False) for role in _MONEY)
        if balance is None and (balance := -abs(debit) if debit else credit if amount is None else amount):
            balance = -abs(balance) if self.marks.direction(self.texts[index], signed=True)[0] == -1 else balance
        line = Line(row=self.numbers[index], amount=ZERO, account=account, currency=currency)
        return Row(line, kind, balance, totals=tuple(filter(None, (amount, credit, debit))))

    def _row(self, index: int, section: Status, account: str, currency: str) -> Row:
        texts = self.texts[index]
        status, doubt = self.marks.status(texts) if section == "posted" else (section, "")
        needed = status in ("posted", "unknown") and not currency
        amount, marked, unclear = self._movement(index, needed=needed)
        if currency and amount > 0 and status in ("posted", "unknown"):
            self._fault(index, "currency", f"the line is in {currency}, but {own_name()} are due; take the row out")
        fee = abs(self._figure(index, "fee", needed=needed) or ZERO)
        details = tidy(" / ".join(filter(None, (self._text(index, "quoted"), self._text(index, "details")))))
        reference = self._text(index, "reference")
        if not A_CALL.search(f"{reference} {details} {self._text(index, 'end_to_end')}"):
            details = tidy(" / ".join(filter(None, (*filter(A_CALL.search, texts), details))))
        words = f"{self._text(index, 'type')} {details}".replace("_", " ")
        if fee and amount > 0:
            unclear = unclear or f"It has a fee of {fee:,}, and the file does not show whether that is taken off."
        if said := NOT_YET.search(words):
            unclear = unclear or f"Its text says {said[0]!r}, so the money may not have moved."
        line = Line(
            row=self.numbers[index],
            amount=amount,
            # A spreadsheet may have rounded a long reference, which then no longer tells two wires apart.
            reference="" if _ROUNDED.fullmatch(reference) else as_reference(reference),
            details=details,
            payer=self._text(index, "payer"),
            member=self._text(index, "member"),
            end_to_end=as_reference(self._text(index, "end_to_end")),
            status=status,
            reversal=self.marks.is_flagged(texts, "reversal") or bool(UNDOING.search(words)),
            posted_on=self._day(index, "date"),
            written_date=(self._text(index, "date") or self._text(index, "value_date"))[:40],
            value_date=self._day(index, "value_date"),
            account=account,
            currency=currency,
            doubts=(doubt,) if doubt else (),
        )
        if amount > 0 and not (line.text or line.payer or line.member or line.written_date):
            unclear = unclear or "Its row holds nothing but an amount, and may be a total."
        return Row(line, "line", self._figure(index, "balance", needed=False), fee, marked, unclear)

    def _movement(self, index: int, *, needed: bool) -> tuple[Decimal, bool, str]:
        """The signed amount, whether its direction is marked, and any doubt about that."""
        amount, credit, debit = (self._figure(index, role, needed=needed) for role in _MONEY[:3])
        if credit and debit:
            self._fault(index, "debit", "the line has both a credit and a debit")
        if debit:  # Some banks give it a minus sign, and others keep that for a debit that is given back.
            return -abs(debit), debit > 0, ""
        amount = credit or amount or ZERO
        signed = self.signed or bool(credit) or index in self.suffixes
        sign, unclear = self.marks.direction(self.texts[index], signed=signed)
        if amount < 0:
            return amount, sign != 1, "It is marked as money in, but has a minus sign." * (sign == 1)
        return amount * (sign or 1), sign is not None or (signed and not unclear), unclear

    def _figure(self, index: int, role: str, *, needed: bool) -> Decimal | None:
        value = self.values[role][index] if role in self.values else None
        if isinstance(value, Decimal) and abs(value) >= _LARGEST:
            value = Unreadable("has more digits than an amount on a statement can have")
        if isinstance(value, Unreadable) and needed:
            self._fault(index, role, value.cause)
        return value if isinstance(value, Decimal) else None

    def _day(self, index: int, role: str) -> date | None:
        value = self.values[role][index] if role in self.values else None
        return value if isinstance(value, date) else None

    def _text(self, index: int, role: str) -> str:
        return tidy(" / ".join(filter(None, (self.texts[index][at] for at in self.marks.places.get(role, ())))))

    def _fault(self, index: int, role: str, problem: str) -> None:
        place = self.heading.places[role][0]
        header = tidy(self.heading.headers[place])
        self.problems.append(f"{self.name}, row {self.numbers[index]}, column {letters(place)} ({header}): {problem}")


def _summary(texts: Sequence[str]) -> str | None:
    return next((kind for text in texts for kind, label in SUMMARIES.items() if label.fullmatch(text[:100])), None)
