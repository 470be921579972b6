"""The fund's procedure: booking, and keeping its defaults, margin calls and cooling-off period informed."""

from collections.abc import Sequence
from datetime import datetime
from operator import attrgetter, is_not
from typing import Self

from rulebook.approval import Proposal
from rulebook.facts import RuleError, fact
from rulebook.fund import accounts, almanac, defaults, orders, resales, settlements, step, wires
from rulebook.fund.account_state import OnOffer
from rulebook.fund.books import Books
from rulebook.fund.deadlines import SYSTEM, advance, deadlines
from rulebook.fund.losses import ChargeDetail
from rulebook.fund.resorts import open_loss, tear_up
from rulebook.fund.state import Case, Fund, PeriodRecord
from rulebook.fund.upkeep_state import MarginCall
from rulebook.house import unless
from rulebook.instructions import Approve, ReportDefault
from rulebook.journal import Entry
from rulebook.last_resorts import TearUp
from rulebook.messages import Message, Receipt
from rulebook.notices import notice_set
from rulebook.occ.tear_up import Ending
from rulebook.occ.waterfall import Basis, Charge, down_to_priority
from rulebook.past import Past
from rulebook.permissions import Controls
from rulebook.procedure import milestones
from rulebook.procedure.addresses import (
    auction_workflow,
    default_workflow,
    margin_call_workflow,
    period_workflow,
    porting_workflow,
)
from rulebook.procedure.arrivals import AuctionMemo, Child, Content, Milestones, Retirement
from rulebook.procedure.base import Procedure, Progress, State, Work
from rulebook.procedure.default import Default
from rulebook.procedure.margin_call import call_memo
from rulebook.procedure.memos import Alarm, DefaultMemo, default_memo, period_memo
from rulebook.procedure.of_resorts import BOOK_LAST_RESORT
from rulebook.procedure.porting import accounts_memo, porting_memo
from rulebook.procedure.settlement import settlement_memos, unfinished
from rulebook.procedure.stages import Due, stage
from rulebook.revisions import Revision
from rulebook.signers import Roster

MOST_TIMERS = 5
"""Only the next few deadlines need a timer, since each one's step sets the timers afresh."""


class FundState(State):
    """While a charge's stages are due, it holds the charge's `basis`, and then the charge as it was `begun`.

    If a tear-up is part of that loss, it holds the `ending` too.
    """

    fund: Fund
    basis: Basis | None = unless(None)
    begun: Charge | None = unless(None)
    ending: Ending | None = unless(None)


@stage
def suspend_member(fund: "FundProcedure", _: Due) -> None:
    """Book the approved suspension and the defaulter's margin, and tell every member."""
    fund.answer_pending()


@stage
def tear_up_contracts(fund: "FundProcedure", _: Due) -> None:
    """Work out which contracts end, and what each account is owed. The charge that follows books it."""
    message = fund.state.pending
    assert isinstance(message, Message) and isinstance(message.instruction, Approve)
    instruction = fund.fund.proposals[message.instruction.proposal].instruction
    assert isinstance(instruction, TearUp)
    fund.change(ending=tear_up.work_out(Books(fund.fund, message.key, message.by, fund.past), instruction))


@stage
def charge_priority(fund: "FundProcedure", _: Due) -> None:
    """Rule 1106(e)(2)(C): what the defaulter cannot bear falls first on those who won too little in the auction."""
    assert fund.state.basis
    fund.change(basis=None, begun=down_to_priority(fund.state.basis))


@stage
def charge_proportionate(fund: "FundProcedure", _: Due) -> None:
    """Rule 1006(b): share what the priority charges left, and book both as one entry, since the cap spans both."""
    fund.answer_pending()
    fund.change(begun=None, ending=None)


@stage
def book_period_end(fund: "FundProcedure", _: Due) -> None:
    """Rule 1006(h): call the top-ups, let those who gave notice leave, and bar the period's defaults."""
    if fund.state.pending:  # a move of a drill's clock
        fund.answer_pending()
    else:
        fund.meet_deadlines()


class FundProcedure(Procedure[FundState]):
    """One step runs at a time, so that defaults running side by side cannot spend the same room twice."""

    _years_checked: object = None
    """The calendar and years that this step has found to be recorded, so that its next message need not look."""
    state_model = FundState

    def __init__(self, fund: str, state: FundState, work: Work, past: Past) -> None:
        super().__init__(fund, state, work, past)
        self._at_first = state.fund

    @classmethod
    def begin(cls, fund: str, first: step.Opening, real: datetime, work: Work, past: Past) -> Self:
        opened = step.open_fund(first, real)
        work.entries += opened.entries
        return cls(fund, FundState(real=real, fund=opened.fund), work, past)

    @property
    def fund(self) -> Fund:
        return self.state.fund

    @property
    def now(self) -> datetime:
        return self.fund.now

    @property
    def signers(self) -> Roster | None:
        return self.fund.signers

    @property
    def controls(self) -> Controls | None:
        return self.fund.controls

    def waiting(self, proposal: str) -> Proposal | None:
        return self.fund.proposals.get(proposal)

    def progress(self) -> Progress:
        """The timers of a period, a margin call and a porting window are their own workflows', which wake the fund."""
        fund = self.fund
        own = [due for due in deadlines(fund) if not (due.of_period or due.of_margin_call or due.of_porting)]
        alarms = tuple(Alarm(at=due.at, what=due.what) for due in own[:MOST_TIMERS])
        return Progress(phase="cooling-off" if fund.period else "open", clock=fund.clock, alarms=alarms)

    def awaited(self) -> list[Alarm]:
        return [Alarm(at=due.at, what=due.what) for due in deadlines(self.fund)]

    def meet_deadlines(self) -> None:
        books, now = self._books("", SYSTEM), self.fund.clock.read(self.state.real)
        if (years := (self.fund.rules.calendar, self.fund.now.year, now.year)) != self._years_checked:
            almanac.record(books, now)
            self._years_checked = years if books.fund is self.fund else None
        advance(books, now)
        if not self._stops_before(books):
            self._keep(books)

    def hear(self, memo: Content) -> None:
        """An alarm needs nothing more, since its deadline was met when its time came."""
        if isinstance(memo, defaults.Conclusion):
            defaults.conclude(books := self._books(f"auctions:{memo.default}", SYSTEM), memo)
            self._keep(books)
        elif isinstance(memo, OnOffer):
            accounts.hear_of_auctions(books := self._books(f"auctions:{memo.default}", SYSTEM), memo)
            self._keep(books)
        elif isinstance(memo, AuctionMemo):
            self._hear_from_auction(memo)

    def keys_for(self, message: Message) -> list[str]:
        wire = wires.told_by(self.fund, message.instruction)
        return [message.key, *(wire.marks(self.fund.day_of(self.now), self.fund.revision) if wire else ())]

    def obey(self, message: Message) -> Receipt | None:
        if self.state.retired:
            raise RuleError("retired", fund=self.fund_id)
        if self.fund.revision >= Revision.SLIPS_ARE_CAUGHT:
            wires.check_is_new(self.fund, self.past, message)
        answer = step.obey(books := self._books(message.key, message.by), message, self.state.real)
        if self._stops_before(books):
            return None
        self._keep(books)
        if self.fund.retired_at:
            self.retire(Retirement(retired_at=self.fund.retired_at))
        return answer

    def take_up(self, revision: Revision) -> None:
        changes = [fact(f"revision.{each}") for each in Revision if self.fund.revision < each <= revision]
        if self.state.inherited or self.state.revision > Revision.FIRST_RELEASE:  # a new fund has no earlier figures
            self.work.notice_sets.append(notice_set(self.now, "revision", None, revision=revision, changes=changes))
        if self.fund.revision < Revision.SLIPS_ARE_CAUGHT <= revision:
            earlier = self.past.entries(wires.KINDS, self.fund.counts.get("entry", 0))
            self.work.keys += wires.marks_of(earlier, self.fund, None).items()
        before = self.fund
        self.change(revision=revision, fund=before.but(revision=revision))
        if before.revision < Revision.OPEN_LOSS_IS_A_STATE <= revision and before.open_losses:
            self._take_up_open_losses()

    def _take_up_open_losses(self) -> None:
        open_loss.take_up(books := self._books("", SYSTEM))
        self.change(fund=books.fund)
        self.work.notice_sets += books.notice_sets
        for case in self._defaults(self.fund):
            if (memo := default_memo(self.fund, case)).stage == "open-loss":
                self.tell(self._address(case), memo)

    def retire(self, memo: Content) -> None:
        super().retire(memo)
        fund = self.fund
        running = [self._address(case) for case in self._defaults(fund) if _is_running(fund, case)]
        running += [period_workflow(fund.id, fund.period.id)] if fund.period else []
        running += [porting_workflow(fund.id, c.id) for c in fund.cases.values() if c.porting and not c.porting.over]
        running += [auction_workflow(fund.id, c.id, id_) for c in fund.cases.values() for id_ in unfinished(c)]
        for workflow in (*running, *(self._call_address(call) for call in fund.margin_calls if not call.closed)):
            self.tell(workflow, memo)

    def end_step(self) -> None:
        """Hundreds of margin calls can be open, so they are told once in a step, and not after each instruction."""
        before, fund = self._at_first, self.fund
        were_open = {self._call_address(call): call for call in before.margin_calls if not call.closed}
        others_changed = (before.clock, before.proposals) != (fund.clock, fund.proposals)
        for call in fund.margin_calls:
            if (was := were_open.pop(id_ := self._call_address(call), None)) is None:
                if not call.closed:
                    title = fact("workflow.margin-call", number=call.number, member=call.member)
                    child = Child(kind="MarginCall", id=id_, title=title, member=call.member)
                    self.tell(id_, call_memo(fund, call), child)
            elif (was != call or others_changed) and (memo := call_memo(fund, call)) != call_memo(before, was):
                self.tell(id_, memo)
        for id_ in were_open:  # it closed, and the fund has since forgotten it or opened it again
            self.tell(id_, Retirement(retired_at=fund.now))
        self._inform_portings(before)

    def _hear_from_auction(self, memo: AuctionMemo) -> None:
        case = self.fund.cases[memo.auction_of]
        if memo.reached and _is_running(self.fund, case):
            self.tell(self._address(case), Milestones(reached=memo.reached))
        books = self._books(f"auctions:{case.id}", SYSTEM)
        if memo.won:
            settlements.hear_of_winners(books, case.id, memo.won)
        if memo.stake:
            resales.restake(books, case.id, memo.stake)
        if memo.resale:
            resales.book(books, case.id, memo.resale)
        self._keep(books)

    def _books(self, key: str, by: str) -> Books:
        books = Books(self.fund, key, by, self.past, self.state.begun)
        books.ending = self.state.ending
        return books

    def _stops_before(self, draft: Books) -> bool:
        """Whether the draft passed a stage. If so it is thrown away, and that stage's own step does the work."""
        if self.in_stage or not self.has_stages:
            return False
        for record in draft.proposals:
            if record.status == "approved" and isinstance(report := record.proposal.instruction, ReportDefault):
                self.then(suspend_member, milestones.suspension(draft.fund, draft.fund.cases[report.member]))
        for entry in draft.entries:
            if entry.kind == "charge":
                detail = ChargeDetail.model_validate(entry.detail)
                self.change(basis=detail.basis)
                if detail.tear_up:
                    self.then(tear_up_contracts, milestones.tear_up(detail.tear_up.ending, entry.case))
                self.then(charge_priority, milestones.priority(detail.charge, entry.case))
                self.then(charge_proportionate, milestones.proportionate(detail.charge, entry.case))
            elif entry.kind in BOOK_LAST_RESORT:
                self.then(BOOK_LAST_RESORT[entry.kind], milestones.last_resort(draft.fund, entry))
        for period in draft.periods:
            if not period.annulled:
                top_ups, leaving = milestones.on_members(period.top_ups), period.terminated or None
                self.then(book_period_end, fact("stage.period-end", borne=top_ups, leaving=leaving))
        return bool(self.state.due)

    def _keep(self, books: Books) -> None:
        if books.unbooked:
            raise ArithmeticError("money was moved and not booked")
        before, work = self.fund, self.work
        self.change(fund=books.fund)
        if books.entries:
            if books.fund.revision >= Revision.SLIPS_ARE_CAUGHT:
                work.keys += wires.marks_of(books.entries, books.fund, self.past).items()
            work.keys += orders.marks_of(books.entries, self.past).items()
        work.entries += books.entries
        work.notice_sets += books.notice_sets
        work.proposals += books.proposals
        work.periods += books.periods
        work.keys += [(key, None) for key in books.released_keys]
        if books.fund.signers and books.fund.signers is not before.signers:
            for case in self._defaults(before):
                if _is_running(before, case):
                    self.tell(self._address(case), books.fund.signers)
        if _may_need_memos(before, books.fund):
            self._inform_defaults(before, books.entries)
            self._inform_period(before, books.periods)
            for default, portfolio, memo in settlement_memos(before, books.fund):
                self.tell(auction_workflow(self.fund_id, default, portfolio), memo)

    def _inform_defaults(self, before: Fund, entries: Sequence[Entry]) -> None:
        fund = self.fund
        for case in self._defaults(before):
            if case.id not in fund.cases:
                self.tell(self._address(case), DefaultMemo(at=fund.now, stage="withdrawn"))
        for case in self._defaults(fund):
            memo, id_ = default_memo(fund, case), self._address(case)
            if not (case.losses or case.auctions_are_final) and (
                changes := accounts_memo(before.cases.get(case.id), case)
            ):
                self.tell(id_, changes)
            if case.id not in before.cases:
                drill, rules = fund.clock.is_drill, fund.rules.auction
                first = Default(fund=fund.id, member=case.id, attempt=case.attempt, drill=drill, rules=rules, memo=memo)
                title = fact("workflow.default", member=case.id)
                first = first.but(signers=fund.signers)
                self.tell(id_, first, Child(kind="Default", id=id_, title=title, member=case.id))
            elif (old := default_memo(before, was := before.cases[case.id])).stage != "closed" and not was.closed:
                if self.has_stages and (reached := tuple(milestones.of_fund(fund, was, case, entries))):
                    self.tell(id_, Milestones(reached=reached, then=memo))
                elif old.but(at=memo.at) != memo:
                    self.tell(id_, memo)

    def _inform_portings(self, before: Fund) -> None:
        fund = self.fund
        for case in fund.cases.values():
            was, id_ = before.cases.get(case.id), porting_workflow(fund.id, case.id)
            if was and was.porting:
                changed = not was.porting.over and (was is not case or before.clock != fund.clock)
                if changed and (memo := porting_memo(fund, case)) != porting_memo(before, was):
                    self.tell(id_, memo)
            elif case.porting and not case.porting.over and not self.state.retired:
                child = Child(kind="Porting", id=id_, title=fact("workflow.porting", member=case.id), member=case.id)
                self.tell(id_, porting_memo(fund, case), child)

    def _inform_period(self, before: Fund, ended: Sequence[PeriodRecord]) -> None:
        fund, old, period = self.fund, before.period, self.fund.period
        if old and (period is None or period.id != old.id):
            last = period_memo(before, old).but(over=True, alarms=())
            if self.has_stages:  # it may have been held open since the last memo
                last = last.but(last_day=ended[0].last_day, annulled=ended[0].annulled)
            self.tell(period_workflow(fund.id, old.id), last)
        if period:
            id_, memo = period_workflow(fund.id, period.id), period_memo(fund, period)
            if old is None or old.id != period.id:
                title = fact("workflow.cooling-off", first_day=period.first_day)
                self.tell(id_, memo, Child(kind="CoolingOff", id=id_, title=title))
            elif memo != period_memo(before, old):
                self.tell(id_, memo)

    @staticmethod
    def _defaults(fund: Fund) -> list[Case]:
        return [case for case in fund.cases.values() if case.clause]

    def _address(self, case: Case) -> str:
        return default_workflow(self.fund_id, case.id, case.attempt)

    def _call_address(self, call: MarginCall) -> str:
        return margin_call_workflow(self.fund_id, call.member, call.number, call.reopened)


_IN_MEMOS = attrgetter("clock", "cases", "period", "proposals", "resorts")


def _is_running(fund: Fund, case: Case) -> bool:
    return not case.closed and default_memo(fund, case).stage != "closed"


def _may_need_memos(before: Fund, fund: Fund) -> bool:
    """A quick test that spares most payments the making of every memo."""
    if any(map(is_not, _IN_MEMOS(before), _IN_MEMOS(fund))):
        return True
    in_auction = any(case.stage == "suspended" or case.reselling for case in fund.cases.values())
    return before.rules is not fund.rules or (in_auction and before.members is not fund.members)
