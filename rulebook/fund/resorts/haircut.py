"""Gains haircutting: the house keeps part of one day's variation gains, where its rules allow that."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from rulebook.approval import Lines, some
from rulebook.by_account import UNNAMED, above_zero, among_accounts, gathered, in_all
from rulebook.facts import RuleError, fact
from rulebook.fund.books import Books
from rulebook.fund.resorts.tool import Taken, Taking, Tool, check_something_is_open
from rulebook.fund.state import Fund
from rulebook.journal import Entry
from rulebook.last_resorts import HaircutGains


def days_used(fund: Fund) -> list[date]:
    """The days that have been haircut since there was last no open loss."""
    since = max((entry for entry in fund.resorts.clearings if entry not in fund.reversed), default=0)
    return [day for entry, day in fund.resorts.haircuts.items() if entry > since]


def takes(books: Books, haircut: HaircutGains, open_: Decimal) -> Taken:
    fund, day = books.fund, haircut.day
    rules, used = fund.house.gains_haircut, days_used(fund)
    assert rules
    left_out = sorted({gain.member for gain in haircut.gains if fund.member(gain.member).status != "active"})
    if day > books.today:
        raise RuleError("gains-of-the-future", day=day)
    check_something_is_open(open_)
    rows = ((gain.member, gain.account or UNNAMED, gain.amount) for gain in haircut.gains)
    gains = above_zero(gathered(row for row in rows if row[0] not in left_out))
    most = Decimal(int(Fraction(in_all(gains)) * Fraction(rules.most_percent))).scaleb(-2)
    if not most:
        raise RuleError("no-gains")
    if day in fund.resorts.haircuts.values():
        raise RuleError("day-haircut-already", day=day)
    if len(used) >= rules.most_days:
        raise RuleError("haircut-days-used", days=used)
    books.change(resorts=fund.resorts.but(haircuts=fund.resorts.haircuts | {books.next_entry: day}))
    amount = min(open_, most)
    lines: Lines = {
        "gains-of": day,
        "all-gains": in_all(gains),
        "haircut-share": Fraction(amount) / Fraction(in_all(gains)),
        "haircut-day": fact("one-of", number=len(used) + 1, most=rules.most_days),
        "not-reached": some(left_out),
    }
    taking = Taking(members=among_accounts(amount, gains), basis=gains, most=most, percent=rules.most_percent)
    return Taken(taking, lines, day)


def undo(books: Books, entry: Entry, _: Taking) -> None:
    resorts = books.fund.resorts
    books.change(resorts=resorts.but(haircuts={n: day for n, day in resorts.haircuts.items() if n != entry.number}))


TOOL = Tool(
    "gains-haircut",
    HaircutGains,
    takes,
    stage="haircut_gains",
    record="record_gains_haircut",
    undo=undo,
    is_allowed=lambda house: house.gains_haircut is not None,
)
