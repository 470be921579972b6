"""Recoveries (Rule 1010), cross-guaranty receipts (Rule 1006(g)) and the lien on them (Rule 1006(i))."""

from datetime import date
from decimal import Decimal

from rulebook.approval import Figures, Lines, figures
from rulebook.by_account import by_member, gathered, in_all, is_own, rows_of
from rulebook.facts import RuleError, fact
from rulebook.fund import calls, surpluses, winner_claims, wires
from rulebook.fund.books import Books, accounts
from rulebook.fund.state import Fund
from rulebook.house import unless
from rulebook.instructions import RecordRecovery, ReleaseHeld
from rulebook.model import Frozen
from rulebook.money import ZERO, ByMember, Money, added, nonzero
from rulebook.occ.recovery import Claims, Distribution, distribute


class RecoveryDetail(Frozen):
    """The amount is `expected` (a receipt counted on) + `to_margin` + the distribution of the rest over `claims`.

    Of a gain in a restricted `account`, what it `kept` is no part of the amount.
    """

    amount: Money
    day: date
    cross_guaranty: bool = False
    expected: Money = ZERO
    to_margin: Money = ZERO
    claims: Claims = Claims()
    distribution: Distribution = Distribution()
    held: ByMember = {}
    account: str | None = unless(None)
    kept: Money = unless(ZERO)
    failed_winner: str | None = unless(None)


def record_recovery(books: Books, recovery: RecordRecovery, source: str = "cash") -> Figures:
    """`source` is the account that the money comes from: cash, unless it is set off against what is held."""
    case, amount, cross = books.fund.case(recovery.case), recovery.amount, recovery.cross_guaranty
    if cross and case.clause is None:
        raise RuleError("no-cross-guaranty", case=case.id)
    rule, account = "Rule 1006(g)" if cross else "Rule 1010", f"recovery:{case.id}"
    what = "cross-guaranty-receipt" if cross else "recovery"
    books.move(rule, what, amount, debit=source, credit=account)
    if winner := recovery.failed_winner:
        winner_claims.take_payment(books, case.id, winner, amount)
    kept = surpluses.keep_later_gain(books, recovery, account)
    case, amount = books.fund.cases[case.id], amount - kept
    # A cross-guaranty receipt first meets the receipt that was expected. Other money does so only after it has repaid
    # everyone who was charged, but before the estate gets any.
    spare = amount if cross else max(ZERO, amount - case.claims.total)
    expected = min(spare, -books.fund.account("expected", case.id))
    before_any_charge = case.clause is not None and (not case.losses or (cross and not case.claims.total))
    to_margin = amount - expected if before_any_charge else ZERO
    books.move(
        "Rule 1006, Interpretation .03", "expected-receipt", expected, debit=account, credit=f"expected:{case.id}"
    )
    books.move("Rule 1006(b)", "defaulter-funds", to_margin, debit=account, credit=f"margin:{case.id}")
    shares = distribute(amount - expected - to_margin, case.claims)
    # What met an open loss changed no fund balance, so even a cross-guaranty receipt repays it in cash.
    held = _credit(books, case.id, amount, shares.for_charges) if cross else {}
    in_cash = shares.but(proportionate={}, priority={}) if cross else shares
    held = added(held, _pay(books, case.id, amount, in_cash))
    # The house's share first clears what was left uncovered, and only the rest repays its own money.
    uncovered = min(shares.house, -books.fund.account("uncovered", case.id))
    rest = {f"uncovered:{case.id}": uncovered, "house": shares.house - uncovered, f"estate:{case.id}": shares.estate}
    books.spread(rule, "house-and-estate", debit=account, credit=rest)
    books.put_case(
        case.but(
            claims=case.claims.less(shares),
            cross_guaranty_received=case.cross_guaranty_received + (amount if cross else 0),
        )
    )
    detail = RecoveryDetail(
        amount=amount,
        day=books.today,
        cross_guaranty=cross,
        expected=expected,
        to_margin=to_margin,
        claims=case.claims,
        distribution=shares,
        held=held,
        account=recovery.account,
        kept=kept,
        failed_winner=winner,
    )
    reason = (books.grounds or recovery.reason) if source == "cash" else fact("why.set-off")
    if winner:
        reason = fact("why.claim-paid", member=winner, reason=reason or None)
    cause = fact("entry.recovery", what=what, case=case.id, reason=reason or None)
    books.book("recovery", wires.with_reference(cause, recovery.reference), case.id, detail)
    lines: Lines = {"counted-on": expected or None, "to-defaulter": to_margin or None}
    lines |= {"to-voluntary": in_all(shares.voluntary) or None, "to-withheld": in_all(shares.withheld) or None}
    lines |= {"to-house": shares.house or None, "to-estate": shares.estate or None}
    lines |= {"loss-account": recovery.account, "kept-in-account": kept or None, "failed-winner": winner}
    title = fact("title.cross-guaranty" if cross else "title.recovery", amount=recovery.amount, case=case.id)
    return figures(title, lines, share=shares.members, of_which_held=held)


def debt(fund: Fund, member: str) -> Decimal:
    """What a member owes the house: overdue calls, or a negative balance and what others bore for its default.

    To either is added any claim on it as a failed winner.
    """
    case, claimed = fund.cases.get(member), winner_claims.owed(fund, member)
    if case is None or case.stage == "reported":
        return fund.overdue(member) + claimed
    own = max(fund.overdue(member), -fund.balance(member))
    return own + claimed + case.claims.total - fund.account("expected", member)


def _pay(books: Books, case: str, amount: Decimal, shares: Distribution) -> ByMember:
    """A recovery is paid out, so it changes no fund balance. Returns what is held back against debts.

    A customers' account's share is never held.
    """
    fund, due = books.fund, shares.members
    customers = by_member(gathered(row for row in rows_of(shares.for_last_resorts) if not is_own(row[1])))
    own = added(due, customers, -1)
    # What is already held counts towards the debt, so that two recoveries do not both hold money for it.
    held = nonzero({m: max(ZERO, min(share, debt(fund, m) - fund.account("payable", m))) for m, share in own.items()})
    paid = added(due, held, -1)
    books.spread("Rule 1010", "members-shares", debit=f"recovery:{case}", credit=accounts("payable", due))
    books.spread("Rule 1010", "paid-to-members", debit=accounts("payable", paid), credit="cash")
    each = {m: {"share": share, "paid": paid.get(m), "held": held.get(m)} for m, share in due.items()}
    books.tell("recovery", case, each, amount=amount)
    return held


def _credit(books: Books, case: str, amount: Decimal, due: ByMember) -> ByMember:
    """Credit a cross-guaranty receipt to members' balances. Returns what is held back instead.

    A member whose own default has been charged has no balance left to credit, so its share is held against its debt.
    """
    settled = {other.id for other in books.fund.cases.values() if other.losses}
    held = {member: share for member, share in due.items() if member in settled}
    credited = added(due, held, -1)
    credit = accounts("deposit", credited) | accounts("payable", held)
    books.spread("Rule 1006(g)", "credited-to-members", debit=f"recovery:{case}", credit=credit)
    each = {m: {"share": share, "credited": credited.get(m), "held": held.get(m)} for m, share in due.items()}
    books.tell("recovery", case, each, amount=amount)
    calls.reduce_after_credit(books, case, credited)
    return held


def release_held(books: Books, release: ReleaseHeld) -> Figures:
    member, amount, payable = release.member, release.amount, f"payable:{release.member}"
    books.fund.member(member)
    if amount > (held := books.fund.account("payable", member)):
        raise RuleError("releases-too-much", held=held, member=member)
    if release.to == "default":
        return record_recovery(books, RecordRecovery(case=member, amount=amount), source=payable)
    if release.to == "deposit":
        books.move("Rule 1006(i)", "set-off", amount, debit=payable, credit=f"deposit:{member}")
        books.book("payment", fact("entry.set-off", member=member), detail=calls.take_payment(books, member, amount))
        return figures(fact("title.set-off", amount=amount, member=member))
    books.move("Rule 1010", "paid-to-member", amount, debit=payable, credit="cash")
    books.book("release", fact("entry.release", member=member))
    return figures(fact("title.release", amount=amount, member=member), {"debt": debt(books.fund, member)})
