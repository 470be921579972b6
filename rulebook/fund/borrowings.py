"""The fund's borrowings, their repayment and their charge (Rule 1006(f), (c)(ii))."""

from rulebook.approval import Figures, figures
from rulebook.calendar import spoken
from rulebook.fund import losses
from rulebook.fund.books import Books
from rulebook.fund.state import Fund
from rulebook.instructions import Borrow, ChargeBorrowing, Repay
from rulebook.model import Frozen, RuleError
from rulebook.money import dollars
from rulebook.occ.borrowing import Borrowing, loss_of, maturity, repaid

_RULE = "Rule 1006(f)"


class BorrowingDetail(Frozen):
    before: Borrowing | None = None
    after: Borrowing


def put(books: Books, borrowing: Borrowing) -> None:
    books.change(borrowings=books.fund.borrowings | {borrowing.id: borrowing})


def borrow(books: Books, instruction: Borrow) -> Figures:
    fund, id_ = books.fund, instruction.borrowing
    if id_ in fund.borrowings or id_ in fund.members or id_ in fund.cases:
        raise RuleError(f"the name {id_} is taken; give this borrowing another")
    if instruction.default is not None:
        fund.member(instruction.default)
    if (instruction.purpose == "default") != (instruction.default is not None):
        raise RuleError("a borrowing names a member if, and only if, it is for that member's default")
    borrowing = Borrowing(
        id=id_,
        purpose=instruction.purpose,
        default=instruction.default,
        outstanding=instruction.amount,
        assets=instruction.assets or instruction.amount,
        recorded_by=books.by,
        matures_at=maturity(books.now, instruction.purpose, fund.rules.charges, fund.rules.calendar),
    )
    put(books, borrowing)
    books.move(_RULE, "Borrowed against the fund", instruction.amount, debit="cash", credit=f"borrowed:{id_}")
    books.book("borrowing", f"Borrowing {id_}", instruction.default, BorrowingDetail(after=borrowing))
    return figures(
        f"Borrow {dollars(instruction.amount)} against the fund as {id_}",
        {
            "Purpose": instruction.purpose + (f" of {instruction.default}" if instruction.default else ""),
            "Fund assets that support it": borrowing.assets,
            "A loss if outstanding at": spoken(borrowing.matures_at),
        },
    )


def repay(books: Books, instruction: Repay) -> Figures:
    before = _find(books.fund, instruction.borrowing)
    if before.status != "open":
        raise RuleError(f"borrowing {before.id} is {before.status}; money that comes after its charge is a recovery")
    after = repaid(before, instruction.amount)
    put(books, after)
    books.move(_RULE, "Repayment", instruction.amount, debit=f"borrowed:{after.id}", credit="cash")
    cause = f"Repayment of {after.id}" + (f": {instruction.reference}" if instruction.reference else "")
    books.book("borrowing", cause, after.default, BorrowingDetail(before=before, after=after))
    return figures(f"{dollars(after.outstanding)} of borrowing {after.id} is outstanding.")


def charge_borrowing(books: Books, instruction: ChargeBorrowing) -> Figures:
    """It goes down its defaulter's waterfall if there is one, and otherwise is a proportionate charge alone."""
    borrowing = _find(books.fund, instruction.borrowing)
    if borrowing.status in ("repaid", "charged"):
        raise RuleError(f"borrowing {borrowing.id} is {borrowing.status}")
    if borrowing.status == "open" and borrowing.purpose != "same-day-settlement":
        raise RuleError(f"borrowing {borrowing.id} is no charge before {spoken(borrowing.matures_at)}")
    defaulter = books.fund.cases.get(borrowing.default or "")
    case = defaulter.id if defaulter and defaulter.stage != "reported" else borrowing.id
    if case == borrowing.id:
        losses.open_other_case(books, case)
    amount, loss = loss_of(borrowing), f"loss:{case}"
    books.move(_RULE, "Settled with the lender", borrowing.outstanding, debit=f"borrowed:{borrowing.id}", credit="cash")
    books.move(_RULE, "Fund assets lost to the borrowing", amount, debit=loss, credit="cash")
    put(books, borrowing.but(status="charged"))
    reason = f"borrowing {borrowing.id}, not repaid under {_RULE}"
    cause = losses.Cause(nature="borrowing", amount=amount, reason=reason, borrowing=borrowing.id)
    if case != borrowing.id and not books.fund.cases[case].losses:
        return losses.defer(books, case, cause)
    return losses.charge(books, case, cause)


def _find(fund: Fund, id_: str) -> Borrowing:
    if id_ not in fund.borrowings:
        raise RuleError(f"there is no borrowing {id_}")
    return fund.borrowings[id_]
