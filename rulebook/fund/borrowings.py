"""The fund's borrowings, their repayment and their charge (Rule 1006(f), (c)(ii))."""

from rulebook.approval import Figures, Lines, figures
from rulebook.facts import RuleError, fact
from rulebook.fund import elections, losses
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.instructions import Borrow, ChargeBorrowing, Election, Repay
from rulebook.model import Frozen
from rulebook.occ.borrowing import Borrowing, check_pledge, loss_of, maturity, repaid
from rulebook.revisions import Revision

_RULE = "Rule 1006(f)"


class BorrowingDetail(Frozen):
    before: Borrowing | None = None
    after: Borrowing


def put(books: Books, borrowing: Borrowing) -> None:
    books.change(borrowings=books.fund.borrowings | {borrowing.id: borrowing})


def borrow(books: Books, instruction: Borrow) -> Figures:
    fund, id_ = books.fund, instruction.borrowing
    # A borrowing that is charged may become a case under its own id, so that id must not be another case's.
    if id_ in fund.borrowings or id_ in fund.members or id_ in fund.cases:
        raise RuleError("borrowing-name-taken", name=id_)
    if instruction.default is not None:
        fund.member(instruction.default)
    if (instruction.purpose == "default") != (instruction.default is not None):
        raise RuleError("borrowing-purpose")
    borrowing = Borrowing(
        id=id_,
        purpose=instruction.purpose,
        default=instruction.default,
        outstanding=instruction.amount,
        assets=instruction.assets or instruction.amount,
        recorded_by=books.by,
        matures_at=maturity(books.now, instruction.purpose, fund.rules.charges, fund.rules.calendar),
        taken_at=books.now if fund.revision >= Revision.REFUND_NAMES_OPEN_MATTERS else None,
        authority=instruction.authority,
    )
    # The first release made no such check, and the borrowings that it took must still be recomputed as taken. The check
    # comes before `put`, or this borrowing would count against itself.
    if fund.revision >= Revision.PLEDGE_ONLY_FREE_DEPOSITS:
        check_pledge(borrowing.assets, map(fund.balance, fund.members), fund.borrowings.values())
    put(books, borrowing)
    books.move(_RULE, "borrowed", instruction.amount, debit="cash", credit=f"borrowed:{id_}")
    books.book(
        "borrowing", fact("entry.borrowing", borrowing=id_), instruction.default, BorrowingDetail(after=borrowing)
    )
    return figures(
        fact("title.borrow", amount=instruction.amount, borrowing=id_),
        {
            "purpose": fact("borrowed-for", purpose=instruction.purpose, default=instruction.default),
            "pledged": borrowing.assets,
            "matures": borrowing.matures_at,
            **_cautions(books, borrowing),
        },
    )


def _cautions(books: Books, borrowing: Borrowing) -> Lines:
    fund, lines = books.fund, Lines()
    if borrowing.authority:
        lines["authorised-by"] = fact(f"officer.{borrowing.authority}")
    elif fund.revision >= Revision.ANY_BORROWING_CHARGED_EARLY:
        lines["authorised-by"] = fact("not-recorded")
        books.warnings.append(fact("officer-unnamed", borrowing=borrowing.id))
    case = fund.cases.get(borrowing.default or "")
    if case and case.barred and fund.revision >= Revision.WARN_OF_ALL_THAT_THE_BAR_CATCHES:
        lines["cooling-off"] = fact("period-bars")
        books.warnings.append(fact("borrowed-after-bar", default=case.id))
    return lines


def repay(books: Books, instruction: Repay) -> Figures:
    before = _find(books.fund, instruction.borrowing)
    if before.status != "open":
        raise RuleError("borrowing-not-open", borrowing=before.id, status=before.status)
    after = repaid(before, instruction.amount)
    put(books, after)
    books.move(_RULE, "repayment", instruction.amount, debit=f"borrowed:{after.id}", credit="cash")
    cause = fact("entry.repayment", borrowing=after.id, reference=instruction.reference or None)
    books.book("borrowing", cause, after.default, BorrowingDetail(before=before, after=after))
    return figures(fact("repayment-booked", borrowing=after.id, outstanding=after.outstanding))


def charge_borrowing(books: Books, instruction: ChargeBorrowing) -> Figures:
    """Charge a borrowing that was not repaid.

    If it was for a member that is now suspended, it is a loss of that default and goes down its waterfall. Otherwise it
    is a loss with no defaulter, and is shared among the members.
    """
    borrowing = _find(books.fund, instruction.borrowing)
    if borrowing.status in ("repaid", "charged"):
        raise RuleError("borrowing-settled", borrowing=borrowing.id, status=borrowing.status)
    revised = books.fund.revision >= Revision.ANY_BORROWING_CHARGED_EARLY
    if borrowing.status == "open" and borrowing.purpose != "same-day-settlement" and not revised:
        raise RuleError("borrowing-not-due", borrowing=borrowing.id, until=borrowing.matures_at)
    if (case := _case_of(books.fund, borrowing)) == borrowing.id:
        losses.open_other_case(books, case)
    elif revised and (own := books.fund.cases.get(borrowing.id)) and (unspent := elections.unspent(own)):
        books.warnings.append(fact("election-does-not-apply", unspent=unspent, borrowing=own.id, default=case))
        elections.lapse(books, own.id)
    lines: Lines = {"charged-early": borrowing.matures_at if revised and borrowing.status == "open" else None}
    if instruction.house:
        lines |= elections.elect_for_one_charge(books, case, instruction.house)
    amount, loss = loss_of(borrowing), f"loss:{case}"
    books.move(_RULE, "lender-settled", borrowing.outstanding, debit=f"borrowed:{borrowing.id}", credit="cash")
    books.move(_RULE, "pledge-lost", amount, debit=loss, credit="cash")
    put(books, borrowing.but(status="charged"))
    reason = fact("why.borrowing", borrowing=borrowing.id)
    cause = losses.Cause(nature="borrowing", amount=amount, reason=reason, borrowing=borrowing.id)
    # A default's first loss waits for its auctions, so until then this cost is only added to it.
    if case != borrowing.id and not books.fund.cases[case].losses:
        shown = losses.defer(books, case, cause)
        if revised:
            books.warnings.append(fact("charged-with-first-loss", borrowing=borrowing.id, default=case))
    else:
        shown = losses.charge(books, case, cause)
        if instruction.house:
            elections.lapse(books, case)
    return shown.but(lines=(*figures(reason, lines).lines, *shown.lines))


def elect_for_other_loss(books: Books, id_: str, election: Election) -> Figures:
    """An election for a loss with no defaulter. It also meets a charge that a borrowing's timer proposes."""
    if borrowing := books.fund.borrowings.get(id_):
        if (case := _case_of(books.fund, borrowing)) != id_:
            raise RuleError("elect-for-the-default", borrowing=id_, default=case)
        if borrowing.status in ("repaid", "charged") and id_ not in books.fund.cases:
            raise RuleError("borrowing-settled", borrowing=id_, status=borrowing.status)
    losses.open_other_case(books, id_)
    if election.amount < (paid := books.fund.cases[id_].house_paid):
        raise RuleError("house-paid-more", paid=paid, default=id_)
    lines = elections.terms(election) | elections.elect(books, id_, election)
    return figures(fact("title.elect-other", amount=election.amount, case=id_), lines)


def _case_of(fund: Fund, borrowing: Borrowing) -> str:
    defaulter = fund.cases.get(borrowing.default or "")
    return defaulter.id if defaulter and defaulter.stage != "reported" else borrowing.id


def _find(fund: Fund, id_: str) -> Borrowing:
    if id_ not in fund.borrowings:
        raise RuleError("no-such-borrowing", borrowing=id_)
    return fund.borrowings[id_]
