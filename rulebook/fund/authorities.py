"""The record of who was told of a default, and the identifier by which they know its member."""

import re

from rulebook.approval import Figures, figures
from rulebook.estate import RecordLei, RecordTold
from rulebook.facts import RuleError, fact
from rulebook.fund.books import Books
from rulebook.fund.estate_state import Told

MOST_TOLD = 50


def record_told(books: Books, record: RecordTold) -> Figures:
    case, at = books.fund.default(record.default), record.at or books.now
    if at > books.now:
        raise RuleError("told-in-future", at=at, now=books.now)
    if len(case.told) >= MOST_TOLD:
        raise RuleError("too-many-told", default=case.id, most=MOST_TOLD)
    told = Told(whom=record.whom, name=record.name, at=at, how=record.how, by=books.by, recorded_at=books.now)
    books.put_case(case.but(told=(*case.told, told)))
    return figures(fact("title.told", name=record.name, default=case.id, at=at))


def record_lei(books: Books, record: RecordLei) -> Figures:
    before, lei = books.fund.member(record.member).lei, checked_lei(record.lei)
    books.change_member(record.member, lei=lei)
    return figures(fact("title.lei", member=record.member, lei=lei, before=before or None))


def checked_lei(typed: str) -> str:
    """ISO 17442."""
    from stdnum.iso7064 import mod_97_10

    lei = "".join(typed.split()).upper()
    if not (re.fullmatch("[A-Z0-9]{18}[0-9]{2}", lei) and mod_97_10.is_valid(lei)):
        raise RuleError("no-lei", typed=typed)
    return lei
