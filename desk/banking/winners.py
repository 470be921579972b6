"""Auction winners at the bank. The journal has only each portfolio's proceeds, and the bank sees each winner's part."""

from collections.abc import Iterable
from decimal import Decimal

from desk.banking.items import Item
from desk.banking.lines import Line
from rulebook.facts import Fact, fact
from rulebook.fund.remittance import spelling
from rulebook.fund.settlements import Obligation
from rulebook.fund.state import Fund
from rulebook.journal import Entry
from rulebook.money import ZERO, total


def described(owed: Obligation) -> Fact:
    return fact("why.winner", member=owed.member, default=owed.default, portfolio=owed.portfolio, round=owed.round)


def quoted_by(line: Line, references: Iterable[str]) -> str | None:
    """The longest of the references that a line quotes, since one member's id may begin with another's."""
    text = f" {spelling(line.text)} "
    return max((each for each in references if f" {spelling(each)} " in text), key=len, default=None)


def paid_in(item: Item, owed: Obligation) -> Item:
    """A winner's payment is among its auction's proceeds already, so it is never booked as a payment into the fund."""
    if item.line.amount == owed.pays and owed.standing == "settled":
        return item.but(status="repeated", text=f"{described(owed)}: it is on record as settled.")
    wrong = "" if item.line.amount == owed.pays and owed.is_open else " It is not what that winner owes, so check it."
    return item.but(text=f"{described(owed)}: it is no payment into the fund. Record the winner's settlement.{wrong}")


def proceeds_in(fund: Fund, entry: Entry) -> Decimal:
    """The cash that an entry booked for winners whose obligations the fund knows."""
    case = fund.cases.get(entry.case or "")
    if entry.kind == "recovery" and entry.key.startswith("auctions:") and entry.number not in fund.reversed:
        return entry.movements[0].amount  # a further round brought more than a failed winner would have
    if entry.kind != "auction" or case is None:
        return ZERO
    sold = {award.portfolio for award in case.awards}
    return total(
        each.debit.get("cash", ZERO) - each.credit.get("cash", ZERO)
        for each in entry.movements
        if isinstance(what := each.what, Fact)
        and what.fact in ("move.proceeds", "move.failed")
        and what.values["portfolio"] in sold
    )
