"""One portfolio's auction, round after round. The calculations that it needs are in `rounds`."""

from collections.abc import Collection
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal
from urllib.parse import unquote

from rulebook.approval import Proposal, ProposalRecord, check_proposer, check_second_person
from rulebook.clock import Clock
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.settlement_state import Declared
from rulebook.house import unless
from rulebook.instructions import Approve, DecideAuction, Portfolio, ProposeOutcome, Reject, SubmitBids
from rulebook.messages import Instruction, Message, Receipt, receipt
from rulebook.model import Frozen, digest
from rulebook.money import ZERO, ByMember, Money, rounded, total
from rulebook.occ.auction import Outcome, Terms, check_submission, meaning, submission_warnings
from rulebook.occ.failures import Failure, after_round
from rulebook.occ.parameters import AuctionRules
from rulebook.occ.priority import HeldRound, Settlement, settle
from rulebook.procedure.rounds import Round, Verdict
from rulebook.revisions import Revision
from rulebook.signers import Roster

Phase = Literal["bidding", "decision", "approval", "settlement", "closed"]
"""In `settlement` the next round waits for the winners so far. One that is `closed` has nothing left to offer."""


class Pending(Frozen):
    record: ProposalRecord
    outcome: Outcome


class Sent(Frozen):
    receipt: str
    by: str


class Auction(Frozen):
    """`participants` maps those still in the auction to their risk margins, and `suspended` members to their names.

    `sent` is each participant's last submission in this round. An outcome is `pending`, or an `amendment`, never both.

    The winners of the `unsettled` rounds can still fail, which opens even a closed auction again. `ended` is how it
    last closed before that. `closed_out` is what earlier rounds' remainders cost, and `voided` rounds were cancelled.
    A failure can say for how many minutes the next round is open, and that it waits for settlement.
    """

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
    amendment: ProposalRecord | None = unless(None)
    suspended: dict[str, str] = unless({})
    sent: dict[str, Sent] = unless({})
    signers: Roster | None = unless(None)
    unsettled: tuple[int, ...] = unless(())
    failures: tuple[Failure, ...] = unless(())
    ended: Settlement | None = unless(None)
    closed_out: Money = unless(ZERO)
    voided: tuple[int, ...] = unless(())
    next_minutes: int | None = unless(None)
    next_waits: bool = unless(False)

    @property
    def is_between_rounds(self) -> bool:
        return self.phase in ("settlement", "closed")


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
    unsettled: tuple[int, ...] = unless(())
    failures: tuple[Failure, ...] = unless(())
    voided: tuple[int, ...] = unless(())

    def failed(self, member: str, round_: int) -> bool:
        return any((each.member, each.round) == (member, round_) for each in self.failures)

    @property
    def silent(self) -> list[str]:
        """Those that may bid in its latest round, and have not."""
        return sorted(set(self.participants) - set(self.bidders) - set(self.round.barred))

    @property
    def cancelled(self) -> bool:
        return self.round.cancelled

    @property
    def is_sealed(self) -> bool:
        """Whether the bids of its latest round are kept from all but their bidders."""
        return self.phase == "bidding" or self.cancelled

    @property
    def awaited(self) -> Fact:
        """What is awaited from whom, and by when."""
        if self.phase == "bidding":
            bids = fact("awaiting.bids", round=self.round.number, by=self.round.closes_at, silent=self.silent or None)
            if self.proposal:
                return fact("awaiting.with-amendment", first=bids, proposal=self.proposal.id, proposer=self.proposal.by)
            return bids
        if self.proposal:
            number = self.round.number if isinstance(self.proposal.instruction, ProposeOutcome) else None
            return fact("awaiting.approval", proposal=self.proposal.id, proposer=self.proposal.by, round=number)
        if self.phase == "decision":
            return fact("awaiting.outcome", round=self.round.number)
        if self.unsettled:
            return fact("awaiting.settlement", rounds=self.unsettled, held=self.phase == "settlement" or None)
        return fact("awaiting.nothing")


def view(auction: Auction) -> AuctionView:
    waiting = auction.pending.record if auction.pending else auction.amendment
    return AuctionView(
        default=auction.default,
        portfolio=auction.portfolio,
        phase=auction.phase,
        round=auction.round.but(bids={}, clearing=None, outcome=None),
        bidders=tuple(sorted(auction.round.bids)),
        participants=tuple(sorted(auction.participants)),
        proposal=waiting.proposal if waiting else None,
        settlement=auction.settlement,
        unsettled=auction.unsettled,
        failures=auction.failures,
        voided=auction.voided,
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
    default: str,
    portfolio: Portfolio,
    participants: ByMember,
    now: datetime,
    minutes: int,
    number: int = 1,
    offered: Fraction = Fraction(1),
) -> Round:
    return Round(
        default=default,
        portfolio=portfolio,
        number=number,
        offered=offered,
        nav=rounded(offered * Fraction(portfolio.nav)),
        opens_at=now,
        closes_at=now + timedelta(minutes=minutes),
        risk_margins=participants,
    )


def submit(
    auction: Auction,
    message: Message,
    terms: dict[str, Terms],
    now: datetime,
    revision: Revision = Revision.FIRST_RELEASE,
) -> tuple[Auction, Receipt]:
    """Take a participant's bids in place of its last ones."""
    submission, current = message.instruction, auction.round
    assert isinstance(submission, SubmitBids)
    _check_round(auction, submission)
    if auction.phase != "bidding" or now >= current.closes_at:
        raise RuleError("bidding-closed", round=current.number, at=current.closes_at)
    if submission.member not in auction.participants:
        raise RuleError("no-participant", member=submission.member)
    if submission.member in current.barred:
        raise RuleError("failed-winner-bids", member=submission.member, portfolio=auction.portfolio.id)
    check_submission(submission.bids, auction.rules)
    if current.bids.get(submission.member) == submission.bids:
        return auction, receipt(message, now, "repeated", fact("same-bids"))
    bids = current.bids | {submission.member: submission.bids}
    if not submission.bids:
        del bids[submission.member]
    meanings = [meaning(bid) for bid in submission.bids] or None
    answer = fact("bids-taken", round=current.number, portfolio=auction.portfolio.id, bids=meanings)
    warnings = submission_warnings(submission.bids, terms[submission.member], current.nav, auction.rules, revision)
    return auction.but(round=current.but(bids=bids)), receipt(message, now, "accepted", answer, cautions=warnings)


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
    if auction.amendment:
        raise RuleError("amendment-waits", proposal=auction.amendment.proposal.id)
    if auction.phase == "bidding":
        raise RuleError("bidding-open", until=auction.round.closes_at)
    if auction.pending:
        raise RuleError("rival-proposal", proposal=auction.pending.record.proposal.id)
    check_has_round(auction)


def check_has_round(auction: Auction) -> None:
    if auction.phase == "closed":
        raise RuleError("auction-over", portfolio=auction.portfolio.id, default=auction.default)
    if auction.phase == "settlement":
        raise RuleError("auction-waits", round=auction.round.number)


def propose(auction: Auction, message: Message, verdict: Verdict, now: datetime) -> tuple[Auction, ProposalRecord]:
    number, figures = auction.proposals + 1, verdict.figures.but(to_be_signed=auction.signers is not None)
    proposal = Proposal(
        id=proposal_id("outcome", auction, number),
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


def at_stake(auction: Auction) -> Decimal:
    """For an approver's limit: the NAV on offer, or what the waiting outcome pays and costs if that is more."""
    if auction.pending is None:
        return abs(auction.round.nav)
    decision = auction.pending.record.proposal.instruction
    assert isinstance(decision, ProposeOutcome)
    return max(abs(auction.round.nav), abs(auction.pending.outcome.proceeds) + abs(decision.close_out_cost or ZERO))


def approve(auction: Auction, approval: Approve, by: str, now: datetime) -> tuple[Auction, ProposalRecord]:
    pending = _pending(auction, approval.proposal)
    proposal = pending.record.proposal
    check_second_person(proposal, by)
    check_proposer(auction.signers, proposal)
    if approval.figures != proposal.fingerprint:
        return auction, pending.record
    assert isinstance(proposal.instruction, ProposeOutcome)
    current = auction.round.but(
        outcome=pending.outcome, decision=proposal.instruction, proposed_by=proposal.by, approved_by=by, decided_at=now
    )
    record = pending.record.but(status="approved", decided_by=by, decided_at=now)
    return auction.but(round=current, pending=None, held=with_round(auction.held, current, pending.outcome)), record


def reject(auction: Auction, rejection: Reject, by: str, now: datetime) -> tuple[Auction, ProposalRecord]:
    record = _pending(auction, rejection.proposal).record
    record = record.but(status="rejected", decided_by=by, decided_at=now, reason=rejection.reason)
    return auction.but(phase="decision", pending=None), record


def lapse(auction: Auction, pending: Pending, now: datetime, why: Fact | None = None) -> tuple[Auction, ProposalRecord]:
    record = pending.record.but(status="lapsed", decided_at=now, reason=why or fact("bidder-left"))
    return auction.but(phase="decision", pending=None), record


def go_on(auction: Auction) -> Auction:
    """After an approved outcome: offer the rest again, or close."""
    last = auction.round
    assert last.outcome and last.decision and last.decided_at
    cost = last.decision.close_out_cost
    failures = tuple(after_round(each, last.number, last.offered, last.outcome, cost) for each in auction.failures)
    waits = last.decision.after_settlement or auction.next_waits
    return offer_rest(auction.but(failures=failures, next_waits=waits), last.decided_at)


def offer_rest(auction: Auction, now: datetime) -> Auction:
    """Between rounds: open one for all that is unsold, unless it is to wait for settlement. With nothing, close.

    A failed winner stays among the participants, so that nobody's minimums change.
    """
    last, cost = auction.round, auction.round.decision.close_out_cost if auction.round.decision else None
    left = last.offered * (1 - last.outcome.sold) if last.outcome and cost is None else Fraction(0)
    if not (offered := sum((each.share for each in auction.failures if each.is_waiting), left)):
        return auction.but(phase="closed", next_waits=False)
    if auction.next_waits and auction.unsettled:
        return auction.but(phase="settlement")
    minutes = auction.next_minutes or (last.decision and last.decision.minutes) or last.minutes
    number = last.number + 1
    following = _new_round(auction.default, auction.portfolio, auction.participants, now, minutes, number, offered)
    rest = last.decision.from_book if last.decision else None
    if rest and last.outcome and offered == left and rest.fills == digest(last.outcome.fills):
        following = following.but(nav=rest.nav)  # whole contracts are not exactly a share of the portfolio
    return auction.but(
        phase="bidding",
        round=following.but(barred=tuple(sorted({each.member for each in auction.failures}))),
        sent={},
        next_minutes=None,
        next_waits=False,
        failures=tuple(each.but(joined=number) if each.is_waiting else each for each in auction.failures),
        closed_out=auction.closed_out + (cost or ZERO),
        voided=(*auction.voided, last.number) if last.cancelled else auction.voided,
    )


def with_failure(auction: Auction, declared: Declared) -> Auction:
    """The failed winner loses any bids in a round that is not yet decided. That round's offer stays as it is."""
    current, failure, member = auction.round, declared.failure, declared.failure.member
    if failure.is_waiting:
        auction = auction.but(next_minutes=declared.minutes, next_waits=declared.after_settlement)
    if not auction.is_between_rounds:
        bids = {other: own for other, own in current.bids.items() if other != member}
        current = current.but(bids=bids, barred=tuple(sorted({*current.barred, member})))
    ended = auction.settlement.but(close_out_cost=_close_out_cost(auction)) if auction.settlement else auction.ended
    return auction.but(round=current, failures=(*auction.failures, failure), settlement=None, ended=ended)


def as_it_stands(auction: Auction) -> Settlement:
    """The auction's result, if it ended with the rounds that are approved."""
    result = settle(auction.portfolio.id, auction.portfolio.nav, auction.held, auction.rules, auction.failures)
    return result.but(close_out_cost=_close_out_cost(auction)) if auction.failures else result


def _close_out_cost(auction: Auction) -> Decimal:
    last = auction.round.decision.close_out_cost if auction.round.decision else None
    return auction.closed_out + (last or ZERO) + total(each.close_out_cost or ZERO for each in auction.failures)


def path_part(id_: str) -> str:
    """An id as one part of a name whose parts are joined by slashes."""
    return id_.replace("%", "%25").replace("/", "%2F")


def proposal_id(noun: Literal["outcome", "amendment"], auction: Auction, number: int) -> str:
    return f"{noun}-{path_part(auction.default)}/{path_part(auction.portfolio.id)}/{number}"


def auction_of_proposal(id_: str) -> tuple[str, str] | None:
    """The default and the portfolio that a proposal is about, if it is an auction's."""
    noun, _, path = id_.partition("-")
    parts = path.split("/")
    return (unquote(parts[0]), unquote(parts[1])) if noun in ("outcome", "amendment") and len(parts) == 3 else None


def auction_addressed(instruction: Instruction) -> tuple[str, str] | None:
    """The default and the portfolio of the auction that an instruction is for, if it is for one."""
    if isinstance(instruction, Approve | Reject):
        return auction_of_proposal(instruction.proposal)
    fields = vars(instruction)
    return (fields["default"], fields["portfolio"]) if instruction.goes_to == "auction" else None


def with_round(held: tuple[HeldRound, ...], current: Round, outcome: Outcome) -> tuple[HeldRound, ...]:
    """Bids are kept only for the round that ranks: the first that sold anything, or else the last."""
    bare = HeldRound(risk_margins={}, bids={}, outcome=outcome, offered=current.offered if current.barred else None)
    if any(earlier.outcome.sold for earlier in held):
        return (*held, bare)
    failed = (bare.but(outcome=earlier.outcome) for earlier in held)
    return (*failed, HeldRound(risk_margins=current.risk_margins, bids=current.bids, outcome=outcome))


def check_portfolio(auction: Auction, default: str, portfolio: str) -> None:
    if (default, portfolio) != (auction.default, auction.portfolio.id):
        raise RuleError("other-portfolio", portfolio=auction.portfolio.id, default=auction.default)
    if auction.round.cancelled:
        raise RuleError("auction-cancelled", portfolio=portfolio, default=default)


def _check_round(auction: Auction, instruction: SubmitBids | ProposeOutcome) -> None:
    check_portfolio(auction, instruction.default, instruction.portfolio)
    if instruction.round != auction.round.number:
        kind = "round-over" if instruction.round < auction.round.number else "round-not-open"
        raise RuleError(kind, round=instruction.round, current=auction.round.number)


def _pending(auction: Auction, id_: str) -> Pending:
    if auction.pending is None or auction.pending.record.proposal.id != id_:
        raise RuleError("no-such-proposal", proposal=id_)
    return auction.pending
