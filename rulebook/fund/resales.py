"""Booking what an auction brought in the end, after a winner failed to settle."""

from decimal import Decimal

from rulebook.facts import Words, fact
from rulebook.fund import costs, winner_claims
from rulebook.fund.books import Books
from rulebook.fund.deadlines import propose_for
from rulebook.fund.defaults import Sale
from rulebook.instructions import RecordLoss, RecordRecovery
from rulebook.model import Frozen
from rulebook.money import ZERO, Money, total
from rulebook.occ.failures import Failure
from rulebook.occ.priority import Stake


class Resale(Frozen):
    """An auction with `failures` has ended. `sale` is the whole of it, and the rest is from its previous end."""

    sale: Sale
    failures: tuple[Failure, ...]
    proceeds_before: Money = ZERO
    cost_before: Money = ZERO
    failures_before: int = 0


def restake(books: Books, default: str, stake: Stake) -> None:
    """New amounts at risk and ranks apply to later charges only, so what has been charged stays as it is."""
    case = books.fund.cases[default]
    stakes = (stake.but(charged=old.charged) if old.portfolio == stake.portfolio else old for old in case.stakes)
    books.put_case(case.but(stakes=tuple(stakes)))


def book(books: Books, default: str, resale: Resale) -> None:
    """Only the difference is booked, if the auction's earlier end was. A charge that has been made stands."""
    sale, case = resale.sale, books.fund.cases[default]
    portfolio, new = sale.stake.portfolio, resale.failures[resale.failures_before :]
    if any(stake.portfolio == portfolio for stake in case.stakes):
        restake(books, default, sale.stake)
        failed = total(each.payment for each in new)
        proceeds, cost = sale.proceeds - resale.proceeds_before + failed, sale.close_out_cost - resale.cost_before
    else:  # the default's conclusion is still to come, and passes over a portfolio that has a stake
        books.put_case(case.but(stakes=(*case.stakes, sale.stake)))
        failed, proceeds, cost = ZERO, sale.proceeds, sale.close_out_cost
    _make_final(books, default, portfolio, resale.failures)
    extra = failed + cost - proceeds
    if not (case.losses and extra < 0):  # a later gain is booked by the recovery that shares it out
        account = costs.count(books, default, sale.account, extra)
        for what, amount in (("move.failed", failed), ("move.proceeds", -proceeds)):
            books.move("Rule 1106(e)(2)", fact(what, portfolio=portfolio), amount, debit=account, credit="cash")
        books.move("Rule 1106", fact("move.rest-closed-out", portfolio=portfolio), cost, debit=account, credit="cash")
        if books.unbooked:
            books.book("auction", fact("entry.resale", default=default, portfolio=portfolio), default)
    if case.losses and extra:
        facts = {"cost" if extra > 0 else "gain": abs(extra), "portfolio": portfolio}
        books.alert("resale-after-loss", default, **facts, **_propose(books, default, sale, extra))
    members = {each.member for each in new}
    claims = (c for c in winner_claims.claims(books.fund, default) if c.portfolio == portfolio and c.member in members)
    each = {c.member: {"extra": c.extra_cost if c.extra_cost > 0 else None, "owed": c.owed} for c in claims}
    books.tell("winner-claim", default, each, portfolio=portfolio)


def _make_final(books: Books, default: str, portfolio: str, failures: tuple[Failure, ...]) -> None:
    """One that the auction had not yet heard of is left for its next end."""
    case, known = books.fund.cases[default], {(portfolio, each.round, each.member): each for each in failures}
    declared = (
        each.but(failure=found, final=True)
        if (found := known.get((each.portfolio, each.failure.round, each.failure.member)))
        else each
        for each in case.failures
    )
    books.put_case(case.but(failures=tuple(declared)))


def _propose(books: Books, default: str, sale: Sale, extra: Decimal) -> dict[str, Words]:
    """It is proposed in the name of whoever proposed the failure, and still needs a second person."""
    portfolio = sale.stake.portfolio
    by = next(each.by for each in reversed(books.fund.cases[default].failures) if each.portfolio == portfolio)
    grounds = fact("why.resale", portfolio=portfolio)
    if extra > 0:
        return propose_for(books, RecordLoss(default=default), by, grounds)
    return propose_for(books, RecordRecovery(case=default, amount=-extra, account=sale.account), by, grounds)
