"""Calls, the payments that meet them, and missed deadlines (Rule 1005, Rule 1006(h)(A))."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal

from rulebook.approval import Figures, figures
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import covered, order_ends, remittance
from rulebook.fund.books import Books
from rulebook.fund.state import Call, CallCause
from rulebook.fund.value_dates import was_in_time
from rulebook.house import unless
from rulebook.instructions import RecordPayment
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, ByMember, Money, added, nonzero
from rulebook.occ.waterfall import call_deadline
from rulebook.revisions import Revision


class PaymentDetail(Frozen):
    """`met` holds the calls that the payment met, each with the part of it that was met. A `debit` collected it."""

    member: str
    amount: Money
    met: tuple[Call, ...] = ()
    value_date: date | None = unless(None)
    received_at: Instant | None = unless(None)
    debit: str | None = unless(None)


def usual_deadline(books: Books) -> datetime:
    return call_deadline(books.now, books.fund.rules.charges, books.fund.rules.calendar)


def missed_at(call: Call) -> datetime:
    """A payment at the very deadline is in time."""
    return call.due + timedelta(milliseconds=1)


def issue(
    books: Books,
    why: Fact,
    case: str | None,
    amounts: ByMember,
    due: datetime,
    assessments: ByMember | None = None,
    cause: CallCause = "charge",
) -> ByMember:
    """Call members whose balances have been lowered. A surplus meets a call first. Returns what is left to pay."""
    fund = books.fund
    # The caller has already lowered the balances. The shortfall is therefore less than the amount only where the member
    # had a surplus.
    payable = {member: max(ZERO, min(amount, fund.shortfall(member))) for member, amount in amounts.items()}
    # The whole amount counts as called, even the part that a surplus meets.
    called = {m: fund.members[m].but(called=fund.members[m].called + amount) for m, amount in amounts.items()}
    books.change(members=fund.members | called)
    covered.note(books, added(amounts, payable, -1))
    if owed := nonzero(payable):
        call = Call(number=books.count("call"), why=why, case=case, due=due, owed=owed, cause=cause)
        books.change(calls=tuple(sorted((*fund.calls, call), key=_order)))
    each = {
        member: {
            "amount": amount,
            "assessment": (assessments or {}).get(member),
            "from_surplus": amount - payable[member] or None,
            "payable": payable[member] or None,
            "how": remittance.in_notice(fund, "CALL", call.number, member) if member in owed else None,
        }
        for member, amount in amounts.items()
    }
    books.tell("call", case, each, why=why, due=due)
    return owed


def call_deficits(books: Books, why: Fact, members: Iterable[str], due: datetime) -> ByMember:
    """Call each of these members that is still a member in good standing for any deficit that no call covers."""
    fund = books.fund
    deficits = {m: max(ZERO, fund.shortfall(m)) for m in members if fund.members[m].status == "active"}
    return issue(books, why, None, nonzero(deficits), due, cause="deficit")


def meet(books: Books, member: str, amount: Decimal, *, latest_first: bool = False) -> tuple[Call, ...]:
    """Take an amount off a member's calls, starting with the one that is due first. Returns the parts that were met."""
    met, calls = [], []
    for call in reversed(books.fund.calls) if latest_first else books.fund.calls:
        if part := min(amount, call.owed.get(member, ZERO)):
            amount -= part
            met.append(call.but(owed={member: part}))
            call = call.but(owed=added(call.owed, {member: part}, -1))
        calls.append(call)
    books.change(calls=tuple(sorted((call for call in calls if call.owed), key=_order)))
    return tuple(met)


def reopen(books: Books, part: Call) -> None:
    """Make part of a call owed again, with the deadline that it first had."""
    others = [call for call in books.fund.calls if call.number != part.number]
    current = next((call for call in books.fund.calls if call.number == part.number), part.but(owed={}, flagged={}))
    # With `missed` cleared, a deadline that has passed falls due again, so the operators are alerted to the debt.
    call = part.but(owed=added(current.owed, part.owed), missed=False)
    if books.fund.revision >= Revision.DEBITS_FOLLOW_WHAT_IS_OVERDUE:
        call = call.but(flagged=current.owed if current.missed else current.flagged)
    books.change(calls=tuple(sorted((*others, call), key=_order)))


def reduce_after_credit(books: Books, case: str | None, credits: ByMember, *, of_reversal: bool = False) -> None:
    """Lower the calls of members whose balances were credited, so that none pays for a deficit it no longer has."""
    fund = books.fund
    filled = nonzero({m: max(ZERO, min(credit, fund.owed(m), -fund.shortfall(m))) for m, credit in credits.items()})
    for member, amount in filled.items():
        meet(books, member, amount, latest_first=of_reversal)
    if not of_reversal:
        covered.note(books, filled)
    books.tell("call-reduced", case, {member: {"amount": amount} for member, amount in filled.items()})


def record_payment(books: Books, payment: RecordPayment) -> Figures:
    member, amount = payment.member, payment.amount
    books.move("Rule 1006(h)(A)", "payment", amount, debit="cash", credit=f"deposit:{member}")
    detail = take_payment(books, member, amount).but(value_date=payment.value_date, received_at=payment.received_at)
    if payment.debit:
        detail = detail.but(debit=order_ends.collect(books, payment.debit, member, amount))
    cause = fact("entry.payment", member=member, reference=payment.reference or None)
    entry = books.book("payment", cause, detail=detail)
    missed = (call.due for call in detail.met if call.missed)
    in_time = next((due for due in missed if was_in_time(books.fund, payment, books.now, due)), None)
    facts = {"amount": amount, "owed": books.fund.owed(member) or None, "in_time": in_time}
    if books.fund.revision >= Revision.DEBITS_FOLLOW_WHAT_IS_OVERDUE:
        books.tell("payment-booked", None, {member: {}}, entry=entry.number, **facts)
    beyond = amount - sum(call.owed[member] for call in detail.met)
    return figures(fact("payment-booked", member=member, beyond=beyond or None, **facts))


def take_payment(books: Books, member: str, amount: Decimal) -> PaymentDetail:
    paid = books.fund.member(member).paid
    # The defaulter's balance went into its loss. Money that comes later must repay those who bore that loss.
    if member in books.fund.cases and books.fund.cases[member].losses:
        raise RuleError("payment-after-loss", member=member)
    books.change_member(member, paid=paid + amount)
    return PaymentDetail(member=member, amount=amount, met=meet(books, member, amount))


def miss(books: Books, number: int) -> None:
    """Rule 1005(c): flag what is unpaid for a bank debit. Suspending a member is always a person's decision."""
    call = next(call for call in books.fund.calls if call.number == number)
    # Marking the call removes its deadline. Without that, `deadlines.advance` would meet it for ever.
    books.change(calls=tuple(c.but(missed=True, flagged={}) if c is call else c for c in books.fund.calls))
    new = {m: amount for m, owed in call.owed.items() if (amount := owed - call.flagged.get(m, ZERO)) > 0}
    books.tell("missed-call", call.case, {m: {"amount": amount} for m, amount in new.items()}, due=call.due)
    for member, amount in new.items():
        books.alert("debit-instruction", call.case, member=member, amount=amount, due=call.due)


def _order(call: Call) -> tuple[datetime, int]:
    return call.due, call.number
