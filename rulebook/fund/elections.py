"""The house's elections to pay, and the current earnings that limit them (Rule 1006(e))."""

from decimal import Decimal

from rulebook.approval import Lines
from rulebook.facts import RuleError, fact
from rulebook.fund.books import Books
from rulebook.fund.state import Case, Earnings
from rulebook.instructions import Election
from rulebook.money import ZERO, nonzero, total
from rulebook.revisions import Revision


def unspent(case: Case) -> Decimal:
    return max(ZERO, case.election.amount - case.house_paid) if case.election else ZERO


def elect(books: Books, id_: str, election: Election) -> Lines:
    """Replace a case's election. Returns what the approver must know of current earnings."""
    current = election.source == "current-earnings"
    if election.current_earnings is not None and not current:
        raise RuleError("earnings-for-another-source")
    replace(books, id_, election)
    if not current or (earnings := books.fund.earnings) is None:
        return {}
    if election.current_earnings is not None:
        books.change(earnings=(earnings := earnings.but(amount=election.current_earnings)))
    if earnings.amount is None:
        books.warnings.append(fact("earnings-unchecked", year=earnings.year))
        return {"current-earnings": fact("not-recorded")}
    wanted = unspent(books.fund.cases[id_])
    taken = total(earnings.elected.values()) - wanted
    if wanted > (left := max(ZERO, earnings.amount - taken)):
        raise RuleError("beyond-earnings", wanted=wanted, earnings=earnings.amount, taken=taken or None, left=left)
    return {"current-earnings": earnings.amount, "earnings-taken": taken or None, "earnings-left": left - wanted}


def elect_for_one_charge(books: Books, id_: str, election: Election) -> Lines:
    """`election.amount` is for the coming charge, so it goes on top of what the house has paid for the case already."""
    case = books.fund.cases[id_]
    if left := unspent(case):
        raise RuleError("election-stands", unspent=left, case=id_)
    return terms(election) | elect(books, id_, election.but(amount=case.house_paid + election.amount))


def lapse(books: Books, id_: str) -> None:
    """Give up what a case's election has not spent."""
    if election := (case := books.fund.cases[id_]).election:
        replace(books, id_, election.but(amount=case.house_paid))


def replace(books: Books, id_: str, election: Election) -> None:
    """An election takes up earnings when it is made, and not when it is spent.

    Otherwise two defaults could each count on the same earnings. What the old election had not spent is freed.
    """
    before = books.fund.cases[id_]
    after = before.but(election=election)
    counted = books.fund.earnings or election.source == "current-earnings"
    if counted and books.fund.revision >= Revision.ELECTIONS_WITHIN_CURRENT_EARNINGS:
        earnings = _this_year(books)
        spent = max(ZERO, earnings.elected.get(id_, ZERO) - _unspent_earnings(before))
        elected = nonzero(earnings.elected | {id_: spent + _unspent_earnings(after)})
        books.change(earnings=earnings.but(elected=elected))
    books.put_case(after)


def terms(election: Election) -> Lines:
    return {
        "house-pays": fact("amount-from", amount=election.amount, source=election.source),
        "stockholders": election.stockholder_approval,
    }


def _unspent_earnings(case: Case) -> Decimal:
    return unspent(case) if case.election and case.election.source == "current-earnings" else ZERO


def _this_year(books: Books) -> Earnings:
    """A new year has no figure yet, and begins with the elections that are still unspent."""
    fund, year = books.fund, books.today.year
    if fund.earnings and fund.earnings.year == year:
        return fund.earnings
    elected = {case.id: _unspent_earnings(case) for case in fund.cases.values()}
    # Before the first count, only the cases themselves say what this year's defaults have spent.
    for case in () if fund.earnings else fund.cases.values():
        this_year = case.suspended_on is not None and case.suspended_on.year == year
        if this_year and case.election and case.election.source == "current-earnings":
            elected[case.id] += case.house_paid
    return Earnings(year=year, elected=nonzero(elected))
