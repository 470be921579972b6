"""Rule 1006(b): the deficiency is demanded of the defaulter before anyone else is charged.

So a demand is sent when its charge is proposed, although the draft that holds the charge is thrown away. It is
withdrawn if that charge is rejected, changed or reversed.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from rulebook.fund import calls, remittance
from rulebook.fund.books import Books
from rulebook.fund.estate_state import Demand
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.state import Case, Fund
from rulebook.journal import Entry
from rulebook.money import ZERO
from rulebook.revisions import Revision


def state(books: Books, proposal: str, entries: Sequence[Entry], *, booked: bool = False) -> None:
    """Make a proposal's demand that of these entries, which are a draft's unless they are `booked`."""
    if books.fund.revision < Revision.A_DEMAND_FOLLOWS_ITS_CHARGE:
        if proposal not in books.fund.proposals:
            for entry, amount in _deficiencies(books.fund, entries):
                books.tell("demand", entry.case, {entry.case or "": {}}, amount=amount)
        return
    wanted = {entry.case: (entry.number, amount) for entry, amount in _deficiencies(books.fund, entries)}
    for id_ in list(books.fund.cases):
        number, amount = wanted.get(id_, (None, ZERO))
        demand = next((each for each in books.fund.cases[id_].demands if each.proposal == proposal), None)
        if demand and demand.amount != amount:
            _withdraw(books, id_, demand, "changed")
            demand = None
        if amount:
            demand = demand or _send(books, id_, proposal, amount)
            _replace(books, id_, demand, demand.but(entry=number if booked else None))


def withdraw_if_rejected(books: Books, proposal: str) -> None:
    for case in books.fund.cases.values():
        for demand in (each for each in case.demands if each.proposal == proposal):
            _withdraw(books, case.id, demand, "rejected")


def withdraw_if_reversed(books: Books, entry: Entry) -> None:
    for demand in books.fund.cases[entry.case or ""].demands:
        if demand.entry == entry.number:
            _withdraw(books, entry.case or "", demand, "reversed")


def unpaid(fund: Fund, case: Case) -> list[tuple[Demand, Decimal]]:
    """What is left of each demand. Money that comes back meets the oldest first."""
    left, found = case.claims.total, []
    for demand in reversed(case.demands):
        if demand.entry is None:
            part = demand.amount - max(ZERO, fund.account("margin", case.id) - demand.margin)
        else:
            left -= (part := min(left, demand.amount))
        if part > 0:
            found.append((demand, part))
    return found[::-1]


def _deficiencies(fund: Fund, entries: Sequence[Entry]) -> Iterator[tuple[Entry, Decimal]]:
    for entry in entries:
        is_a_defaults = entry.kind == "charge" and entry.case in fund.members
        if is_a_defaults and (deficiency := ChargeDetail.model_validate(entry.detail).charge.deficiency):
            yield entry, deficiency


def _send(books: Books, case: str, proposal: str, amount: Decimal) -> Demand:
    number, due = books.count("demand"), calls.usual_deadline(books)
    how = remittance.how_to_pay(books.fund, "DEMAND", number, case)
    books.tell("demand", case, {case: {}}, amount=amount, due=due, how=how, number=number)
    return Demand(number=number, amount=amount, due=due, proposal=proposal, margin=books.fund.account("margin", case))


def _withdraw(books: Books, case: str, demand: Demand, why: str) -> None:
    _replace(books, case, demand)
    books.tell("demand-withdrawn", case, {case: {}}, number=demand.number, amount=demand.amount, why=why)


def _replace(books: Books, id_: str, old: Demand, *new: Demand) -> None:
    case = books.fund.cases[id_]
    kept = [each for each in case.demands if each.number != old.number]
    books.put_case(case.but(demands=tuple(sorted([*kept, *new], key=lambda each: each.number))))
