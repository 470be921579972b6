"""One portfolio's auction, round after round. The calculations that it needs are in `rounds`."""

from collections.abc import Collection
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Literal
from urllib.parse import unquote

from rulebook.approval import Proposal, ProposalRecord, check_second_person
from rulebook.calendar import spoken
from rulebook.clock import Clock
from rulebook.instructions import Approve, DecideAuction, Portfolio, ProposeOutcome, Reject, SubmitBids
from rulebook.messages import Message, Receipt, receipt
from rulebook.model import Frozen, RuleError
from rulebook.money import ByMember, rounded
from rulebook.occ.auction import Outcome, Terms, check_submission, in_words, submission_warnings
from rulebook.occ.committee import listed
from rulebook.occ.parameters import AuctionRules
from rulebook.occ.priority import HeldRound, Settlement
from rulebook.procedure.rounds import Round, Verdict

Phase = Literal["bidding", "decision", "approval", "closed"]


class Pending(Frozen):
    record: ProposalRecord
    outcome: Outcome


class Auction(Frozen):
    """`participants` maps those still in the auction to their risk margins."""

    fund: str
    default: str
    portfolio: Portfolio
    rules: AuctionRules
    clock: Clock
    participants: ByMember
    round: Round
    phase: Phase = "bidding"
    held: tuple[HeldRound, ...] = ()
    pending: Pending | None = None
    proposals: int = 0
    settlement: Settlement | None = None


class AuctionView(Frozen):
    """An auction as it may be shown at any time: who has bid, but no bid's price or size."""

    default: str
    portfolio: Portfolio
    phase: Phase
    round: Round
    bidders: tuple[str, ...]
    participants: tuple[str, ...]
    proposal: Proposal | None = None
    settlement: Settlement | None = None

    @property
    def awaited(self) -> str:
        """What is awaited from whom, and by when."""
        if self.phase == "bidding":
            silent = sorted(set(self.participants) - set(self.bidders))
            missing = f"; none yet from {listed(silent)}" if silent else "; every participant has bid"
            return f"Bids in round {self.round.number}, by {spoken(self.round.closes_at)}{missing}"
        if self.proposal:
            return f"Approval of {self.proposal.id}, from anyone but {self.proposal.by}"
        return f"The outcome of round {self.round.number}, from management" if self.phase == "decision" else "Nothing"


def view(auction: Auction) -> AuctionView:
    return AuctionView(
        default=auction.default,
        portfolio=auction.portfolio,
        phase=auction.phase,
        round=auction.round.but(bids={}, clearing=None, outcome=None),
        bidders=tuple(sorted(auction.round.bids)),
        participants=tuple(sorted(auction.participants)),
        proposal=auction.pending.record.proposal if auction.pending else None,
        settlement=auction.settlement,
    )


def open_auction(
    fund: str,
    decision: DecideAuction,
    portfolio: Portfolio,
    rules: AuctionRules,
    clock: Clock,
    participants: ByMember,
    now: datetime,
) -> Auction:
    first = _new_round(decision.default, portfolio, participants, now, decision.minutes or rules.bidding_minutes)
    return Auction(
        fund=fund,
        default=decision.default,
        portfolio=portfolio,
        rules=rules,
        clock=clock,
        participants=participants,
        round=first,
    )


def _new_round(
    default: str, portfolio: Portfolio, participants: ByMember, now: datetime, minutes: int, after: Round | None = None
) -> Round:
    """The first round, or one that offers what the last left."""
    offered = after.offered * (1 - after.outcome.sold) if after and after.outcome else Fraction(1)
    return Round(
        default=default,
        portfolio=portfolio,
        number=after.number + 1 if after else 1,
        offered=offered,
        nav=rounded(offered * Fraction(portfolio.nav)),
        opens_at=now,
        closes_at=now + timedelta(minutes=minutes),
        risk_margins=participants,
    )


def submit(auction: Auction, message: Message, terms: dict[str, Terms], now: datetime) -> tuple[Auction, Receipt]:
    """Take a participant's bids in place of its last ones."""
    submission, current = message.instruction, auction.round
    assert isinstance(submission, SubmitBids)
    _check_round(auction, submission)
    if auction.phase != "bidding" or now >= current.closes_at:
        raise RuleError(f"bidding in round {current.number} closed at {spoken(current.closes_at)}")
    if submission.member not in auction.participants:
        raise RuleError(f"{submission.member} is no participant: those are the OTC members not suspended or gone")
    check_submission(submission.bids, auction.rules)
    if current.bids.get(submission.member) == submission.bids:
        return auction, receipt(message, now, "repeated", "These are already your standing bids.")
    bids = current.bids | {submission.member: submission.bids}
    if not submission.bids:
        del bids[submission.member]
    words = "; ".join(map(in_words, submission.bids)) or "you have no bids"
    text = f"Round {current.number} of {auction.portfolio.id}, at your own prices: {words}."
    warnings = submission_warnings(submission.bids, terms[submission.member], current.nav, auction.rules)
    return auction.but(round=current.but(bids=bids)), receipt(message, now, "accepted", text, warnings=warnings)


def without_leavers(auction: Auction, staying: Collection[str]) -> Auction:
    """One that is suspended or gone loses its bids. The others' terms change only while they can still bid."""
    participants = {member: margin for member, margin in auction.participants.items() if member in staying}
    current = auction.round
    if auction.phase == "closed" or current.outcome:
        return auction.but(participants=participants)
    current = current.but(
        bids={member: bids for member, bids in current.bids.items() if member in participants},
        struck=(*current.struck, *sorted(set(current.bids) - set(participants))),
        risk_margins=participants if auction.phase == "bidding" else current.risk_margins,
    )
    return auction.but(participants=participants, round=current)


def check_proposal(auction: Auction, decision: ProposeOutcome) -> None:
    _check_round(auction, decision)
    if auction.phase == "bidding":
        raise RuleError(f"bidding is open until {spoken(auction.round.closes_at)}")
    if auction.pending:
        raise RuleError(f"{auction.pending.record.proposal.id} is already waiting; approve or reject it first")
    if auction.phase == "closed":
        raise RuleError(f"the auction of portfolio {auction.portfolio.id} is over")


def propose(auction: Auction, message: Message, verdict: Verdict, now: datetime) -> tuple[Auction, ProposalRecord]:
    number, figures = auction.proposals + 1, verdict.figures
    proposal = Proposal(
        id=f"outcome-{path_part(auction.default)}/{path_part(auction.portfolio.id)}/{number}",
        key=message.key,
        by=message.by,
        at=now,
        instruction=message.instruction,
        title=figures.title,
        fingerprint=figures.fingerprint,
    )
    record = ProposalRecord(proposal=proposal, figures=figures)
    return auction.but(
        phase="approval", proposals=number, pending=Pending(record=record, outcome=verdict.outcome)
    ), record


def approve(auction: Auction, approval: Approve, by: str, now: datetime) -> tuple[Auction, ProposalRecord]:
    pending = _pending(auction, approval.proposal)
    proposal = pending.record.proposal
    check_second_person(proposal, by)
    if approval.figures != proposal.fingerprint:
        return auction, pending.record
    assert isinstance(proposal.instruction, ProposeOutcome)
    current = auction.round.but(
        outcome=pending.outcome, decision=proposal.instruction, proposed_by=proposal.by, approved_by=by, decided_at=now
    )
    record = pending.record.but(status="approved", decided_by=by, decided_at=now)
    return auction.but(round=current, pending=None, held=_with_round(auction.held, current, pending.outcome)), record


def reject(auction: Auction, rejection: Reject, by: str, now: datetime) -> tuple[Auction, ProposalRecord]:
    record = _pending(auction, rejection.proposal).record
    record = record.but(status="rejected", decided_by=by, decided_at=now, reason=rejection.reason)
    return auction.but(phase="decision", pending=None), record


def lapse(auction: Auction, pending: Pending, now: datetime) -> tuple[Auction, ProposalRecord]:
    record = pending.record.but(status="lapsed", decided_at=now, reason="a bidder was suspended, and lost its bids")
    return auction.but(phase="decision", pending=None), record


def go_on(auction: Auction) -> Auction:
    """After an approved outcome: offer the rest again, or close."""
    last = auction.round
    assert last.outcome and last.decision and last.decided_at
    if last.outcome.sold == 1 or last.decision.close_out_cost is not None:
        return auction.but(phase="closed")
    minutes = last.decision.minutes or (last.closes_at - last.opens_at) // timedelta(minutes=1)
    following = _new_round(auction.default, auction.portfolio, auction.participants, last.decided_at, minutes, last)
    return auction.but(phase="bidding", round=following)


def path_part(id_: str) -> str:
    """An id as one part of a name whose parts are joined by slashes."""
    return id_.replace("%", "%25").replace("/", "%2F")


def auction_of_proposal(id_: str) -> tuple[str, str] | None:
    """The default and the portfolio that a proposal is about, if it is an auction's."""
    parts = id_.removeprefix("outcome-").split("/")
    return (unquote(parts[0]), unquote(parts[1])) if id_.startswith("outcome-") and len(parts) == 3 else None


def _with_round(held: tuple[HeldRound, ...], current: Round, outcome: Outcome) -> tuple[HeldRound, ...]:
    """Bids are kept only for the round that ranks: the first that sold anything, or else the last."""
    bare = HeldRound(risk_margins={}, bids={}, outcome=outcome)
    if any(earlier.outcome.sold for earlier in held):
        return (*held, bare)
    failed = (bare.but(outcome=earlier.outcome) for earlier in held)
    return (*failed, HeldRound(risk_margins=current.risk_margins, bids=current.bids, outcome=outcome))


def _check_round(auction: Auction, instruction: SubmitBids | ProposeOutcome) -> None:
    if (instruction.default, instruction.portfolio) != (auction.default, auction.portfolio.id):
        raise RuleError(f"this instruction is not for portfolio {auction.portfolio.id} of {auction.default}")
    if instruction.round != auction.round.number:
        state = "is over" if instruction.round < auction.round.number else "has not opened"
        raise RuleError(f"round {instruction.round} {state}; the auction is in round {auction.round.number}")


def _pending(auction: Auction, id_: str) -> Pending:
    if auction.pending is None or auction.pending.record.proposal.id != id_:
        raise RuleError(f"no proposal {id_} is waiting")
    return auction.pending
