"""An auction's procedure: state the terms, take bids, clear, await the outcome, offer the rest, and settle."""

from datetime import datetime
from typing import Self

from rulebook.approval import Proposal, ProposalRecord
from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.defaults import Sale
from rulebook.house import unless
from rulebook.instructions import AmendAuction, Approve, ProposeOutcome, Reject, SubmitBids
from rulebook.messages import Message, Receipt
from rulebook.money import ZERO, ByMember
from rulebook.notices import notice_set
from rulebook.occ.auction import Terms, clear, minimum_terms
from rulebook.occ.priority import Settlement, settle
from rulebook.past import Past
from rulebook.permissions import Controls, check_limit
from rulebook.procedure import amendments, bidding, milestones, rounds
from rulebook.procedure import auction as steps
from rulebook.procedure.arrivals import AuctionOrder, Cancellation, Content, Milestone, Milestones
from rulebook.procedure.auction import Auction
from rulebook.procedure.base import Procedure, Progress, State, Work
from rulebook.procedure.memos import Alarm, DefaultMemo
from rulebook.procedure.stages import Due, stage
from rulebook.revisions import Revision
from rulebook.signers import Roster


class AuctionState(State):
    """`report_to` is its default's workflow."""

    auction: Auction
    report_to: str
    controls: Controls | None = unless(None)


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
    procedure.change(auction=steps.go_on(procedure.auction))
    if procedure.auction.phase == "bidding":
        procedure.report(last, None)
        procedure.state_terms(now)
    else:
        procedure.then(rank_bidders, fact("stage.ranking", portfolio=last.portfolio.id))


@stage
def rank_bidders(procedure: "AuctionProcedure", _: Due) -> None:
    """Rule 1106(e)(2)(C): work out who is at risk of a priority charge and in what order, and tell the default."""
    auction = procedure.auction
    settlement = settle(auction.portfolio.id, auction.portfolio.nav, auction.held, auction.rules)
    procedure.change(auction=auction.but(settlement=settlement))
    procedure.work.notice_sets.append(rounds.at_risk_notices(auction.default, settlement, procedure.now))
    sale = sale_of(settlement, auction.round)
    if auction.round.cancelled:
        procedure.tell(procedure.state.report_to, Cancellation(cancelled=auction.portfolio.id, sale=sale))
    else:
        procedure.report(auction.round, sale)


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
        return Progress(phase=auction.phase, clock=auction.clock, alarms=alarms, closed=auction.phase == "closed")

    def meet_deadlines(self) -> None:
        """A bid counts if Temporal received it before the close, however long after that a worker sees it."""
        if self.auction.phase == "bidding" and self.now >= self.auction.round.closes_at:
            self._clear()

    def hear(self, memo: Content) -> None:
        """Take in the signers and the drill's clock, and drop whoever is no longer a member in good standing."""
        if isinstance(memo, Roster):
            self.change(auction=self.auction.but(signers=memo))
        if isinstance(memo, DefaultMemo) and memo.controls:
            self.change(controls=memo.controls)
        if not isinstance(memo, DefaultMemo) or memo.clock is None:
            return
        before = self.auction
        self.change(auction=steps.without_leavers(before.but(clock=memo.clock), memo.risk_margins))
        if self.auction.round.risk_margins != before.round.risk_margins:
            self.state_terms(memo.at, reissued=True)
        elif self.auction.round.struck != before.round.struck:
            if self.auction.pending:
                self._note(*steps.lapse(self.auction, self.auction.pending, memo.at))
            self._clear()
        if self.state.revision >= Revision.NO_BIDS_FOR_THE_SUSPENDED:
            self._drop_suspended_clients(memo)
        self.restate_amendment()

    def obey(self, message: Message) -> Receipt:
        auction, now = self.auction, self.now
        if isinstance(message.instruction, Approve) and (waiting := self.waiting(message.instruction.proposal)):
            check_limit(self.controls, message.by, waiting, steps.at_stake(auction))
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
        shown |= {"nav": current.nav, "members": milestones.members(len(current.risk_margins))}
        self.then(announce_terms, fact("stage.terms", at=at, reissued=reissued or None, amended=amended, **shown))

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
    cost = last.decision.close_out_cost if last.decision else None
    return Sale(
        stake=settlement.stake,
        proceeds=settlement.proceeds,
        close_out_cost=cost or ZERO,
        account=last.portfolio.account,
    )
