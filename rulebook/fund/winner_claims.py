"""The house's claim on a winner that failed to settle. What the winner pays on it is a recovery."""

from collections.abc import Iterator
from decimal import Decimal

from rulebook.facts import RuleError
from rulebook.fund.books import Books
from rulebook.fund.state import Case, Fund
from rulebook.model import Frozen
from rulebook.money import ZERO, Money, added, total
from rulebook.occ import failures


class Claim(Frozen):
    """On one winner in one portfolio. It falls if a later loss brings a further priority charge there.

    `failed` is what the winner was to pay, and `brought` what its share brought instead. Either can be negative.
    """

    default: str
    portfolio: str
    member: str
    failed: Money
    brought: Money
    extra_cost: Money
    priority_charge: Money
    amount: Money
    paid: Money
    owed: Money
    reference: str


def claims(fund: Fund, default: str | None = None, member: str | None = None) -> Iterator[Claim]:
    """A failure has none until its share has been sold or closed out."""
    for case in fund.cases.values():
        if case.failures and default in (None, case.id):
            yield from (each for each in _of_case(case) if member in (None, each.member))


def owed(fund: Fund, member: str, default: str | None = None) -> Decimal:
    return total(each.owed for each in claims(fund, default, member))


def take_payment(books: Books, default: str, member: str, amount: Decimal) -> None:
    books.fund.member(member)
    if amount > (most := owed(books.fund, member, default)):
        raise RuleError("more-than-claimed", member=member, default=default, owed=most)
    count_payment(books, default, member, amount)


def count_payment(books: Books, default: str, member: str, amount: Decimal) -> None:
    """A negative amount takes one out again."""
    case = books.fund.cases[default]
    books.put_case(case.but(paid_by_winners=added(case.paid_by_winners, {member: amount})))


def _of_case(case: Case) -> Iterator[Claim]:
    """A winner's payments meet its claims in order, and its last claim shows anything that it has paid beyond them."""
    grouped: dict[tuple[str, str], list[failures.Failure]] = {}
    for declared in (each for each in case.failures if each.final):
        grouped.setdefault((declared.failure.member, declared.portfolio), []).append(declared.failure)
    charged, unspent = {stake.portfolio: stake.charged for stake in case.stakes}, dict(case.paid_by_winners)
    last = dict(grouped.keys())
    for (member, portfolio), own in grouped.items():
        priority = charged.get(portfolio, {}).get(member, ZERO)
        amount, paid = failures.claim(own, priority), unspent.get(member, ZERO)
        paid = paid if last[member] == portfolio else min(paid, amount)
        unspent = added(unspent, {member: paid}, -1)
        yield Claim(
            default=case.id,
            portfolio=portfolio,
            member=member,
            failed=total(each.payment for each in own),
            brought=total(each.brought for each in own),
            extra_cost=total(each.extra_cost for each in own),
            priority_charge=priority,
            amount=amount,
            paid=paid,
            owed=max(ZERO, amount - paid),
            reference=f"CLAIM-{case.id}-{member}",
        )
