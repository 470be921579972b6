"""A default's procedure. The fund books all money, so suspension and charges are approved there, and heard of here."""

from collections.abc import Sequence
from datetime import datetime
from typing import Self

from rulebook.facts import Fact, RuleError, fact
from rulebook.fund.account_state import OnOffer
from rulebook.fund.defaults import Conclusion, Sale
from rulebook.house import unless
from rulebook.instructions import DecideAuction, Portfolio
from rulebook.messages import Message, Receipt, derived_key
from rulebook.money import total
from rulebook.notices import notice_set
from rulebook.past import Past
from rulebook.permissions import Controls
from rulebook.procedure import default as steps
from rulebook.procedure import milestones
from rulebook.procedure.addresses import auction_workflow, default_workflow, fund_workflow
from rulebook.procedure.arrivals import AuctionOrder, Cancellation, Child, Content, Milestones
from rulebook.procedure.auction import open_auction
from rulebook.procedure.base import Procedure, Progress, State, Work
from rulebook.procedure.default import Default, Phase
from rulebook.procedure.memos import Alarm, CaseState, DefaultMemo
from rulebook.procedure.of_resorts import RECORD_LAST_RESORT
from rulebook.procedure.porting import AccountsMemo, KnownAccounts
from rulebook.procedure.stages import Due, Stage, stage
from rulebook.signers import Roster

MOST_STAKES = 100_000
"""OTC members times portfolios. One step tells every auction of every member, and must fit in a run's history."""
LONGEST_STORY = 20
_PHASE_OF: dict[CaseState, Phase] = {
    "reported": "suspension",
    "withdrawn": "withdrawn",
    "suspended": "loss",
    "charging": "charge",
    "open-loss": "open-loss",
    "cooling-off": "cooling-off",
    "closed": "closed",
}
"""What the fund's stage means here, apart from the consultation and the auctions, of which the fund knows nothing."""


class DefaultState(State):
    """`sales` are its finished auctions, by portfolio. Once it has `concluded`, the fund has been told of them all.

    `later_keys` are the keys that the decisions after the first would have if their senders gave none. `story`
    is the latest of its stages, for the Temporal UI.
    """

    default: Default
    sales: dict[str, Sale] = {}
    concluded: bool = False
    later_keys: tuple[str, ...] = unless(())
    known: KnownAccounts = unless(KnownAccounts())
    story: tuple[Fact, ...] = unless(())

    @property
    def held(self) -> list[Portfolio]:
        """The portfolios that are on offer, or of which some has been sold."""
        freed = set(self.default.cancelled) - set(self.sales)
        return [portfolio for portfolio in self.default.portfolios if portfolio.id not in freed]

    @property
    def unsold(self) -> list[Portfolio]:
        """The portfolios whose auctions have not ended."""
        ended = {*self.sales, *self.default.cancelled}
        return [portfolio for portfolio in self.default.portfolios if portfolio.id not in ended]


@stage
def record_suspension(procedure: "DefaultProcedure", due: Due) -> None:
    """The fund has carried out `suspend_member`."""
    procedure.record(due)


@stage
def convene_committee(procedure: "DefaultProcedure", due: Due) -> None:
    """Rule 1106(e)(2): seat every OTC member that is in good standing, and ask for its advice by a deadline."""
    default, invitation = steps.convene(procedure.default)
    procedure.change(default=default)
    procedure.work.notice_sets.append(invitation)
    procedure.record(due)


@stage
def open_auctions(procedure: "DefaultProcedure", due: Due) -> None:
    """Start an Auction workflow for each portfolio of management's decision."""
    default, fund, given = procedure.default, procedure.fund_id, due.what.values
    decision = DecideAuction(default=default.member, minutes=given.get("minutes"))
    for portfolio in default.portfolios[-len(given["portfolios"]) :]:
        margins, now = default.memo.risk_margins, procedure.now
        auction = open_auction(fund, decision, portfolio, default.rules, default.clock, margins, now)
        report_to = default_workflow(fund, default.member, default.attempt)
        auction = auction.but(suspended=default.memo.suspended, signers=default.signers)
        order = AuctionOrder(auction=auction, report_to=report_to)
        order = order.but(controls=procedure.controls)
        id_ = auction_workflow(fund, default.member, portfolio.id)
        title = fact("workflow.auction", portfolio=portfolio.id, member=default.member)
        procedure.tell(id_, order, Child(kind="Auction", id=id_, title=title, member=default.member))
    procedure.record(due)


@stage
def record_round(procedure: "DefaultProcedure", due: Due) -> None:
    """An auction has carried out `award_round`."""
    procedure.record(due)


@stage
def record_settlement(procedure: "DefaultProcedure", due: Due) -> None:
    """The last winner of a round is recorded as settled."""
    procedure.record(due)


@stage
def record_failure(procedure: "DefaultProcedure", due: Due) -> None:
    """Two people have declared that a winner failed to settle. Its auction carries out `take_back_share`."""
    procedure.record(due)


@stage
def record_resale(procedure: "DefaultProcedure", due: Due) -> None:
    """The fund has heard what a failed winner's share brought."""
    procedure.record(due)


@stage
def conclude_auctions(procedure: "DefaultProcedure", due: Due) -> None:
    """Hand the fund each auction's proceeds and amounts at risk. It takes no loss before it has them."""
    sales = tuple(sale for _, sale in sorted(procedure.state.sales.items()))
    procedure.tell(fund_workflow(procedure.fund_id), Conclusion(default=procedure.case, sales=sales))
    procedure.change(concluded=True)
    procedure.record(due)


@stage
def record_loss(procedure: "DefaultProcedure", due: Due) -> None:
    """The fund has booked a loss, and met it first from the defaulter's own resources."""
    procedure.record(due)


@stage
def record_priority_charges(procedure: "DefaultProcedure", due: Due) -> None:
    """The fund has carried out `charge_priority`."""
    procedure.record(due)


@stage
def record_proportionate_charges(procedure: "DefaultProcedure", due: Due) -> None:
    """The fund has carried out `charge_proportionate`."""
    procedure.record(due)


@stage
def record_tear_up(procedure: "DefaultProcedure", due: Due) -> None:
    """The fund has carried out `tear_up_contracts`."""
    procedure.record(due)


@stage
def record_withholding(procedure: "DefaultProcedure", due: Due) -> None:
    """The fund has withheld what a tear-up's loss left uncovered."""
    procedure.record(due)


@stage
def record_reversal(procedure: "DefaultProcedure", due: Due) -> None:
    """The fund has reversed a charge or a last resort."""
    procedure.record(due)


@stage
def close_default(procedure: "DefaultProcedure", due: Due) -> None:
    """Nothing is left to wait for, or the report was withdrawn."""
    procedure.change(default=procedure.default.entering(_PHASE_OF[procedure.default.memo.stage], procedure.now))
    procedure.record(due)


_RECORDS: dict[str, Stage] = {
    "suspension": record_suspension,
    "round": record_round,
    "settlement": record_settlement,
    "failure": record_failure,
    "resale": record_resale,
    "loss": record_loss,
    "priority": record_priority_charges,
    "proportionate": record_proportionate_charges,
    "reversal": record_reversal,
    "tear-up": record_tear_up,
    "withholding": record_withholding,
    **RECORD_LAST_RESORT,
}


class DefaultProcedure(Procedure[DefaultState]):
    state_model = DefaultState

    @classmethod
    def begin(cls, fund: str, first: Default, real: datetime, work: Work, past: Past) -> Self:
        return cls(fund, DefaultState(real=real, default=steps.hear(first, first.memo)), work, past)

    def start(self) -> None:
        self.move_on()

    @property
    def default(self) -> Default:
        return self.state.default

    @property
    def case(self) -> str:
        return self.default.member

    @property
    def signers(self) -> Roster | None:
        return self.default.signers

    @property
    def controls(self) -> Controls | None:
        return self.default.memo.controls

    @property
    def now(self) -> datetime:
        """Once the loss is booked a drill's clock is no longer sent here, and the last memo gives the time."""
        memo = self.default.memo
        if self.default.drill and memo.clock is None:
            return memo.at
        return max(memo.at, self.default.clock.read(self.state.real))

    def progress(self) -> Progress:
        default, alarms = self.default, []
        if (consultation := default.consultation) and not consultation.over and consultation.deadline > self.now:
            alarms.append(Alarm(at=consultation.deadline, what=fact("due.advice", default=default.member)))
        if (days := default.memo.days) and days.ends_at > default.clock.read(self.state.real):
            alarms.append(days.end)
        return Progress(phase=default.phase, clock=default.clock, alarms=tuple(alarms), closed=self._is_over)

    def meet_deadlines(self) -> None:
        """The committee's deadline only lets management decide without cutting it short. The fund ends the period."""

    def hear(self, memo: Content | None) -> None:
        if isinstance(memo, Milestones):
            for each in memo.reached:
                self.then(_RECORDS[each.of], each.what)
            memo = memo.then
        if isinstance(memo, Sale):
            self.change(sales=self.state.sales | {memo.stake.portfolio: memo})
        elif isinstance(memo, Cancellation):
            self._hear_of_cancellation(memo)
        elif isinstance(memo, Roster):
            self.change(default=self.default.but(signers=memo))
            self._tell_auctions(memo)
        elif isinstance(memo, AccountsMemo):
            self._hear_of_accounts(memo)
        elif isinstance(memo, DefaultMemo) and not self._is_over:
            self.change(default=steps.hear(self.default, memo, self.state.revision))
            if memo.days and self.default.drill:  # its clock is no longer sent, and the period's timer needs it
                self.change(default=self.default.but(clock=self.default.clock.moved(memo.at, self.state.real)))
            self._tell_auctions(memo)
        self.move_on()

    def obey(self, message: Message) -> Receipt:
        before = self.default
        default, answer = steps.obey(before, message, self.now, self.state.revision)
        offered, members = len(default.portfolios) - len(default.cancelled), len(default.memo.risk_margins)
        if offered * members > MOST_STAKES and isinstance(message.instruction, DecideAuction):
            raise RuleError("too-many-stakes", members=members, most=MOST_STAKES // members, offered=offered)
        if isinstance(message.instruction, DecideAuction):
            self._check_is_not_sold(message.instruction.portfolios)
        self.state.known.check(default.portfolios[len(before.portfolios) :], self.state.held)
        if before.decision and not before.to_decide and (late := default.portfolios[len(before.portfolios) :]):
            self._check_is_not_too_late(late)
        self.change(default=default)
        if isinstance(decision := message.instruction, DecideAuction):
            if new := [portfolio.id for portfolio in default.portfolios[len(before.portfolios) :]]:
                self.then(open_auctions, fact("stage.auctions", portfolios=new, minutes=decision.minutes))
            if before.decision:
                self.change(later_keys=(*self.state.later_keys, derived_key(decision)))
        self.move_on()
        return answer

    def record(self, due: Due) -> None:
        if self.has_stages:
            self.change(story=(*self.state.story, due.what)[-LONGEST_STORY:])

    def retire(self, memo: Content) -> None:
        super().retire(memo)
        self._tell_auctions(memo)

    @property
    def _is_over(self) -> bool:
        return self.default.phase in ("closed", "withdrawn")

    def move_on(self) -> None:
        """Suspension, consultation, auctions, the loss, its charges, any open loss, cooling-off.

        If a charge is rejected or reversed, the fund's stage goes back, and the loss is awaited again.
        """
        if self._is_over:
            return
        self._say_what_is_on_offer()
        phase = _PHASE_OF[self.default.memo.stage]
        if phase not in ("suspension", "withdrawn"):
            if self.default.consultation is None:
                seats = milestones.members(len(self.default.memo.risk_margins))
                self.then(convene_committee, fact("stage.committee", members=seats))
            if self.default.decision is None:
                phase = "consultation"
            elif self.state.unsold or self.default.to_decide:
                phase = "auction"
            elif not self.state.concluded:
                proceeds = total(sale.proceeds for sale in self.state.sales.values())
                what = fact("stage.conclusion", proceeds=proceeds) if self.state.sales else fact("stage.no-auction")
                self.then(conclude_auctions, what)
            if phase in ("loss", "charge") and self.default.memo.reselling:
                phase = "auction"
        if phase in ("closed", "withdrawn"):
            self.then(close_default, fact(f"stage.{phase}", member=self.case))
        else:
            self.change(default=self.default.entering(phase, self.now))

    def _hear_of_cancellation(self, memo: Cancellation) -> None:
        default, id_ = self.default, memo.cancelled
        default = default.but(cancelled=(*default.cancelled, id_), to_decide=(*default.to_decide, id_))
        self.change(default=default, sales=self.state.sales | ({id_: memo.sale} if memo.sale else {}))
        # Free the decisions' keys, or offering the same portfolio again would be answered as done already.
        assert default.decision
        self.work.keys += [(key, None) for key in (derived_key(default.decision), *self.state.later_keys)]
        self.change(later_keys=())

    def _check_is_not_sold(self, portfolios: Sequence[Portfolio]) -> None:
        """An auction cancelled in a later round keeps what it sold, so repeating its decision would sell twice."""
        for old in (each for each in self.state.held if each.id in self.default.cancelled):
            if any(new.positions == old.positions if new.positions else new.id == old.id for new in portfolios):
                raise RuleError("portfolio-partly-sold", portfolio=old.id)

    def _check_is_not_too_late(self, portfolios: Sequence[Portfolio]) -> None:
        if self.default.memo.stage != "suspended" or ((told := self.state.known.told) and told.final):
            raise RuleError("auction-after-loss", default=self.case, proposal=self.default.memo.proposal)
        if again := {each.account for each in portfolios} & {each.account for each in self.state.held}:
            raise RuleError("account-auctioned-already", account=min(map(str, again)))

    def _hear_of_accounts(self, memo: AccountsMemo) -> None:
        self.change(known=self.state.known.after(memo))
        for hedge in memo.hedges:
            if late := self.state.known.sold_with(hedge, self.state.held):
                about = {"entry": hedge.entry, "portfolio": late.id}
                self.work.notice_sets.append(notice_set(self.now, "hedge-not-offered", self.case, None, **about))
        given = len(self.default.consultation.recommendations) if self.default.consultation else 0
        for hedge in (each for each in memo.hedges if each.advice and each.advice > given):
            self.work.notice_sets.append(
                notice_set(self.now, "no-such-advice", self.case, entry=hedge.entry, number=hedge.advice)
            )

    def _say_what_is_on_offer(self) -> None:
        """This workflow auctions no account that is offered for porting, and the fund ports none that is named here."""
        known, held = self.state.known, self.state.held
        accounts = tuple(sorted({portfolio.account for portfolio in held if portfolio.account}))
        hedges = tuple(sorted(entry for portfolio in held for entry in portfolio.hedges))
        told = known.told or OnOffer(default=self.case)
        final = told.final or (
            bool(known.accounts) and self.default.memo.stage in ("open-loss", "cooling-off", "closed")
        )
        memo = OnOffer(default=self.case, accounts=accounts, hedges=hedges, heard=known.offers, final=final)
        if memo != told:
            reopens = self.state.concluded and bool(self.state.unsold)
            self.tell(fund_workflow(self.fund_id), memo.but(reopens=reopens))
            self.change(known=known.but(told=memo), concluded=self.state.concluded and not reopens)

    def _tell_auctions(self, memo: Content) -> None:
        for portfolio in self.state.unsold:
            self.tell(auction_workflow(self.fund_id, self.default.member, portfolio.id), memo)
