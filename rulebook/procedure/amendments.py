"""Putting an auction right before its round's outcome is approved: the NAV, the window, or a cancellation."""

from datetime import datetime, timedelta
from fractions import Fraction

from rulebook.approval import Figures, Lines, Proposal, ProposalRecord, check_proposer, check_second_person, figures
from rulebook.facts import Fact, RuleError, fact
from rulebook.instructions import AmendAuction, Approve, Reject
from rulebook.messages import Message
from rulebook.money import ByMember, nonzero, rounded
from rulebook.notices import NoticeSet, notice_set
from rulebook.occ import priority
from rulebook.occ.auction import minimum_terms
from rulebook.procedure.auction import Auction, check_has_round, check_portfolio, proposal_id

LEAST_MINUTES = 15
"""Left for changing one's bids after a NAV is corrected."""


def check(auction: Auction, amendment: AmendAuction) -> None:
    check_portfolio(auction, amendment.default, amendment.portfolio)
    check_has_round(auction)
    _check_can_cancel(auction, amendment)
    if auction.amendment:
        raise RuleError("rival-proposal", proposal=auction.amendment.proposal.id)
    if amendment.from_book and amendment.from_book.round != auction.round.number:
        raise RuleError("round-over", round=amendment.from_book.round, current=auction.round.number)
    if amendment.nav is not None and not (_corrects_nav(auction, amendment) or amendment.extend_minutes):
        raise RuleError("nav-unchanged", nav=amendment.nav)


def propose(auction: Auction, message: Message, now: datetime) -> tuple[Auction, ProposalRecord]:
    auction = auction.but(proposals=auction.proposals + 1)
    id_ = proposal_id("amendment", auction, auction.proposals)
    return _waiting(auction, Proposal(id=id_, key=message.key, by=message.by, at=now, instruction=message.instruction))


def restated(auction: Auction) -> tuple[Auction, ProposalRecord]:
    """The waiting amendment with its figures as they now stand. They change when bidding closes or a member leaves."""
    assert auction.amendment
    return _waiting(auction, auction.amendment.proposal)


def is_waiting(auction: Auction, id_: str) -> bool:
    return auction.amendment is not None and auction.amendment.proposal.id == id_


def approve(auction: Auction, approval: Approve, by: str, now: datetime) -> tuple[Auction, ProposalRecord]:
    auction, record = restated(auction)
    check_second_person(record.proposal, by)
    check_proposer(auction.signers, record.proposal)
    if approval.figures != record.proposal.fingerprint:
        return auction, record
    amendment = record.proposal.instruction
    assert isinstance(amendment, AmendAuction)
    _check_can_cancel(auction, amendment)
    record = record.but(status="approved", decided_by=by, decided_at=now)
    return _amended(auction.but(amendment=None), amendment, now), record


def reject(auction: Auction, rejection: Reject, by: str, now: datetime) -> tuple[Auction, ProposalRecord]:
    assert auction.amendment
    record = auction.amendment.but(status="rejected", decided_by=by, decided_at=now, reason=rejection.reason)
    return auction.but(amendment=None), record


def has_sold(auction: Auction) -> bool:
    return any(held.outcome.sold for held in auction.held)


def at_risk(auction: Auction) -> ByMember:
    """What each participant stands to lose if it wins no more."""
    won, _ = priority.shares_kept(auction.held, auction.failures)
    margins = next((held.risk_margins for held in auction.held if held.outcome.sold), auction.round.risk_margins)
    terms, nav = minimum_terms(margins, auction.rules), auction.portfolio.nav
    return {m: priority.at_risk(won.get(m, Fraction(0)), terms[m], nav) for m in auction.participants if m in terms}


def told(before: Auction, after: Auction) -> Fact:
    """What participants are told has changed. They are not given the reason, which may speak of the bids."""
    return fact(
        "terms-amended",
        old_nav=before.round.nav if before.round.nav != after.round.nav else None,
        old_close=before.round.closes_at if before.round.closes_at != after.round.closes_at else None,
        reopened=before.phase != "bidding" or None,
    )


def late_correction_notices(before: Auction, after: Auction, now: datetime) -> NoticeSet:
    each = {member: {"at_risk": amount} for member, amount in at_risk(after).items()}
    navs = {"old_nav": before.round.nav, "nav": after.round.nav}
    return notice_set(now, "nav-corrected", after.default, each, portfolio=after.portfolio.id, **navs)


def cancellation_notices(auction: Auction, now: datetime) -> NoticeSet:
    about = {"portfolio": auction.portfolio.id, "round": auction.round.number, "sold": has_sold(auction) or None}
    return notice_set(
        now, "auction-cancelled", auction.default, {member: {} for member in auction.participants}, **about
    )


def _check_can_cancel(auction: Auction, amendment: AmendAuction) -> None:
    """The claim on a failed winner rests on what its share brings in this auction."""
    if amendment.cancel and any(each.left for each in auction.failures):
        raise RuleError("cancel-with-failure")


def _amended(auction: Auction, amendment: AmendAuction, now: datetime) -> Auction:
    current = auction.round
    if amendment.cancel:
        return auction.but(phase="closed", round=current.but(bids={}, clearing=None, cancelled=True))
    closes_at = current.closes_at
    if amendment.extend_minutes:
        closes_at = max(closes_at, now) + timedelta(minutes=amendment.extend_minutes)
        auction, current = auction.but(phase="bidding"), current.but(clearing=None, risk_margins=auction.participants)
    if _corrects_nav(auction, amendment):
        portfolio, marked = auction.portfolio.but(nav=amendment.nav), amendment.from_book
        portfolio = portfolio.but(positions=marked.positions) if marked else portfolio
        nav = marked.nav if marked else rounded(current.offered * Fraction(portfolio.nav))
        auction, current = auction.but(portfolio=portfolio), current.but(portfolio=portfolio, nav=nav)
        if auction.phase == "bidding":
            closes_at = max(closes_at, now + timedelta(minutes=LEAST_MINUTES))
    return auction.but(round=current.but(closes_at=closes_at, first_minutes=current.minutes))


def _corrects_nav(auction: Auction, amendment: AmendAuction) -> bool:
    if (marked := amendment.from_book) and amendment.nav is not None:
        now = auction.portfolio.nav, auction.portfolio.positions, auction.round.nav
        return (amendment.nav, marked.positions, marked.nav) != now
    return amendment.nav not in (None, auction.portfolio.nav)


def _waiting(auction: Auction, proposal: Proposal) -> tuple[Auction, ProposalRecord]:
    assert isinstance(proposal.instruction, AmendAuction)
    shown = _figures(auction, proposal.instruction)
    shown = shown.but(to_be_signed=auction.signers is not None)
    record = ProposalRecord(proposal=proposal.but(title=shown.title, fingerprint=shown.fingerprint), figures=shown)
    return auction.but(amendment=record), record


def _figures(auction: Auction, amendment: AmendAuction) -> Figures:
    """Nothing here depends on the time of the approval, or its figures code would never hold still."""
    which, is_open = {"portfolio": auction.portfolio.id, "default": auction.default}, auction.phase == "bidding"
    lines: Lines = {"reason": amendment.reason}
    if amendment.cancel:
        lines["consequence"] = fact("cancelling", round=auction.round.number, sold=has_sold(auction) or None)
        return figures(
            fact("title.cancel-auction", **which), lines, at_risk=nonzero(at_risk(auction)) if has_sold(auction) else {}
        )
    corrects, minutes, tables = _corrects_nav(auction, amendment), amendment.extend_minutes, {}
    if corrects:
        corrected = auction.but(portfolio=auction.portfolio.but(nav=amendment.nav))
        old, new = (fact("amount", amount=each.portfolio.nav) for each in (auction, corrected))
        lines["nav"] = fact("becomes", old=old, new=new)
        if marked := amendment.from_book:
            old, new = (fact("amount", amount=each) for each in (auction.round.nav, marked.nav))
            lines["nav-on-offer"] = fact("becomes", old=old, new=new) if auction.round.offered < 1 else None
            lines["positions"] = fact("file-is-marked")
        elif auction.portfolio.positions:
            lines["positions"] = fact("positions-unchanged")
        tables = {"at_risk_before": nonzero(at_risk(auction)), "at_risk": nonzero(at_risk(corrected))}
    if is_open:
        at = auction.round.closes_at + timedelta(minutes=minutes or 0)
        lines["bids-close"] = fact("window-ends", at=at, least=LEAST_MINUTES if corrects else None)
    elif minutes:
        lines["bids-close"] = fact("after-approval", minutes=max(minutes, LEAST_MINUTES if corrects else 0))
        lines["warning"] = fact("reopening")
    else:
        lines["bids-close"] = fact("window-ended", at=auction.round.closes_at)
    title = fact("title.amend", nav=amendment.nav if corrects else None, minutes=minutes, **which)
    return figures(title, lines, **tables)
