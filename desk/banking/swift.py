"""SWIFT MT940 statements.

The `mt-940` library reads the entries and balances. It is handed one at a time, because it would join a statement's own
note to the last entry, merge entries that have no type code, and keep only the last of a file's balances.
"""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import mt940

from desk.banking.balances import proved
from desk.banking.lines import Balances, BankFile, Line, as_reference, check_count, foreign, tidy, unwrapped
from desk.errors import InputError
from desk.files.source import quoted
from rulebook.money import money

logging.getLogger("mt940").addHandler(logging.NullHandler())  # or it prints its patterns beside our refusal

_TAG = re.compile(r":(\d\d|NS)[A-Z]?:")
_CUT_TAG = re.compile(r"^:\r?\n(?=\d\d[A-Z]?:)", re.MULTILINE)
_AMONG_ENTRIES = ("60", "61", "62", "86", "NS")
"""Between the balances, any other tag is wrapped text, such as the end of 10:25:00."""
_POINT = re.compile(r"^(\d{6}[\d ]{0,4}[A-Z]{1,3}\d+|[CD]\d{6}[A-Z]{3}\d+)\.")
_NAME = re.compile(r"/(?:NAME|ORDP|BENM)/(?!/)([^/]+)")
_END_TO_END = re.compile(r"/EREF/([^/]+)")
_NUMBERED = re.compile(r"\d{3}([?<>~^])\d\d")
"""German and Polish banks cut a note into numbered parts, as in 166?00Transfer?20CALL-1-A?32Payer."""
_ROW_WIDTH, _PART_WIDTH = 65, 27
_MOST_ROWS = 100_000
_LONG_REFERENCES = mt940.tags.StatementGLS()


@dataclass
class _Field:
    tag: str
    place: int
    rows: list[str]
    notes: list[str] = field(default_factory=list)
    """For an entry, the rows of the :86: fields after it."""


def read_mt940(text: str, name: str) -> BankFile:
    rows = re.split(r"\r{0,2}\n|\r|@@", _CUT_TAG.sub(":", text), maxsplit=_MOST_ROWS)
    if len(rows) > _MOST_ROWS:
        raise InputError(f"{name}: has more than the limit of {_MOST_ROWS:,} rows of text")
    fields = list(_fields(rows))
    check_count(name, sum(each.tag == "61" for each in fields))
    lines: list[Line] = []
    closed: list[Balances] = []
    page: list[Line] = []
    account, opened = "", None
    for each in fields:
        try:
            if each.tag == "25":
                account = tidy(each.rows[0])
            elif (each.tag == "60") != (opened is None):
                raise ValueError("a closing balance (:62:) is missing" if opened else "no opening balance is above it")
            elif opened is None:
                amount = _balance(each).amount
                opened = Balances(account=account, currency=foreign(amount.currency), opening=money(amount.amount))
            elif each.tag == "61":
                page.append(_line(each, len(lines) + len(page) + 1, opened))
            else:
                last = _balance(each)
                closed.append(opened.but(closing=money(last.amount.amount), closed_on=_day(last.date)))
                lines += proved(page, closed[-1])
                page, opened = [], None
        except ValueError as error:
            raise InputError(f"{name}, line {each.place}: {error}; ask the bank for the file again") from None
    if opened or not closed:
        raise InputError(f"{name}: ends before its closing balance (:62:); ask the bank for the whole file")
    return BankFile(format="MT940", lines=tuple(lines), balances=tuple(closed))


def _fields(rows: list[str]) -> Iterator[_Field]:
    """The accounts, balances and entries. A field's later rows are added to it after it is yielded."""
    entry, among_entries = None, False
    filling: list[str] = []
    for place, row in enumerate(rows, 1):
        row = row.strip("\x01\x03")
        found = _TAG.match(row)
        if not found or (among_entries and found[1] not in _AMONG_ENTRIES):
            if row.strip() not in ("", "-"):
                filling.append(row)
        elif found[1] in ("86", "NS"):
            filling = entry.notes if entry else []
            filling.append(row[found.end() :])
        else:
            current = _Field(found[1], place, filling := [row[found.end() :].strip()])
            entry, among_entries = current if current.tag == "61" else None, current.tag in ("60", "61")
            if current.tag in ("25", "60", "61", "62"):
                yield current


def _parsed(tag: str, value: str) -> Any:
    parser = mt940.models.Transactions(tags={61: _LONG_REFERENCES}, options=mt940.Options.all())
    with_comma = _POINT.sub(r"\1,", value[:300])
    try:
        parser.parse(f":{tag}:{with_comma}")
    except (RuntimeError, ValueError, ArithmeticError, LookupError):
        raise ValueError(f"{quoted(value)} is not a :{tag}: field of MT940") from None
    return parser


def _balance(given: _Field) -> Any:
    return _parsed("60", given.rows[0]).data["opening_balance"]


def _line(entry: _Field, row: int, balances: Balances) -> Line:
    first, *more = entry.rows
    if more and not re.search(r"\d[,.]", first):  # Some banks break the row before its amount.
        first += more.pop(0)
    data = _parsed("61", first)[0].data
    note, name, own = _note(entry.notes)
    customers = as_reference(data.get("customer_reference"))
    return Line(
        row=row,
        amount=money(data["amount"].amount),
        reference=as_reference(f"{data['bank_reference'] or ''}{data['extra_details'] or ''}"),
        details=tidy(" / ".join(filter(None, [customers if own else "", note, " ".join(more)]))),
        payer=tidy(name),
        end_to_end=own or customers,
        reversal=data["status"].upper() in ("RC", "RD") or (data["id"] or "")[1:] == "RTI" or "/RTRN/" in note,
        posted_on=_day(data.get("entry_date") or data["date"]),
        value_date=_day(data["date"]),
        account=balances.account,
        currency=balances.currency,
    )


def _note(rows: list[str]) -> tuple[str, str, str]:
    """The words of an entry's :86:, with the other party's name and the end-to-end id if it marks them."""
    if numbered := _NUMBERED.match(glued := "".join(rows)[:4000]):
        parts = [(part[:2], part[2:]) for part in glued.split(numbered[1])[1:]]
        purpose = unwrapped([text for number, text in parts if number[:1] in "26"], (_PART_WIDTH,))
        kind, name = ("".join(text for number, text in parts if number in each) for each in (["00"], ["32", "33"]))
        own = re.search(r"EREF\+(\S+?)(?= |[A-Z]{4}\+|$)", purpose)
        return f"{purpose} {kind}", name, as_reference(own[1] if own else "")
    note = unwrapped(rows, (_ROW_WIDTH,))
    named, own = _NAME.search(note), _END_TO_END.search(note)
    return note, named[1] if named else "", as_reference(own[1] if own else "")


def _day(day: date) -> date:
    return date(day.year, day.month, day.day)
