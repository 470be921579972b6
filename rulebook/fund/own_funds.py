"""The house's own funds. What is left of each is the balance of its account, `own-funds:TRANCHE`."""

from rulebook.approval import Figures, Lines, figures
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.books import Books, accounts
from rulebook.house import TRANCHES, OwnFunds
from rulebook.journal import Entry
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, nonzero, total
from rulebook.occ.waterfall import OWN_FUNDS
from rulebook.own_funds import RefillOwnFunds, SetOwnFunds


class OwnFundsDetail(Frozen):
    """The house's commitment on either side of an entry."""

    was: OwnFunds | None = None
    committed: OwnFunds


def commit(books: Books, funds: OwnFunds) -> None:
    books.spread(OWN_FUNDS, "own-funds-committed", debit="house", credit=accounts("own-funds", dict(funds)))


def set_own_funds(books: Books, instruction: SetOwnFunds) -> Figures:
    """What is left moves with the commitment, and stops at zero. So raising it does not refill what was used."""
    was, left = books.fund.house.own_funds or OwnFunds(), books.fund.own_funds_left or OwnFunds()
    committed = was.but(**{each: new for each in TRANCHES if (new := getattr(instruction, each)) is not None})
    if committed == was:
        raise RuleError("own-funds-unchanged")
    changes: ByMember = {each: max(committed.of(each) - was.of(each), -left.of(each)) for each in TRANCHES}
    commit(books, OwnFunds(**{each: max(ZERO, change) for each, change in changes.items()}))
    _release(books, {each: max(ZERO, -change) for each, change in changes.items()})
    return _book(books, fact("title.own-funds"), instruction.reason, committed, left)


def refill(books: Books, instruction: RefillOwnFunds) -> Figures:
    committed, left = books.fund.house.own_funds or OwnFunds(), books.fund.own_funds_left or OwnFunds()
    used = nonzero(
        {each: committed.of(each) - left.of(each) for each in TRANCHES if instruction.tranche in (None, each)}
    )
    if not used:
        raise RuleError("own-funds-full")
    if instruction.amount and instruction.amount > total(used.values()):
        raise RuleError("refill-too-large", most=total(used.values()))
    paid = {each: instruction.amount or amount for each, amount in used.items()}
    books.spread(OWN_FUNDS, "own-funds-refilled", debit="house", credit=accounts("own-funds", paid))
    return _book(books, fact("title.refill", amount=total(paid.values())), instruction.reason, committed, left)


def undo(books: Books, entry: Entry) -> None:
    detail = OwnFundsDetail.model_validate(entry.detail)
    if books.fund.house.own_funds != detail.committed:
        raise RuleError("own-funds-changed-since", entry=entry.number)
    if any(books.fund.account("own-funds", each) < 0 for each in TRANCHES):
        raise RuleError("own-funds-used-since", entry=entry.number)
    _put(books, detail.was or OwnFunds())
    release_excess(books)


def release_excess(books: Books) -> None:
    """A reversal gives back what its charge used. If that was refilled meanwhile, the house has it back instead."""
    if (committed := books.fund.house.own_funds) and (left := books.fund.own_funds_left):
        _release(books, {each: max(ZERO, left.of(each) - committed.of(each)) for each in TRANCHES})


def _release(books: Books, amounts: ByMember) -> None:
    books.spread(OWN_FUNDS, "own-funds-released", debit=accounts("own-funds", amounts), credit="house")


def _put(books: Books, committed: OwnFunds) -> None:
    books.change(rules=books.fund.rules.but(house=books.fund.house.but(own_funds=committed)))


def _book(books: Books, title: Fact, reason: str, committed: OwnFunds, left: OwnFunds) -> Figures:
    was = books.fund.house.own_funds
    _put(books, committed)
    books.book("own-funds", fact("entry.own-funds", reason=reason), detail=OwnFundsDetail(was=was, committed=committed))
    lines: Lines = {"reason": reason}
    for each in TRANCHES:
        for label, old, new in (
            ("label.own-funds-committed", (was or OwnFunds()).of(each), committed.of(each)),
            ("label.own-funds-left", left.of(each), books.fund.account("own-funds", each)),
        ):
            if old != new:
                lines[fact(label, tranche=each)] = fact("amount-becomes", old=old, new=new)
    return figures(title, lines)
