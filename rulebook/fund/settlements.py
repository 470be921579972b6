"""Each winner's obligation, from the approved outcome until it is recorded as settled or declared to have failed.

The fund keeps these because it outlives the default, and because a failure and a loss must be taken in one order.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from rulebook.approval import Figures, Lines, figures, some
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund import calls, remittance, wires
from rulebook.fund.books import Books
from rulebook.fund.settlement_state import Award, Declared, Won
from rulebook.fund.state import Case, Fund
from rulebook.model import Frozen, Instant
from rulebook.money import ZERO, ByMember, Money, added, total
from rulebook.occ.auction import payment_sides
from rulebook.occ.failures import Failure
from rulebook.settling import ConfirmSettlement, DeclareFailure, RecordSettlement

_MOST_NAMED = 20


class Obligation(Frozen):
    """`share` is of the original portfolio. `pays` is negative where the winner is to be paid."""

    default: str
    portfolio: str
    round: int
    member: str
    share: Fraction
    pays: Money
    due: Instant
    reference: str
    standing: Literal["awaited", "confirmed", "settled", "failed"]
    overdue: bool
    settled_at: Instant | None

    @property
    def is_open(self) -> bool:
        return self.standing in ("awaited", "confirmed")


def obligations(fund: Fund, default: str | None = None, member: str | None = None) -> Iterator[Obligation]:
    for case in (case for case in fund.cases.values() if default in (None, case.id)):
        for award in case.awards:
            for winner in award.fills if member is None else award.fills.keys() & {member}:
                yield _obligation(case.id, award, winner)


def _obligation(default: str, award: Award, member: str) -> Obligation:
    ended = "failed" if member in award.failed else "settled" if member in award.settled else None
    return Obligation(
        default=default,
        portfolio=award.portfolio,
        round=award.round,
        member=member,
        share=award.offered * award.fills[member],
        pays=award.payments.get(member, ZERO),
        due=award.due,
        reference=f"AUCTION-{default}-{award.portfolio}-{award.round}-{member}",
        standing=ended or ("confirmed" if member in award.confirmed else "awaited"),
        overdue=award.missed and not ended,
        settled_at=award.settled.get(member),
    )


def hear_of_winners(books: Books, default: str, won: Won) -> None:
    """Settlement is due when a call would be."""
    award, case = Award(**dict(won), due=calls.usual_deadline(books)), books.fund.cases[default]
    books.put_case(case.but(awards=(*case.awards, award)))
    account, each = remittance.account(books.fund, "CALL"), {}
    for owed in (_obligation(default, award, member) for member in award.fills):
        how = fact("how-to-pay", account=account, reference=owed.reference) if owed.pays > 0 else None
        each[owed.member] = {"share": owed.share, **_sides(owed.pays), "how": how}
    books.tell("settlement-due", default, each, due=award.due, **_which(award))


def confirm(books: Books, sent: ConfirmSettlement) -> Figures:
    awards = _open(books.fund, sent)
    for award in awards:
        _put(books, sent.default, award.but(confirmed=tuple(sorted({*award.confirmed, sent.member}))))
    owed = [_said(_obligation(sent.default, award, sent.member)) for award in awards[:_MOST_NAMED]]
    return figures(fact("settlement-confirmed", member=sent.member, owed=owed, more=len(awards[_MOST_NAMED:]) or None))


def record(books: Books, sent: RecordSettlement) -> Figures:
    """The house pays a winner only now, so that one which fails has never been paid.

    The money is among the auction's proceeds already, so the entry that orders it moves none.
    """
    (before := books.fund).default(sent.default)
    winners, silent, to_pay, awards = set[str](), set[str](), ByMember(), _open(books.fund, sent)
    for award in awards:
        settling = [sent.member] if sent.member else award.awaited
        _put(books, sent.default, award.but(settled=award.settled | dict.fromkeys(settling, books.now)))
        books.tell("settled", sent.default, {member: {} for member in settling}, **_which(award))
        to_pay = added(to_pay, {m: -award.payments[m] for m in settling if award.payments.get(m, ZERO) < 0})
        winners.update(settling)
        silent.update(set(settling) - set(award.confirmed))
    for proposal in books.fund.proposals.values():
        other = proposal.instruction
        if isinstance(other, DeclareFailure) and _matching(before, other) and not _matching(books.fund, other):
            raise RuleError("failure-waits", proposal=proposal.id, member=other.member)
    if silent:
        books.warnings.append(fact("not-confirmed", members=sorted(silent)))
    rounds = [fact("round-of", **_which(award)) for award in awards]
    about = {"rounds": rounds, "default": sent.default}
    if to_pay:
        books.owe(to_pay)
        books.book("settlement", wires.with_reference(fact("entry.settlement", **about), sent.reference), sent.default)
    return figures(fact("settlement-recorded", members=sorted(winners), to_pay=total(to_pay.values()) or None, **about))


def declare_failure(books: Books, sent: DeclareFailure) -> Figures:
    case, member, cost = books.fund.default(sent.default), sent.member, sent.close_out_cost
    award, *others = _open(books.fund, sent)
    if others:
        rounds = [fact("round-of", **_which(each)) for each in (award, *others)]
        raise RuleError("which-obligation", member=member, rounds=rounds)
    owed = _obligation(case.id, award, member)
    left = owed.share if cost is None else Fraction(0)
    declared = Declared(
        portfolio=award.portfolio,
        failure=Failure(
            member=member, round=award.round, share=owed.share, payment=owed.pays, left=left, close_out_cost=cost
        ),
        at=books.now,
        by=books.by,
        approved_by=books.approved_by,
        reason=sent.reason,
        minutes=sent.minutes,
        after_settlement=sent.after_settlement,
    )
    books.put_case(case.but(failures=(*case.failures, declared)))
    _put(books, case.id, award.but(failed=(*award.failed, member)))
    books.tell("failure-declared", case.id, {member: {}}, reason=sent.reason, share=owed.share, **_which(award))
    further = fact("share-offered-again", minutes=sent.minutes, after_settlement=sent.after_settlement or None)
    lines: Lines = {
        "reason": sent.reason,
        "obligation": _said(owed),
        "winner-confirmed": fact("winner-confirmed" if owed.standing == "confirmed" else "winner-silent"),
        "consequence": further if cost is None else fact("share-closed-out"),
        "share-close-out-cost": cost,
        "the-loss": fact("charge-stands", barred=case.barred or None) if case.losses else fact("loss-waits"),
        "the-winner": fact("winner-loses"),
    }
    return figures(fact("title.failure", member=member, default=case.id, **_which(award)), lines)


def missed_at(award: Award) -> datetime:
    """As with a call, settling at the very deadline is in time."""
    return award.due + timedelta(milliseconds=1)


def miss(books: Books, default: str, award: Award) -> None:
    """Only people can declare a failure."""
    _put(books, default, award.but(missed=True))
    facts = {"due": award.due, **_which(award)}
    books.tell("settlement-missed", default, {member: {} for member in award.awaited}, **facts)
    books.alert("settlement-overdue", default, members=award.awaited, **facts)


def name_unsettled(books: Books, member: str) -> Lines:
    """For a suspension: whatever the member has won and not settled."""
    owed = [_said(each) for each in obligations(books.fund, member=member) if each.is_open]
    if owed:
        books.alert("suspended-winner", member, owed=owed)
    return {"unsettled": some(owed)}


def _matching(fund: Fund, sent: ConfirmSettlement | RecordSettlement | DeclareFailure) -> list[Award]:
    return [
        award
        for award in _named(fund.cases.get(sent.default), sent)
        if (award.awaits(sent.member) if sent.member else award.is_open)
    ]


def _named(case: Case | None, sent: ConfirmSettlement | RecordSettlement | DeclareFailure) -> list[Award]:
    awards = case.awards if case else ()
    return [each for each in awards if sent.portfolio in (None, each.portfolio) and sent.round in (None, each.round)]


def _open(fund: Fund, sent: ConfirmSettlement | RecordSettlement | DeclareFailure) -> list[Award]:
    """A member can read the refusal, so it does not say whether there is such a default."""
    if found := _matching(fund, sent):
        return found
    about = {"member": sent.member, "default": sent.default, "portfolio": sent.portfolio, "round": sent.round}
    won = [award for award in _named(fund.cases.get(sent.default), sent) if sent.member in award.fills]
    if not won:
        raise RuleError("no-winner" if sent.member else "nothing-to-settle", **about)
    raise RuleError("failed-already" if sent.member in won[-1].failed else "settled-already", **about)


def _put(books: Books, default: str, changed: Award) -> None:
    case = books.fund.cases[default]
    books.put_case(case.but(awards=tuple(changed if _which(a) == _which(changed) else a for a in case.awards)))


def _which(award: Award) -> dict[str, object]:
    return {"portfolio": award.portfolio, "round": award.round}


def _sides(pays: Decimal) -> dict[str, Decimal]:
    return payment_sides(pays) if pays else {}


def _said(owed: Obligation) -> Fact:
    which = {"default": owed.default, "portfolio": owed.portfolio, "round": owed.round}
    return fact("obligation", share=owed.share, due=owed.due, **which, **_sides(owed.pays))
