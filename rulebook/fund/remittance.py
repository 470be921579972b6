"""Where a call is to be paid, and the reference by which its payment is known on a bank statement."""

import re
from collections.abc import Mapping
from typing import Literal, cast

from rulebook import bank_numbers
from rulebook.approval import Figures, Lines, figures
from rulebook.facts import Fact, fact
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.revisions import Revision
from rulebook.upkeep import SetPayTo

Series = Literal["CALL", "MARGIN", "DEMAND"]
_QUOTED = re.compile(r"(?<![a-z])(call|margin|demand)[\s-]*0*([1-9]\d{0,8})[\s-]+(?=(.{1,64}))")


def set_pay_to(books: Books, instruction: SetPayTo) -> Figures:
    fund, before = books.fund, books.fund.upkeep.pay_to
    if fund.revision >= Revision.BANK_NUMBERS_ARE_CHECKED:
        bank_numbers.check_text(instruction.account)
        bank_numbers.check_text(instruction.margin_account)
    books.change(upkeep=fund.upkeep.but(pay_to=instruction))
    books.tell_all("pay-to", None, account=instruction.account, margin_account=instruction.margin_account or None)
    lines: Lines = {"pay-calls-to": instruction.account, "pay-margin-to": instruction.margin_account}
    return figures(fact("title.pay-to"), lines | {"paid-until-now-to": before.account if before else None})


def reference(series: Series, number: int, member: str) -> str:
    return f"{series}-{number}-{member}"


def account(fund: Fund, series: Series) -> str | None:
    if (pay_to := fund.upkeep.pay_to) is None:
        return None
    return (pay_to.margin_account if series == "MARGIN" else "") or pay_to.account


def how_to_pay(fund: Fund, series: Series, number: int, member: str) -> Fact:
    return fact("how-to-pay", account=account(fund, series), reference=reference(series, number, member))


def in_notice(fund: Fund, series: Series, number: int, member: str) -> Fact | None:
    return how_to_pay(fund, series, number, member) if fund.revision >= Revision.SLIPS_ARE_CAUGHT else None


def quoted_in(text: str, members: Mapping[str, str]) -> set[tuple[Series, int, str]]:
    """The references in a wire's text. Banks change case, and hyphens to spaces. `members` are ids by `spelling`."""
    found: set[tuple[Series, int, str]] = set()
    for series, number, rest in _QUOTED.findall(text.casefold()):
        ends = (end for end in range(len(rest), 0, -1) if not rest[end : end + 1].isalnum())
        if member := next(filter(None, (members.get(spelling(rest[:end])) for end in ends)), None):
            found.add((cast(Series, series.upper()), int(number), member))
    return found


def spelling(text: str) -> str:
    """An id or a name, without what a bank may change."""
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))
