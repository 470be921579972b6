"""Returning what a defaulter has left once its loss is met."""

from rulebook.approval import Figures, Lines, figures
from rulebook.estate import ReturnEstate
from rulebook.facts import RuleError, fact
from rulebook.fund import open_matters
from rulebook.fund.books import Books
from rulebook.fund.costs import unmet
from rulebook.fund.open_book import may_hold_positions
from rulebook.fund.recoveries import debt
from rulebook.fund.state import Fund
from rulebook.journal import Entry
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, nonzero, total

KIND = "estate-return"
_PARTS = {
    "estate": ("estate-returned", "unused-estate"),
    "deposit": ("deposit-returned", "unused-deposit"),
    "margin": ("margin-returned", "unused-margin"),
}
"""Each account's movement and label. They are returned in this order, so that the margin is what is held back."""


class EstateDetail(Frozen):
    to: str
    held_back: Money = ZERO


def left_for(fund: Fund, default: str) -> ByMember:
    """By the kind of account that holds it."""
    return nonzero({part: max(ZERO, fund.account(part, default)) for part in _PARTS})


def return_estate(books: Books, instruction: ReturnEstate) -> Figures:
    fund, case = books.fund, books.fund.default(instruction.default)
    left, id_ = left_for(fund, case.id), case.id
    if not case.losses:
        raise RuleError("estate-too-early", default=id_)
    apart = total(max(ZERO, unmet(fund, id_, each)) for each in case.accounts.values() if each.restricted)
    if costs := apart + max(ZERO, -fund.account("loss", id_)):
        raise RuleError("estate-costs-unmet", default=id_, amount=costs)
    if owed := debt(fund, id_):
        raise RuleError("estate-in-debt", default=id_, amount=owed)
    if not left:
        raise RuleError("no-estate", default=id_)
    if (amount := total(left.values()) - instruction.hold_back) <= 0:
        raise RuleError("estate-all-held-back", default=id_, left=total(left.values()))
    lines: Lines = {"returned-to": instruction.to}
    rest = amount
    for part, held in left.items():
        rest -= (paid := min(rest, held))
        books.move("Rule 1006(b)", _PARTS[part][0], paid, debit=f"{part}:{id_}", credit="cash")
        lines[_PARTS[part][1]] = held
    detail = EstateDetail(to=instruction.to, held_back=instruction.hold_back)
    books.book(KIND, fact("entry.estate", default=id_, to=instruction.to), id_, detail)
    books.tell("estate-returned", id_, {id_: {}}, amount=amount, to=instruction.to, held=detail.held_back or None)
    idle = [each.id for each in case.accounts.values() if may_hold_positions(case, each)]
    lines |= {"held-back": detail.held_back or None, "positions-left": fact("list", items=idle) if idle else None}
    matters = open_matters.of_defaults(fund, [id_]).values()
    lines |= {fact("label.open-matter", number=number): matter for number, matter in enumerate(matters, 1)}
    lines["warning"] = fact("later-costs-fall-on-members", default=id_, held=detail.held_back or None)
    return figures(fact("title.return-estate", default=id_, amount=amount), lines)


def undo(books: Books, entry: Entry) -> None:
    """Otherwise the defaulter would hold money while others bear a loss that it should have met."""
    case = books.fund.cases[entry.case or ""]
    if case.losses and case.losses[-1] > entry.number:
        raise RuleError("loss-rests-on-entry", later=case.losses[-1], default=case.id)
