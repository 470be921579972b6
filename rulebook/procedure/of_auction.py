"""An auction's procedure: state the terms, take bids, clear, await the outcome, offer the rest, and settle."""

from datetime import datetime
from typing import Any, Self

from rulebook.approval import Proposal, ProposalRecord
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.defaults import Sale
from rulebook.fund.resales import Resale
from rulebook.fund.settlement_state import Declared, Won
from rulebook.house import unless
from rulebook.instructions import AmendAuction, Approve, ProposeOutcome, Reject, SubmitBids
from rulebook.messages import Message, Receipt
from rulebook.money import ZERO, ByMember
from rulebook.notices import notice_set
from rulebook.occ.auction import Terms, clear, minimum_terms
from rulebook.occ.priority import Settlement
from rulebook.past import Past
from rulebook.permissions import Controls, check_limit
from rulebook.procedure import amendments, bidding, milestones, rounds
from rulebook.procedure import auction as steps
from rulebook.procedure.addresses import fund_workflow
from rulebook.procedure.arrivals import (
    AuctionMemo,
    AuctionOrder,
    Cancellation,
    Content,
    Milestone,
    Milestones,
    SettlementMemo,
)
from rulebook.procedure.auction import Auction
from rulebook.procedure.base import Procedure, Progress, State, Work
from rulebook.procedure.memos import Alarm, DefaultMemo
from rulebook.procedure.stages import Due, stage
from rulebook.revisions import Revision
from rulebook.signers import Roster


class AuctionState(State):
    """`report_to` is its default's workflow. A failure is `declared` until the stage that takes it in."""

    auction: Auction
    report_to: str
    controls: Controls | None = unless(None)
    declared: Declared | None = unless(None)


@stage
def announce_terms(procedure: "AuctionProcedure", due: Due) -> None:
    """Tell each participant its Minimum Participation, its Minimum Bid Size and what it has at risk."""
    auction, given = procedure.auction, due.what.values
    request = rounds.TermsRequest(
        round=auction.round, rules=auction.rules, at=given["at"], reissued="reissued" in given
    )
    amended = Fact.model_validate(given["amended"]) if "amended" in given else None
    procedure.work.notice_sets.append(rounds.state_terms(request, procedure.state.revision, amended))


@stage
def clear_bids(procedure: "AuctionProcedure", _: Due) -> None:
    """Close the bidding, and find the Clearing Price and the prices that a second auction would allow."""
    auction = procedure.auction
    cleared, closes = auction.round.but(clearing=clear(auction.round.bids, auction.rules)), auction.phase == "bidding"
    procedure.change(auction=auction.but(round=cleared, phase="decision" if closes else auction.phase))
    procedure.work.rounds.append(cleared)
    if closes:
        procedure.restate_amendment()


@stage
def award_round(procedure: "AuctionProcedure", _: Due) -> None:
    """Tell each participant what it has won. Offer again whatever is unsold, unless management has closed it out."""
    last, now = procedure.auction.round, procedure.now
    procedure.work.rounds.append(last)
    procedure.work.notice_sets.append(rounds.result_notices(last, procedure.auction.participants, now))
    auction, won = procedure.auction, None
    if last.outcome and last.outcome.fills and procedure.state.revision >= Revision.WINNERS_SETTLE:
        shares = {"offered": last.offered, "fills": last.outcome.fills, "payments": last.outcome.payments}
        won = Won(portfolio=last.portfolio.id, round=last.number, **shares)
        auction = auction.but(unsettled=(*auction.unsettled, last.number))
    if won or auction.ended:
        reached = (Milestone(of="round", what=milestones.award(last)),) if auction.ended else ()
        procedure.tell_fund(won=won, reached=reached)
    procedure.change(auction=steps.go_on(auction))
    if procedure.auction.phase != "closed" and not auction.ended:
        procedure.report(last, None)
    procedure.follow(now)


@stage
def rank_bidders(procedure: "AuctionProcedure", _: Due) -> None:
    """Rule 1106(e)(2)(C): work out who is at risk of a priority charge and in what order, and tell the default.

    The default is told only the first time. What a failure changes goes straight to the fund.
    """
    auction = procedure.auction
    settlement, before = steps.as_it_stands(auction), auction.ended
    procedure.change(auction=auction.but(settlement=settlement))
    procedure.work.notice_sets.append(rounds.at_risk_notices(auction.default, settlement, procedure.now, before))
    sale = sale_of(settlement, auction.round)
    if auction.failures:
        resale = Resale(sale=sale, failures=auction.failures)
        if before:
            cost, failures = before.close_out_cost or ZERO, before.stake.failures
            resale = resale.but(proceeds_before=before.proceeds, cost_before=cost, failures_before=failures)
        procedure.tell_fund(resale=resale)
    if before:
        return
    if auction.round.cancelled:
        procedure.tell(procedure.state.report_to, Cancellation(cancelled=auction.portfolio.id, sale=sale))
    else:
        procedure.report(auction.round, sale)


@stage
def settle_round(procedure: "AuctionProcedure", due: Due) -> None:
    """A round's last winner has settled. If the next round was waiting for that, it opens."""
    if procedure.auction.phase == "settlement":
        now = max(procedure.now, datetime.fromisoformat(due.what.values["at"]))
        procedure.change(auction=steps.offer_rest(procedure.auction, now))
        procedure.follow(now)


@stage
def take_back_share(procedure: "AuctionProcedure", _: Due) -> None:
    """A winner has failed to settle. Its share is unsold again, and joins the next round that opens."""
    declared, before, now = procedure.state.declared, procedure.auction, procedure.now
    assert declared
    auction = steps.with_failure(before, declared)
    procedure.change(auction=auction, declared=None)
    if auction.is_between_rounds:
        procedure.change(auction=steps.offer_rest(auction, now))
        procedure.follow(now)
    elif auction.phase != "bidding" and auction.round.bids != before.round.bids:
        procedure.clear_again(now, fact("winner-failed"))
    procedure.restate_amendment()
    if auction.ended and procedure.auction.phase != "closed":  # a further loss may be charged before it ends again
        procedure.tell_fund(stake=steps.as_it_stands(auction).stake)


class AuctionProcedure(Procedure[AuctionState]):
    state_model = AuctionState
    _known_terms: tuple[ByMember, dict[str, Terms]] | None = None

    @classmethod
    def begin(cls, fund: str, first: AuctionOrder, real: datetime, work: Work, past: Past) -> Self:
        state = AuctionState(real=real, auction=first.auction, report_to=first.report_to, controls=first.controls)
        return cls(fund, state, work, past)

    def start(self) -> None:
        self.state_terms(self.auction.round.opens_at)

    @property
    def auction(self) -> Auction:
        return self.state.auction

    @property
    def case(self) -> str:
        return self.auction.default

    @property
    def signers(self) -> Roster | None:
        return self.auction.signers

    @property
    def now(self) -> datetime:
        return max(self.auction.round.opens_at, self.auction.clock.read(self.state.real))

    @property
    def controls(self) -> Controls | None:
        return self.state.controls

    def waiting(self, proposal: str) -> Proposal | None:
        record = self.auction.pending.record if self.auction.pending else self.auction.amendment
        return record.proposal if record and record.proposal.id == proposal else None

    def progress(self) -> Progress:
        auction = self.auction
        what = fact("due.bids", portfolio=auction.portfolio.id, default=auction.default)
        alarms = (Alarm(at=auction.round.closes_at, what=what),) if auction.phase == "bidding" else ()
        phase = "settlement" if auction.phase == "closed" and auction.unsettled else auction.phase
        return Progress(phase=phase, clock=auction.clock, alarms=alarms, closed=phase == "closed")

    def meet_deadlines(self) -> None:
        """A bid counts if Temporal received it before the close, however long after that a worker sees it."""
        if self.auction.phase == "bidding" and self.now >= self.auction.round.closes_at:
            self._clear()

    def hear(self, memo: Content) -> None:
        """After a failure the fund itself tells it of the members, and the default's copy could be the older."""
        if isinstance(memo, SettlementMemo):
            self._hear_of_winners(memo)
        elif self.auction.failures:
            return
        elif isinstance(memo, Roster):
            self.change(auction=self.auction.but(signers=memo))
        elif isinstance(memo, DefaultMemo):
            self._hear_of_members(memo)

    def _hear_of_winners(self, memo: SettlementMemo) -> None:
        auction = self.auction.but(unsettled=tuple(n for n in self.auction.unsettled if n not in memo.finished))
        if memo.members and auction.is_between_rounds:
            auction = auction.but(suspended=memo.members.suspended)
        self.change(auction=auction.but(signers=memo.signers or auction.signers), declared=memo.declared)
        if memo.members:
            self._hear_of_members(memo.members)
        if memo.settled:
            self.then(settle_round, fact(memo.settled.fact, **memo.settled.values, at=memo.at))
        if memo.declared:
            self.then(take_back_share, milestones.failure(memo.declared))

    def _hear_of_members(self, memo: DefaultMemo) -> None:
        """Take in the drill's clock, and drop whoever is no longer a member in good standing."""
        if memo.controls:
            self.change(controls=memo.controls)
        if memo.clock is None:
            return
        before = self.auction
        self.change(auction=steps.without_leavers(before.but(clock=memo.clock), memo.risk_margins))
        if self.auction.round.risk_margins != before.round.risk_margins:
            self.state_terms(memo.at, reissued=True)
        elif self.auction.round.struck != before.round.struck:
            self.clear_again(memo.at)
        if self.state.revision >= Revision.NO_BIDS_FOR_THE_SUSPENDED:
            self._drop_suspended_clients(memo)
        self.restate_amendment()

    def obey(self, message: Message) -> Receipt:
        auction, now = self.auction, self.now
        if isinstance(message.instruction, Approve) and (waiting := self.waiting(message.instruction.proposal)):
            check_limit(self.controls, message.by, waiting, steps.at_stake(auction))
        if auction.unsettled and isinstance(message.instruction, SubmitBids | AmendAuction | ProposeOutcome):
            steps.check_has_round(auction)
        match instruction := message.instruction:
            case SubmitBids():
                auction, answer = bidding.take(auction, message, self._terms(), now, self.state.revision)
                self.change(auction=auction)
                if instruction.phoned_in and answer.status == "accepted":
                    self.work.notice_sets.append(bidding.phoned_in_notice(message, now))
                return answer
            case AmendAuction():
                amendments.check(auction, instruction)
                if auction.pending:  # no outcome may be approved while its terms are in doubt
                    self._note(*steps.lapse(auction, auction.pending, now, fact("amendment-proposed")))
                record = self._note(*amendments.propose(self.auction, message, now))
            case Approve() if amendments.is_waiting(auction, instruction.proposal):
                record = self._note(*amendments.approve(auction, instruction, message.by, now))
                if record.status == "approved":
                    self._announce_amendment(auction, now)
                return record.receipt(message, now)
            case Reject() if amendments.is_waiting(auction, instruction.proposal):
                record = self._note(*amendments.reject(auction, instruction, message.by, now))
            case ProposeOutcome():
                steps.check_proposal(auction, instruction)
                request = rounds.DecisionRequest(bids=auction.round.bids, rules=auction.rules, decision=instruction)
                record = self._note(*steps.propose(auction, message, rounds.work_out_decision(request), now))
            case Approve():
                record = self._note(*steps.approve(auction, instruction, message.by, now))
            case Reject():
                record = self._note(*steps.reject(auction, instruction, message.by, now))
            case _:
                raise RuleError("not-for-an-auction")
        if record.status == "approved":
            self.then(award_round, milestones.award(self.auction.round))
        return record.receipt(message, now)

    def _terms(self) -> dict[str, Terms]:
        """Worked out once for a rush of bids."""
        margins = self.auction.round.risk_margins
        if self._known_terms is None or self._known_terms[0] is not margins:
            self._known_terms = margins, minimum_terms(margins, self.auction.rules)
        return self._known_terms[1]

    def state_terms(self, at: datetime, reissued: bool = False, amended: Fact | None = None) -> None:
        current = self.auction.round
        shown = {"round": current.number, "portfolio": current.portfolio.id, "offered": current.offered}
        shown |= {"nav": current.nav, "members": milestones.members(len(current.risk_margins.keys() - current.barred))}
        self.then(announce_terms, fact("stage.terms", at=at, reissued=reissued or None, amended=amended, **shown))

    def follow(self, now: datetime) -> None:
        """Make due whatever `offer_rest` has led to."""
        if self.auction.phase == "bidding":
            self.state_terms(now)
        elif self.auction.phase == "closed":
            self.then(rank_bidders, fact("stage.ranking", portfolio=self.auction.portfolio.id))

    def clear_again(self, at: datetime, why: Fact | None = None) -> None:
        """Bids were removed after the close, so no outcome that rests on them may be approved."""
        if self.auction.pending:
            self._note(*steps.lapse(self.auction, self.auction.pending, at, why))
        self._clear()

    def tell_fund(self, **said: Any) -> None:
        self.tell(fund_workflow(self.fund_id), AuctionMemo(auction_of=self.case, **said))

    def report(self, awarded: rounds.Round, sale: Sale | None) -> None:
        """Tell the default of a round, and with the last of them, of the whole sale."""
        reached = Milestone(of="round", what=milestones.award(awarded))
        if memo := Milestones(reached=(reached,), then=sale) if self.has_stages else sale:
            self.tell(self.state.report_to, memo)

    def _clear(self) -> None:
        current = self.auction.round
        bidders = milestones.members(len(current.bids))
        self.then(clear_bids, fact("stage.clearing", round=current.number, members=bidders))

    def _note(self, auction: Auction, record: ProposalRecord) -> ProposalRecord:
        """What was rejected or has lapsed can be proposed afresh."""
        self.change(auction=auction)
        self.work.proposals.append(record)
        if record.status in ("rejected", "lapsed"):
            self.work.keys.append((record.proposal.key, None))
        return record

    def _drop_suspended_clients(self, memo: DefaultMemo) -> None:
        auction, sponsors = bidding.without_suspended_clients(self.auction, memo.suspended)
        self.change(auction=auction)
        if not sponsors:
            return
        is_open = auction.phase == "bidding"
        facts = {"portfolio": auction.portfolio.id, "round": auction.round.number, "is_open": is_open or None}
        each: dict[str, dict[str, object]] = {sponsor: {} for sponsor in sponsors}
        self.work.notice_sets.append(notice_set(memo.at, "client-bids-removed", auction.default, each, **facts))
        if auction.pending:
            self._note(*steps.lapse(auction, auction.pending, memo.at, fact("client-suspended")))
        if not is_open:
            self._clear()

    def restate_amendment(self) -> None:
        if self.auction.amendment and (now := amendments.restated(self.auction))[1] != self.auction.amendment:
            self._note(*now)

    def _announce_amendment(self, before: Auction, now: datetime) -> None:
        auction = self.auction
        if before.phase != "bidding":
            # A round with no clearing is taken out of the records, which seals its bids again.
            self.work.rounds.append(auction.round if auction.round.clearing else auction.round.but(bids={}))
        if auction.phase == "bidding":
            self.state_terms(now, amended=amendments.told(before, auction))
        elif auction.phase == "decision":
            self.work.notice_sets.append(amendments.late_correction_notices(before, auction, now))
        else:
            self.work.notice_sets.append(amendments.cancellation_notices(auction, now))
            if amendments.has_sold(auction):
                self.then(rank_bidders, fact("stage.ranking", portfolio=auction.portfolio.id))
            else:
                self.tell(self.state.report_to, Cancellation(cancelled=auction.portfolio.id))


def sale_of(settlement: Settlement, last: rounds.Round) -> Sale:
    cost = settlement.close_out_cost
    if cost is None and last.decision:
        cost = last.decision.close_out_cost
    return Sale(
        stake=settlement.stake,
        proceeds=settlement.proceeds,
        close_out_cost=cost or ZERO,
        account=last.portfolio.account,
    )
