"""Voluntary payments: the house invites offers, two people accept them, and the money counts when it arrives."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from rulebook.approval import Figures, Lines, figures, some
from rulebook.by_account import by_member, in_unnamed
from rulebook.facts import RuleError, fact
from rulebook.fund.books import Books
from rulebook.fund.resort_state import Invitation
from rulebook.fund.resorts.tool import Taken, Taking, Tool, check_something_is_open
from rulebook.journal import Entry
from rulebook.last_resorts import AcceptOffers, InviteOffers, OfferPayment, RecordVoluntaryPayments
from rulebook.money import ZERO, ByMember, added, apportion, nonzero, total


def invite(books: Books, instruction: InviteOffers) -> Figures:
    fund, until = books.fund, instruction.until
    check_something_is_open(open_ := total(fund.open_losses.values()))
    if until <= books.now:
        raise RuleError("deadline-has-passed", now=books.now)
    before = fund.resorts.invitation
    if before is None or before.until != until:
        _change(books, invitation=Invitation(until=until, offers=before.offers if before else {}))
        books.tell_all("offers-invited", None, open=open_, cases=list(fund.open_losses), until=until)
    return figures(fact("offers-invited", until=until))


def offer(books: Books, instruction: OfferPayment) -> Figures:
    member, amount, invitation = instruction.member, instruction.amount, books.fund.resorts.invitation
    if (status := books.fund.member(member).status) != "active":
        raise RuleError("cannot-take-part", member=member, status=status)
    if invitation is None or invitation.over:
        raise RuleError("no-invitation", until=invitation and invitation.until)
    _change(books, invitation=invitation.but(offers=nonzero(invitation.offers | {member: amount})))
    return figures(fact("payment-offered", member=member, amount=amount or None))


def close_invitation(books: Books) -> None:
    invitation = books.fund.resorts.invitation
    assert invitation
    _change(books, invitation=invitation.but(over=True) if invitation.offers else None)
    books.alert("offers-closed", offered=total(invitation.offers.values()) or None, count=len(invitation.offers))


def needed_of(amounts: ByMember, open_: Decimal) -> ByMember:
    """If they total more than the open losses, those are apportioned by the amounts."""
    return apportion(min(open_, total(amounts.values())), amounts)


def accept(books: Books, instruction: AcceptOffers) -> Figures:
    resorts, open_ = books.fund.resorts, total(books.fund.open_losses.values())
    check_something_is_open(open_)
    if (invitation := resorts.invitation) is None:
        raise RuleError("no-invitation")
    if strangers := [member for member in instruction.reject if member not in invitation.offers]:
        raise RuleError("made-no-offer", member=strangers[0])
    offers = invitation.offers
    accepted = needed_of({m: amount for m, amount in offers.items() if m not in instruction.reject}, open_)
    _change(books, invitation=None, promised=nonzero(added(resorts.promised, accepted)))
    books.tell("offer-answered", None, {m: {"offered": offers[m], "accepted": accepted.get(m)} for m in offers})
    lines: Lines = {
        "warning": None if invitation.over else fact("ends-invitation-early", until=invitation.until),
        "open-before": open_,
        "promised-earlier": total(resorts.promised.values()) or None,
        "offers-rejected": some(instruction.reject),
        "open-once-paid": open_ - total(accepted.values()),
    }
    title = fact("title.accept-offers", amount=total(accepted.values()))
    return figures(title, lines, offered=offers, bears=accepted)


def takes(books: Books, instruction: RecordVoluntaryPayments, open_: Decimal) -> Taken:
    resorts, paid = books.fund.resorts, nonzero(instruction.payments)
    for member, amount in paid.items():
        if (status := books.fund.member(member).status) != "active":
            raise RuleError("cannot-take-part", member=member, status=status)
        if amount > (unpaid := resorts.promised.get(member, ZERO) + resorts.released.get(member, ZERO)):
            raise RuleError("more-than-accepted", member=member, unpaid=unpaid or None)
    awaited = {member: min(amount, resorts.promised.get(member, ZERO)) for member, amount in paid.items()}
    released = added(resorts.released, added(paid, awaited, -1), -1)
    _change(books, promised=added(resorts.promised, awaited, -1), released=released)
    used = needed_of(paid, open_)
    return Taken(Taking(members=in_unnamed(used), basis=in_unnamed(paid), returned=added(paid, used, -1)))


def undo(books: Books, _: Entry, taking: Taking) -> None:
    _change(books, promised=nonzero(added(books.fund.resorts.promised, by_member(taking.basis))))


def tidy(books: Books) -> None:
    """A member that is suspended or gone loses its unpaid offer. With no open loss, no offer is awaited."""
    fund, resorts = books.fund, books.fund.resorts
    offers = resorts.invitation.offers if resorts.invitation else {}
    unpaid = sorted(offers | resorts.promised | resorts.released)
    if lost := {member for member in unpaid if fund.members[member].status != "active"}:
        offers, promised, released = (
            {member: amount for member, amount in each.items() if member not in lost}
            for each in (offers, resorts.promised, resorts.released)
        )
        invitation = resorts.invitation and resorts.invitation.but(offers=offers)
        books.change(resorts=(resorts := resorts.but(invitation=invitation, promised=promised, released=released)))
        books.alert("offers-cancelled", members=sorted(lost))
    if (resorts.invitation or resorts.promised) and not fund.open_losses:
        told = fund.active if resorts.invitation and not resorts.invitation.over else offers | resorts.promised
        books.tell("offers-not-needed", None, {member: {} for member in sorted(told)})
        _change(books, invitation=None, promised={}, released=nonzero(added(resorts.released, resorts.promised)))


def _change(books: Books, **changes: Any) -> None:
    books.change(resorts=books.fund.resorts.but(**changes))


TOOL = Tool(
    "voluntary-payment",
    RecordVoluntaryPayments,
    takes,
    stage="book_voluntary_payments",
    record="record_voluntary_payments",
    repaid_as="voluntary",
    undo=undo,
)
HANDLERS: dict[type, Callable[[Books, Any], Figures]] = {
    InviteOffers: invite,
    OfferPayment: offer,
    AcceptOffers: accept,
}
