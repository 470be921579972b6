"""Calls for intraday margin (OCC Rule 609) or a required deposit (NSCC Procedure XV, II.(B)).

What is paid on them is margin. It has accounts of its own, and is no part of a member's fund balance.
"""

from datetime import date, datetime, timedelta

from rulebook.approval import Figures, Lines, Proposal, figures
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import remittance
from rulebook.fund.books import Books
from rulebook.fund.deficits import in_good_standing
from rulebook.fund.state import Fund
from rulebook.fund.upkeep_state import MarginCall
from rulebook.fund.value_dates import Dated, was_in_time
from rulebook.house import unless
from rulebook.journal import Entry
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, Money
from rulebook.occ.sizing.deadlines import margin_call_due
from rulebook.revisions import Revision
from rulebook.upkeep import CancelMarginCall, IssueMarginCall, PayMarginCall

MOST_OPEN = 500
CLOSED_KEPT = 100
"""Closed calls that the fund remembers, so that a payment on one can still be reversed."""
RULES = {"intraday-margin": "Rule 609", "required-deposit": "Procedure XV, II.(B)"}


class MarginPaymentDetail(Frozen):
    call: int
    amount: Money
    value_date: date | None = unless(None)
    received_at: Instant | None = unless(None)


def subject(call: MarginCall) -> Fact:
    return fact("margin-subject", nature=call.nature, rule=RULES[call.nature])


def issue(books: Books, instruction: IssueMarginCall) -> Figures:
    in_good_standing(books.fund, instruction.member)
    if sum(not call.closed for call in books.fund.margin_calls) >= MOST_OPEN:
        raise RuleError("too-many-margin-calls", most=MOST_OPEN)
    terms = instruction.model_dump(include={"member", "nature", "amount", "reason"})
    call = MarginCall(
        number=books.count("margin-call"), by=books.by, at=books.now, due=_due(books, instruction), **terms
    )
    _put(books, call)
    how = remittance.in_notice(books.fund, "MARGIN", call.number, call.member)
    _tell(books, "margin-call", call, amount=call.amount, subject=subject(call), reason=call.reason or None, how=how)
    return figures(fact("margin-call-issued", number=call.number, member=call.member, amount=call.amount, due=call.due))


def _due(books: Books, instruction: IssueMarginCall) -> datetime:
    minutes = instruction.minutes
    if instruction.nature == "required-deposit":
        from rulebook.nscc.collateral import deadlines as deposit_deadlines  # slow to load, and seldom needed
        from rulebook.nscc.parameters import NsccRules

        due, in_cash = deposit_deadlines(books.now, NsccRules(call_minutes=minutes) if minutes else NsccRules())
        return in_cash if instruction.in_cash else due
    if instruction.in_cash:
        raise RuleError("cash-deadline")
    return books.now + timedelta(minutes=minutes) if minutes else margin_call_due(books.now, books.fund.rules.sizing)


def pay(books: Books, payment: PayMarginCall) -> Figures:
    call = _open(books.fund, payment.call)
    call, was_missed = _with_payment(books, call, payment), call.missed
    _put(books, call if call.unpaid else call.but(closed="met late" if call.missed else "met"))
    account = f"margin-paid:{call.member}"
    books.move(RULES[call.nature], "margin-paid", payment.amount, debit="margin-bank", credit=account)
    cause = fact("entry.margin-payment", member=call.member, number=call.number, reference=payment.reference or None)
    dates = payment.model_dump(include={"value_date", "received_at"})
    detail = MarginPaymentDetail(call=call.number, amount=payment.amount, **dates)
    books.book("margin-payment", cause, detail=detail)
    in_time = (was_missed and not call.missed) or None
    _tell(books, "margin-paid", call, amount=payment.amount, unpaid=call.unpaid or None, in_time=in_time)
    if not (in_time and groundless(books.fund, call)):
        _warn_of_suspension(books, call)
    left = {
        "unpaid": call.unpaid or None,
        "late": call.missed or None,
        "over": max(ZERO, call.paid - call.amount) or None,
    }
    return figures(fact("margin-call-paid", member=call.member, amount=payment.amount, number=call.number, **left))


def _with_payment(books: Books, call: MarginCall, payment: PayMarginCall) -> MarginCall:
    """A call was not missed after all if wires that reached the bank in time add up to it."""
    call = call.but(paid=call.paid + payment.amount)
    if _is_late(books.fund, call, payment, books.now):
        call = call.but(paid_late=call.paid_late + payment.amount)
    dated = payment.value_date or payment.received_at
    return call.but(missed=False) if dated and call.paid - call.paid_late >= call.amount else call


def _is_late(fund: Fund, call: MarginCall, wire: Dated, booked_at: datetime) -> bool:
    counts = fund.revision >= Revision.DEBITS_FOLLOW_WHAT_IS_OVERDUE
    return counts and not was_in_time(fund, wire, booked_at, call.due)


def groundless(fund: Fund, call: MarginCall) -> Proposal | None:
    """The suspension that was proposed for missing this call, if the member turns out to have missed none."""
    if call.closed != "met" or any(c.member == call.member and c.missed and not c.closed for c in fund.margin_calls):
        return None
    grounded = ((each, each.grounds) for each in fund.proposals.values() if isinstance(each.grounds, Fact))
    mine = (p for p, why in grounded if why.fact == "why.margin-call-missed" and why.values["number"] == call.number)
    return next(mine, None)


def undo_payment(books: Books, entry: Entry) -> None:
    """Undo a payment. If that leaves the call unpaid, it opens again with the deadline that it first had."""
    detail = MarginPaymentDetail.model_validate(entry.detail)
    call = _find(books.fund, detail.call)
    call = call.but(paid=call.paid - detail.amount)
    if _is_late(books.fund, call, detail, entry.at):
        call = call.but(paid_late=max(ZERO, call.paid_late - detail.amount))
    if call.unpaid and call.closed in ("met", "met late"):
        suspended = books.fund.members[call.member].status == "suspended"
        call = call.but(closed="suspended") if suspended else call.but(closed=None, reopened=call.reopened + 1)
    _put(books, call)
    _tell(books, "margin-unpaid", call, amount=detail.amount, unpaid=None if call.closed else call.unpaid)


def cancel(books: Books, instruction: CancelMarginCall) -> Figures:
    call = _open(books.fund, instruction.call)
    _put(books, call.but(closed="cancelled"))
    _tell(books, "margin-cancelled", call, reason=instruction.reason)
    _warn_of_suspension(books, call)
    lines: Lines = {"unpaid": call.unpaid, "reason": instruction.reason}
    return figures(fact("title.cancel-margin-call", number=call.number, member=call.member), lines)


def miss(books: Books, call: MarginCall) -> Fact:
    """Returns the grounds for proposing the member's suspension."""
    _put(books, call.but(missed=True))
    _tell(books, "margin-missed", call, unpaid=call.unpaid)
    return fact("why.margin-call-missed", unpaid=call.unpaid, number=call.number, due=call.due)


def close_on_suspension(books: Books, member: str) -> None:
    """Close a suspended member's margin calls. What it owes is dealt with in its default from now on."""
    for call in books.fund.margin_calls:
        if call.member == member and not call.closed:
            _put(books, call.but(closed="suspended"))


def _warn_of_suspension(books: Books, call: MarginCall) -> None:
    # Paying or cancelling a call does not withdraw a proposed suspension. That is for people to decide.
    if call.member in books.fund.cases:
        books.warnings.append(fact("suspension-still-proposed", member=call.member))


def _find(fund: Fund, number: int) -> MarginCall:
    for call in fund.margin_calls:
        if call.number == number:
            return call
    raise RuleError("no-such-margin-call", number=number, kept=CLOSED_KEPT)


def _open(fund: Fund, number: int) -> MarginCall:
    call = _find(fund, number)
    if call.closed == "suspended":
        raise RuleError("margin-call-of-defaulter", member=call.member)
    if call.closed:
        raise RuleError("margin-call-closed", number=number, how=call.closed)
    return call


def _put(books: Books, call: MarginCall) -> None:
    """Store a call at the end of the list, so that the closed calls that are forgotten are those that changed first."""
    calls = [*(other for other in books.fund.margin_calls if other.number != call.number), call]
    forgotten = {other.number for other in [other for other in calls if other.closed][:-CLOSED_KEPT]}
    books.change(margin_calls=tuple(other for other in calls if other.number not in forgotten))


def _tell(books: Books, kind: str, call: MarginCall, **facts: object) -> None:
    books.tell(kind, None, {call.member: {}}, number=call.number, due=call.due, **facts)
