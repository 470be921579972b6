"""The first release's Auction workflow."""

from collections.abc import Callable, Sequence
from datetime import datetime

from temporalio import workflow
from temporalio.common import RawValue

from rulebook.approval import ProposalRecord
from rulebook.facts import RuleError
from rulebook.fund.defaults import Sale
from rulebook.instructions import Approve, ProposeOutcome, Reject, SubmitBids
from rulebook.messages import Message
from rulebook.money import ZERO
from rulebook.occ.auction import minimum_terms
from rulebook.procedure import auction as procedure
from rulebook.procedure import rounds
from rulebook.procedure.arrivals import Unreadable
from rulebook.procedure.memos import Alarm, DefaultMemo
from rulebook.words import spoken
from workflows.display import Display
from workflows.first_release import calculations
from workflows.first_release.calling import call, headline, tell
from workflows.first_release.inbox import Delivery, Inbox
from workflows.first_release.protocol import BULLETIN, SALE, AuctionRun
from workflows.first_release.recorder import MOST_IN_A_BATCH, Recorder
from workflows.protocol import Run


class FirstReleaseAuction:
    def __init__(self, run: AuctionRun) -> None:
        self.argument = run
        self.auction = auction = run.auction
        self.report_to = run.report_to
        self.display = Display(auction.fund, auction.clock.is_drill, auction.default)
        successor = Run(fund=auction.fund, drill=auction.clock.is_drill, step=0, member=auction.default)
        self.mail = Inbox(successor, {BULLETIN: DefaultMemo}, run.memory.mail)
        self.recorder = Recorder(auction.fund, self.display, run.memory)
        self.terms = minimum_terms(auction.round.risk_margins, auction.rules)
        self.unrecorded: dict[int, rounds.Round] = {}

    async def run(self) -> str:
        run = self.argument
        if not run.memory.batches:  # not a continued run
            await self.state_terms(self.auction.round.opens_at)
        while self.auction.phase != "closed":
            await self.take_bids()
            await self.await_the_outcome()
            await self.offer_the_rest()
        await self.settle()
        return await self.close()

    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.mail.deliver(name, arguments)

    async def state_terms(self, at: datetime, reissued: bool = False) -> None:
        current, rules = self.auction.round, self.auction.rules
        self.terms = minimum_terms(current.risk_margins, rules)
        request = rounds.TermsRequest(round=current.but(bids={}), rules=rules, at=at, reissued=reissued)
        what = f"Work out each participant's terms for round {current.number}"
        self.recorder.notice_sets.append(await call(calculations.state_terms, request, what))

    async def take_bids(self) -> None:
        """A bid counts if Temporal received it before the close, however long after that a worker sees it."""
        if self.auction.phase != "bidding":
            return
        close = Alarm(at=self.auction.round.closes_at, what=f"Bidding in round {self.auction.round.number} closes")
        await self.serve(until=lambda: self.has_come(close.at), close=close)
        self.mail.set_timers(self.auction.clock, ())
        self.auction = self.auction.but(phase="decision")
        await self.clear()

    async def await_the_outcome(self) -> None:
        await self.serve(until=lambda: self.auction.round.outcome is not None)

    async def offer_the_rest(self) -> None:
        last = self.unrecorded[self.auction.round.number] = self.auction.round
        assert last.decided_at
        self.recorder.notice_sets.append(rounds.result_notices(last, self.auction.participants, last.decided_at))
        self.auction = procedure.go_on(self.auction)
        if self.auction.phase == "bidding":
            await self.state_terms(last.decided_at)

    async def settle(self) -> None:
        auction, last = self.auction, self.auction.round
        assert last.decision and last.decided_at
        request = calculations.SettlementRequest(portfolio=auction.portfolio, held=auction.held, rules=auction.rules)
        settlement = await call(calculations.settle_auction, request, "Work out who is at risk, and in what order")
        self.auction = auction.but(settlement=settlement)
        self.recorder.notice_sets.append(rounds.at_risk_notices(auction.default, settlement, last.decided_at))
        await self.record(last=True)
        cost = last.decision.close_out_cost or ZERO
        sale = Sale(stake=settlement.stake, proceeds=settlement.proceeds, close_out_cost=cost)
        await tell(self.report_to, SALE, sale, self.display)

    async def close(self) -> str:
        while self.mail.queue:
            await self.read(self.mail.queue.popleft())
            if self.recorder.receipts and (not self.mail.queue or len(self.recorder.receipts) >= MOST_IN_A_BATCH):
                await self.record(last=True)
        return f"The auction of portfolio {self.auction.portfolio.id} is over."

    async def clear(self) -> None:
        current = self.auction.round
        request = rounds.ClearingRequest(bids=current.bids, rules=self.auction.rules)
        clearing = await call(calculations.clear_round, request, f"Clear round {current.number}")
        self.auction = self.auction.but(round=current.but(clearing=clearing))
        self.unrecorded[current.number] = self.auction.round

    def has_come(self, moment: datetime) -> bool:
        """Whether that time has come, with no mail left that may have beaten it."""
        clock, queue = self.auction.clock, self.mail.queue
        if queue and self.mail.in_doubt(queue[0], clock, moment):
            return False
        return clock.read(queue[0].arrived if queue else workflow.now()) >= moment

    async def serve(self, until: Callable[[], bool], close: Alarm | None = None) -> None:
        """Answer messages, as many as have come in one write. The next step records the last of them."""
        deadline, queue = close.at if close else None, self.mail.queue
        while not until():
            answered = bool(self.recorder.receipts)
            await self.record()
            if answered and self.recorder.run_is_long:
                await self.continue_as_new(deadline)
            await self.mail.wait(self.auction.clock, [close] if close else [])
            await self.mail.settle_times(self.auction.clock, deadline)
            while queue and not until() and len(self.recorder.receipts) < MOST_IN_A_BATCH:
                if self.mail.in_doubt(queue[0], self.auction.clock, deadline):
                    break
                await self.read(queue.popleft())

    async def continue_as_new(self, deadline: datetime | None) -> None:
        if memory := await self.recorder.close_run(self.mail, self.auction.clock, deadline):
            workflow.continue_as_new(AuctionRun(auction=self.auction, report_to=self.report_to, memory=memory))

    async def read(self, delivery: Delivery) -> None:
        content = delivery.content
        now = max(self.auction.round.opens_at, self.auction.clock.read(delivery.arrived))
        if isinstance(content, Unreadable):
            self.recorder.receipts.append(content.refusal(now))
        elif isinstance(content, DefaultMemo):
            await self.hear(content)
        elif isinstance(content, Message) and self.recorder.is_new(content, now):
            try:
                await self.obey(content, now)
            except RuleError as error:
                self.recorder.refuse(content, now, error.why)

    async def hear(self, memo: DefaultMemo) -> None:
        """Take in the drill's clock, and drop whoever is no longer a member in good standing."""
        if memo.clock is None:
            return
        before = self.auction
        self.auction = procedure.without_leavers(before.but(clock=memo.clock), memo.risk_margins)
        if self.auction.round.risk_margins != before.round.risk_margins:
            await self.state_terms(memo.at, reissued=True)
        elif self.auction.round.struck != before.round.struck:
            if self.auction.pending:
                self.auction, record = procedure.lapse(self.auction, self.auction.pending, memo.at)
                self.note(record)
            await self.clear()

    async def obey(self, message: Message, now: datetime) -> None:
        match instruction := message.instruction:
            case SubmitBids():
                self.auction, answer = procedure.submit(self.auction, message, self.terms, now)
                return self.recorder.answer(message, answer)
            case ProposeOutcome():
                self.auction, record = procedure.propose(self.auction, message, await self.verdict(instruction), now)
            case Approve():
                self.auction, record = procedure.approve(self.auction, instruction, message.by, now)
            case Reject():
                self.auction, record = procedure.reject(self.auction, instruction, message.by, now)
            case _:
                raise RuleError("not-for-an-auction")
        self.note(record)
        return self.recorder.answer(message, record.receipt(message, now))

    async def verdict(self, decision: ProposeOutcome) -> rounds.Verdict:
        procedure.check_proposal(self.auction, decision)
        request = rounds.DecisionRequest(bids=self.auction.round.bids, rules=self.auction.rules, decision=decision)
        return await call(calculations.work_out_decision, request, f"Work out the outcome of round {decision.round}")

    def note(self, record: ProposalRecord) -> None:
        """What was rejected or has lapsed can be proposed afresh."""
        self.recorder.proposals.append(record)
        if record.status in ("rejected", "lapsed"):
            self.recorder.keys.pop(record.proposal.key, None)

    async def record(self, last: bool = False) -> None:
        view = procedure.view(self.auction)
        bids = f"{len(view.bidders)} of {len(view.participants)} participants in round {view.round.number}"
        self.display.show(
            view.phase, {"Awaiting": str(view.awaited), "Bids from": bids, "Opened": spoken(view.round.opens_at)}
        )
        closed, self.unrecorded = tuple(self.unrecorded.values()), {}
        await self.recorder.record(headline(view.phase, str(view.awaited)), auction=view, rounds=closed, last=last)
