"""What can still become a loss: undetermined defaults, expected receipts, open borrowings and failed shares.

The bar at a period's end (Rule 1006(h)(B)) and a former member's refund (Rule 1009) both turn on these.
"""

from collections.abc import Collection, Iterable

from rulebook.facts import Fact, fact
from rulebook.fund import winner_claims
from rulebook.fund.books import Books
from rulebook.fund.state import Case, Fund
from rulebook.occ.borrowing import Borrowing, loss_of
from rulebook.revisions import Revision


def of_defaults(fund: Fund, defaults: Collection[str]) -> dict[str, Fact]:
    """These defaults' borrowings, expected receipts and failed shares, each under a name that outlasts any change."""
    own = (borrowing for borrowing in fund.borrowings.values() if borrowing.default in defaults)
    return _borrowings(own) | _receipts(fund, defaults) | _resales(fund.cases[id_] for id_ in defaults)


def of_former_member(fund: Fund, member: str) -> list[Fact]:
    """What is open from the time of its membership. Where a time was not recorded, the matter is included."""
    left = fund.members[member].left_at or fund.now
    cases = [case for case in fund.cases.values() if case.suspended_at and case.suspended_at <= left]
    borrowings = (each for each in fund.borrowings.values() if (each.taken_at or left) <= left)
    calls = (call for call in fund.margin_calls if call.member == member and not call.closed)
    return [
        *(undetermined(case) for case in cases if not case.losses),
        *_receipts(fund, [case.id for case in cases]).values(),
        *_borrowings(borrowings).values(),
        *_resales(cases).values(),
        *(fact("matter.winner-claim", amount=c.owed) for c in winner_claims.claims(fund, member=member) if c.owed),
        *(fact("matter.margin-call", number=call.number, unpaid=call.unpaid) for call in calls),
    ]


def undetermined(case: Case) -> Fact:
    return fact("matter.default", default=case.id, barred=case.barred or None)


def awaiting_refund(fund: Fund) -> list[str]:
    return [id_ for id_, member in fund.members.items() if member.status == "gone" and fund.balance(id_) > 0]


def remind_of_refunds(books: Books, members: Iterable[str]) -> None:
    fund = books.fund
    if fund.revision >= Revision.REFUND_NAMES_OPEN_MATTERS:
        for member in members:
            if (balance := fund.balance(member)) > 0:
                books.alert("refund-due", of=member, balance=balance, matters=of_former_member(fund, member) or None)


def _receipts(fund: Fund, defaults: Iterable[str]) -> dict[str, Fact]:
    expected = {id_: -fund.account("expected", id_) for id_ in defaults}
    return {
        f"receipt:{id_}": fact("matter.receipt", default=id_, amount=amount)
        for id_, amount in expected.items()
        if amount
    }


def _resales(cases: Iterable[Case]) -> dict[str, Fact]:
    return {
        f"resale:{case.id}:{portfolio}": fact("matter.resale", default=case.id, portfolio=portfolio)
        for case in cases
        for portfolio in case.reselling
    }


def _borrowings(borrowings: Iterable[Borrowing]) -> dict[str, Fact]:
    return {
        f"borrowing:{each.id}": fact(
            "matter.borrowing", borrowing=each.id, default=each.default, amount=loss_of(each), due=each.matures_at
        )
        for each in borrowings
        if each.status in ("open", "matured")
    }
