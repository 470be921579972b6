"""Putting a wrong entry right with its opposite. The entry itself is never changed."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from rulebook.approval import Figures, Lines, figures, some
from rulebook.facts import RuleError, fact
from rulebook.fund import (
    borrowings,
    calls,
    costs,
    covered,
    demands,
    deposits,
    estates,
    losses,
    margin_calls,
    order_ends,
    orders,
    own_funds,
    periods,
    surpluses,
    winner_claims,
)
from rulebook.fund.books import Books
from rulebook.fund.recoveries import RecoveryDetail
from rulebook.fund.resorts import TOOLS, tear_up, tool
from rulebook.instructions import Reverse
from rulebook.journal import Entry
from rulebook.messages import is_derived
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, nonzero
from rulebook.occ.waterfall import OWN_FUNDS


class ReversalDetail(Frozen):
    entry: int


def reverse(books: Books, instruction: Reverse) -> Figures:
    entry = _reversible(books, instruction.entry)
    before = books.fund
    _check_no_loss_rests_on(books, entry)
    _check_no_account_rests_on(books, entry)
    cancelled = orders.cancel(books, entry)
    for movement in entry.movements:
        books.post(movement.opposite())
    # The money is put back first, because some of the undoing reads the restored balances.
    UNDO[entry.kind](books, entry)
    _check_nothing_is_overdrawn(books, entry)
    books.change(reversed=(*books.fund.reversed, entry.number))
    # A key that was made from the instruction's content is freed, so that the same thing can be entered afresh. A key
    # that the sender chose stays used, so that a late copy of the message cannot book it again.
    if is_derived(entry.key):
        books.released_keys.append(entry.key)
    cause = fact("entry.reversal", entry=entry.number, reason=instruction.reason)
    books.book("reversal", cause, entry.case, ReversalDetail(entry=entry.number))
    changes = nonzero({member: books.fund.balance(member) - before.balance(member) for member in before.members})
    each = {member: {"change": changes.get(member)} for member in _members_in(books, entry)}
    books.tell("reversal", entry.case, each, entry=entry.number, reason=instruction.reason)
    credits = {member: change for member, change in changes.items() if change > 0}
    calls.reduce_after_credit(books, entry.case, credits, of_reversal=True)
    called = calls.call_deficits(books, fact("why.reversal", entry=entry.number), changes, calls.usual_deadline(books))
    covered.count_once(books, entry.number, called)
    lines: Lines = {"reason": instruction.reason, "orders-cancelled": some(cancelled)}
    lines |= {fact("label.movement", what=movement.what): movement.amount for movement in entry.movements}
    further = books.entries[-1].movements[len(entry.movements) :]
    lines |= {fact("label.movement", what=each.what): each.amount for each in further if each.rule == OWN_FUNDS}
    if entry.kind == "charge" and books.fund.cases[entry.case or ""].barred:
        lines["warning"] = fact("cannot-charge-again")
    if later := _charged_for_want_of_own_funds(books, entry):
        lines["later-charge"] = fact("charged-for-want-of-own-funds", later=later)
    return figures(
        fact("title.reverse", entry=entry.number, cause=entry.cause), lines, change_in_balance=changes, call=called
    )


def _reversible(books: Books, number: int) -> Entry:
    if number >= books.next_entry or (entry := books.past.entry(number)) is None:
        raise RuleError("no-such-entry", entry=number)
    if number in books.fund.reversed:
        raise RuleError("already-reversed", entry=number)
    if entry.kind not in UNDO:
        raise RuleError("not-reversible", kind=entry.kind)
    return entry


def _accounts_in(entry: Entry) -> set[str]:
    return {name for movement in entry.movements for name in (*movement.debit, *movement.credit)}


def _members_in(books: Books, entry: Entry) -> list[str]:
    names = (name.partition(":") for name in _accounts_in(entry))
    return sorted(
        {of for kind, _, of in names if kind in ("deposit", "payable", "last-resort") and of in books.fund.members}
    )


def _check_no_loss_rests_on(books: Books, entry: Entry) -> None:
    """A defaulter's loss is worked out from its balance as earlier entries left it."""
    moved = _accounts_in(entry)
    for case in books.fund.cases.values():
        if f"deposit:{case.id}" in moved and case.losses and case.losses[-1] > entry.number:
            raise RuleError("loss-rests-on-entry", later=case.losses[-1], default=case.id)


def _check_no_account_rests_on(books: Books, entry: Entry) -> None:
    """Otherwise a restricted account would hold a surplus while others bear its shortfall."""
    if entry.kind == "surplus":
        returned = surpluses.SurplusDetail.model_validate(entry.detail).returned
        for later, detail in _charges_after(books, entry, books.fund.cases[entry.case or ""].losses):
            if short := [each.account for each in detail.accounts if each.shortfall and each.account in returned]:
                raise RuleError("shortfall-rests-on-return", later=later, account=short[0])
    elif entry.kind == "recovery" and (gain := RecoveryDetail.model_validate(entry.detail)).account and gain.amount:
        if not books.fund.cases[entry.case or ""].accounts[gain.account].gained:
            return
        for other in books.past.entries(["recovery"], books.next_entry - 1):
            if other.number > entry.number and other.case == entry.case and other.number not in books.fund.reversed:
                kept = RecoveryDetail.model_validate(other.detail)
                if kept.account == gain.account and kept.kept:
                    raise RuleError("surplus-rests-on-gain", later=other.number, account=gain.account)


def _charged_for_want_of_own_funds(books: Books, entry: Entry) -> int | None:
    """The first later loss of a default that fell on members, or on nobody, after this charge had used own funds."""
    if entry.kind != "charge" or not any(name.startswith("own-funds:") for name in _accounts_in(entry)):
        return None
    numbers = (number for case in books.fund.cases.values() if case.clause for number in case.losses)
    charges = _charges_after(books, entry, numbers)
    return next((later for later, detail in charges if detail.charge.borne_by("members", "nobody")), None)


def _charges_after(books: Books, entry: Entry, numbers: Iterable[int]) -> Iterator[tuple[int, losses.ChargeDetail]]:
    for number in sorted(number for number in numbers if number > entry.number):
        if (later := books.past.entry(number)) is None:
            raise LookupError(f"the journal lacks entry {number}")
        yield number, losses.ChargeDetail.model_validate(later.detail)


def _check_nothing_is_overdrawn(books: Books, entry: Entry) -> None:
    for name in sorted(_accounts_in(entry)):
        kind, balance = name.partition(":")[0], books.fund.accounts.get(name, ZERO)
        # An active member's balance may go negative, and it is then called. One that has left cannot be called again,
        # so its balance and unpaid calls together must not fall below zero.
        if kind == "deposit" and books.fund.members[member := name.partition(":")[2]].status == "gone":
            kind, balance = "refunded", balance + books.fund.owed(member)
        if (kind in ("margin", "payable", "refunded", "restricted", "estate") and balance < 0) or (
            kind in ("expected", "uncovered") and balance > 0
        ):
            raise RuleError("money-used-since", entry=entry.number, account=name)


def _undo_payment(books: Books, entry: Entry) -> None:
    detail = calls.PaymentDetail.model_validate(entry.detail)
    member = detail.member
    books.change_member(member, paid=books.fund.members[member].paid - detail.amount)
    for part in detail.met:
        # A later credit may have filled the deficit, so reopen only what the member now lacks.
        if (owed := min(part.owed[member], books.fund.shortfall(member))) > 0:
            calls.reopen(books, part.but(owed={member: owed}))


def _undo_refund(books: Books, entry: Entry) -> None:
    for part in calls.PaymentDetail.model_validate(entry.detail).met:
        calls.reopen(books, part)


def _undo_charge(books: Books, entry: Entry) -> None:
    detail, case = losses.ChargeDetail.model_validate(entry.detail), books.fund.cases[entry.case or ""]
    # Each loss used what the earlier ones left of every layer, so only the latest can be undone.
    if case.losses[-1] != entry.number:
        raise RuleError("later-loss", later=case.losses[-1], default=case.id)
    if books.fund.open_loss(case.id) < 0 and case.resorts:
        raise RuleError("met-since", entry=entry.number, later=case.resorts[-1])
    if detail.tear_up:
        tear_up.undo(books, entry, detail.tear_up)
    case = losses.with_charge(books.fund.cases[case.id], detail.charge, -1).but(losses=case.losses[:-1])
    claims = case.claims
    if not case.losses and books.fund.account("estate", case.id):
        raise RuleError("estate-paid-since", entry=entry.number)
    if min([claims.house, *claims.proportionate.values(), *claims.priority.values()]) < 0:
        raise RuleError("repaid-since", entry=entry.number)
    books.put_case(case)
    demands.withdraw_if_reversed(books, entry)
    own_funds.release_excess(books)
    costs.undo_loss(books, entry, detail.accounts, detail.cause.account, detail.cause.amount)
    periods.uncount_charge(books, detail.charge, entry.number)
    _cancel_calls(books, detail.call, detail.charge.calls)
    covered.forget(books, entry.number)
    # These are the defaulter's own calls, which the charge dropped.
    for part in detail.absorbed_calls:
        calls.reopen(books, part)
    _undo_cause(books, case.id, detail.cause)


def _cancel_calls(books: Books, number: int | None, called: ByMember) -> None:
    members = books.fund.members
    books.change(
        calls=tuple(call for call in books.fund.calls if call.number != number),
        members=members | {m: members[m].but(called=members[m].called - amount) for m, amount in called.items()},
    )


def _undo_cost(books: Books, entry: Entry) -> None:
    case = books.fund.cases[entry.case or ""]
    if case.losses:
        raise RuleError("cost-charged", later=case.losses[0])
    _undo_cause(books, case.id, losses.Cause.model_validate(entry.detail))


def _undo_cause(books: Books, id_: str, cause: losses.Cause) -> None:
    case = books.fund.cases[id_]
    if cause.nature == "cross-guaranty-refund":
        books.put_case(case.but(cross_guaranty_received=case.cross_guaranty_received + cause.amount))
    if cause.borrowing:
        borrowing = books.fund.borrowings[cause.borrowing]
        borrowings.put(books, borrowing.but(status="matured" if books.now >= borrowing.matures_at else "open"))


def _undo_recovery(books: Books, entry: Entry) -> None:
    detail, case = RecoveryDetail.model_validate(entry.detail), books.fund.cases[entry.case or ""]
    shares = detail.distribution
    received = case.cross_guaranty_received - (detail.amount if detail.cross_guaranty else 0)
    if received < 0:
        raise RuleError("receipt-refunded", entry=entry.number)
    books.put_case(case.but(claims=case.claims.less(shares, -1), cross_guaranty_received=received))
    if detail.account:
        surpluses.count_later_gain(books, case.id, detail.account, -detail.amount - detail.kept, -detail.kept)
    if detail.failed_winner:
        winner_claims.count_payment(books, case.id, detail.failed_winner, -detail.amount - detail.kept)


def _undo_borrowing(books: Books, entry: Entry) -> None:
    detail = borrowings.BorrowingDetail.model_validate(entry.detail)
    id_, current = detail.after.id, books.fund.borrowings.get(detail.after.id)
    if current is None or current.status == "charged" or current.outstanding != detail.after.outstanding:
        raise RuleError("borrowing-moved-on", borrowing=id_)
    if detail.before:
        borrowings.put(books, detail.before)
    else:
        books.change(borrowings={other: b for other, b in books.fund.borrowings.items() if other != id_})


def _money_only(books: Books, entry: Entry) -> None:
    """The opposite movements are all there is to undo."""


UNDO: dict[str, Callable[[Books, Entry], None]] = {
    "payment": _undo_payment,
    "refund": _undo_refund,
    "charge": _undo_charge,
    "cost": _undo_cost,
    "account-cost": costs.undo_cost,
    "surplus": surpluses.undo_return,
    estates.KIND: estates.undo,
    "recovery": _undo_recovery,
    "borrowing": _undo_borrowing,
    "own-funds": own_funds.undo,
    "margin": _money_only,
    "release": _money_only,
    "interest": deposits.undo_interest,
    "withdrawal": deposits.undo_withdrawal,
    "margin-payment": margin_calls.undo_payment,
    orders.SETTLED: order_ends.undo_settlement,
    **{name: partial(tool.undo, each) for name, each in TOOLS.items()},
}
