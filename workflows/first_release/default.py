"""The first release's Default workflow."""

import asyncio
from collections.abc import Callable, Sequence
from datetime import datetime

from temporalio import workflow
from temporalio.common import RawValue

from rulebook.facts import RuleError
from rulebook.fund.defaults import Conclusion, Sale
from rulebook.instructions import Portfolio
from rulebook.messages import Message
from rulebook.procedure import default as procedure
from rulebook.procedure.arrivals import Unreadable
from rulebook.procedure.auction import open_auction
from rulebook.procedure.default import Phase
from rulebook.procedure.memos import Alarm, DefaultMemo
from rulebook.words import spoken
from workflows.display import Display, attributes, summary
from workflows.first_release.calling import headline, tell
from workflows.first_release.inbox import Delivery, Inbox
from workflows.first_release.protocol import BULLETIN, CONCLUSION, SALE, AuctionRun, DefaultRun
from workflows.first_release.recorder import MOST_IN_A_BATCH, Recorder
from workflows.protocol import Run, auction_workflow, fund_workflow


class FirstReleaseDefault:
    """Money is the fund's to book, so suspension and charges are approved there, and reported here by bulletin."""

    def __init__(self, run: DefaultRun) -> None:
        self.argument = run
        self.default, self.sales = run.default, dict(run.sales)
        self.display = Display(self.default.fund, self.default.drill, self.default.member)
        successor = Run(fund=self.default.fund, drill=self.default.drill, step=0, member=self.default.member)
        self.mail = Inbox(successor, {BULLETIN: DefaultMemo, SALE: Sale}, run.memory.mail)
        self.recorder = Recorder(self.default.fund, self.display, run.memory)
        self.recorded: object = None

    async def run(self) -> str:
        """A run that continues an earlier one passes straight through the steps that are done."""
        run = self.argument
        if not await self.suspend():
            return await self.close("withdrawn")
        await self.consult_the_committee()
        await self.hold_auctions(opened=run.default.decision is not None)
        await self.determine_the_loss()
        await self.charge_priority_then_proportionate()
        await self.cool_off()
        return await self.close("closed")

    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.mail.deliver(name, arguments)

    async def suspend(self) -> bool:
        await self.stay_in("suspension", until=lambda: self.stage != "reported")
        return self.stage != "withdrawn"

    async def consult_the_committee(self) -> None:
        if self.default.consultation is None:
            self.default, invitation = procedure.convene(self.default)
            self.recorder.notice_sets.append(invitation)
        await self.stay_in("consultation", until=lambda: self.default.decision is not None)

    async def hold_auctions(self, opened: bool) -> None:
        if opened and self.default.phase != "auction":
            return
        if not opened:
            await asyncio.gather(*map(self.open_auction, self.unsold))
        await self.stay_in("auction", until=lambda: not self.unsold)
        conclusion = Conclusion(default=self.default.member, sales=tuple(self.sales[id_] for id_ in sorted(self.sales)))
        await tell(fund_workflow(self.default.fund), CONCLUSION, conclusion, self.display)

    async def determine_the_loss(self) -> None:
        await self.stay_in("loss", until=lambda: self.stage != "suspended")

    async def charge_priority_then_proportionate(self) -> None:
        """The fund books both layers as one approved entry. If the charge is rejected, the loss is awaited again."""
        while self.stage in ("suspended", "charging"):
            await self.stay_in("charge", until=lambda: self.stage != "charging")
            await self.determine_the_loss()

    async def cool_off(self) -> None:
        """If the charge is reversed meanwhile, the loss is awaited again."""
        while self.stage != "closed":
            await self.stay_in("cooling-off", until=lambda: self.stage != "cooling-off")
            await self.determine_the_loss()
            await self.charge_priority_then_proportionate()

    async def close(self, phase: Phase) -> str:
        self.default = self.default.entering(phase, self.now())
        await self.record(last=True)
        while self.mail.queue:
            await self.read_mail(until=bool)
            await self.record(last=True)
        return f"The default of {self.default.member} is {phase}."

    @property
    def stage(self) -> str:
        return self.default.memo.stage

    @property
    def unsold(self) -> list[Portfolio]:
        """The portfolios whose auctions have not ended."""
        offered = self.default.decision.portfolios if self.default.decision else ()
        return [portfolio for portfolio in offered if portfolio.id not in self.sales]

    def auction_id(self, portfolio: Portfolio) -> str:
        return auction_workflow(self.default.fund, self.default.member, portfolio.id)

    def now(self, real: datetime | None = None) -> datetime:
        """After the auctions a drill's clock is no longer sent here, and the last bulletin gives the time."""
        memo = self.default.memo
        if self.default.drill and memo.clock is None:
            return memo.at
        return max(memo.at, self.default.clock.read(real or workflow.now()))

    async def stay_in(self, phase: Phase, until: Callable[[], bool]) -> None:
        """Answer messages until the phase is over. The next phase records how it ended."""
        while not until():
            self.default = self.default.entering(phase, self.now())
            alarms, answered = self.alarms(), bool(self.recorder.receipts)
            await self.record()
            if answered and self.recorder.run_is_long:
                await self.continue_as_new()
            await self.mail.wait(self.default.clock, alarms)
            await self.mail.settle_times(self.default.clock, self.deadline)
            await self.read_mail(until)
        self.mail.set_timers(self.default.clock, ())

    async def continue_as_new(self) -> None:
        """Only a flood of messages makes a default's run long, and it must not be able to end the default."""
        if memory := await self.recorder.close_run(self.mail, self.default.clock, self.deadline):
            workflow.continue_as_new(DefaultRun(default=self.default, sales=self.sales, memory=memory))

    @property
    def deadline(self) -> datetime | None:
        consultation = self.default.consultation
        return consultation.deadline if consultation and not consultation.over else None

    def alarms(self) -> list[Alarm]:
        ahead = self.deadline and self.deadline > self.now()
        return [Alarm(at=self.deadline, what="The committee's time to advise")] if self.deadline and ahead else []

    async def read_mail(self, until: Callable[[], bool]) -> None:
        queue = self.mail.queue
        while queue and not until() and len(self.recorder.receipts) < MOST_IN_A_BATCH:
            await self.read(queue.popleft())
            if queue and self.mail.in_doubt(queue[0], self.default.clock, self.deadline):
                break

    async def read(self, delivery: Delivery) -> None:
        content, now = delivery.content, self.now(delivery.arrived)
        if isinstance(content, Unreadable):
            self.recorder.receipts.append(content.refusal(now))
        elif isinstance(content, DefaultMemo):
            self.default = procedure.hear(self.default, content)
            await asyncio.gather(*(tell(self.auction_id(p), BULLETIN, content, self.display) for p in self.unsold))
        elif isinstance(content, Sale):
            self.sales[content.stake.portfolio] = content
        elif isinstance(content, Message) and self.recorder.is_new(content, now):
            try:
                self.default, answer = procedure.obey(self.default, content, now)
                self.recorder.answer(content, answer)
            except RuleError as error:
                self.recorder.refuse(content, now, error.why)

    async def open_auction(self, portfolio: Portfolio) -> None:
        default, began = self.default, self.default.phases["auction"]
        assert default.decision
        auction = open_auction(
            default.fund, default.decision, portfolio, default.rules, default.clock, default.memo.risk_margins, began
        )
        await workflow.start_child_workflow(
            "Auction",
            AuctionRun(auction=auction, report_to=workflow.info().workflow_id, memory=self.recorder.fresh_memory),
            id=self.auction_id(portfolio),
            parent_close_policy=workflow.ParentClosePolicy.ABANDON,  # it outlives a continue-as-new
            static_summary=summary(f"Auction of portfolio {portfolio.id} of {default.member}", default.drill),
            search_attributes=attributes(default.fund, "bidding", default.member),
        )

    async def record(self, last: bool = False) -> None:
        """Write only what is news. A bulletin often just moves a drill's clock."""
        default, awaited = self.default, self.default.awaited(self.now())
        began = {phase.capitalize(): f"from {spoken(at)}" for phase, at in default.phases.items()}
        self.display.show(default.phase, {"Awaiting": str(awaited)} | began)
        standing = default.phase, awaited, default.consultation
        if last or self.recorder.receipts or standing != self.recorded:
            self.recorded = standing
            await self.recorder.record(headline(default.phase, str(awaited)), default=default, last=last)
