"""The Default workflow: one suspended member, from the report to the close."""

import asyncio
from collections.abc import Callable, Sequence
from datetime import datetime

from temporalio import workflow
from temporalio.common import RawValue

with workflow.unsafe.imports_passed_through():
    from rulebook.calendar import spoken
    from rulebook.fund.defaults import Conclusion, Sale
    from rulebook.instructions import Portfolio
    from rulebook.messages import Message
    from rulebook.model import RuleError
    from rulebook.procedure import default as procedure
    from rulebook.procedure.auction import open_auction
    from rulebook.procedure.bulletins import Alarm, Bulletin
    from rulebook.procedure.default import Default, Phase
    from workflows.calling import tell, uncancellable
    from workflows.clerk import MOST_IN_A_BATCH, Clerk
    from workflows.display import Display, attributes, headline, summary
    from workflows.mailroom import Delivery, Mailroom, Unreadable
    from workflows.protocol import BULLETIN, CONCLUSION, AuctionRun, Memory, auction_workflow, fund_workflow


@workflow.defn(name="Default")
class DefaultWorkflow:
    """Money is the fund's to book, so suspension and charges are approved there, and reported here by bulletin."""

    @workflow.init
    def __init__(self, default: Default) -> None:
        self.default = default
        self.display = Display(default.fund, default.drill, default.member)
        self.mail = Mailroom({BULLETIN: Bulletin})
        self.clerk = Clerk(default.fund, self.display, Memory())
        self.auctions: list[workflow.ChildWorkflowHandle[object, Sale]] = []
        self.recorded: object = None

    @workflow.run
    @uncancellable
    async def run(self, default: Default) -> str:
        if not await self.suspend():
            return await self.close("withdrawn")
        await self.consult_the_committee()
        await self.hold_auctions()
        await self.determine_the_loss()
        await self.charge_priority_then_proportionate()
        await self.cool_off()
        return await self.close("closed")

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.mail.deliver(name, arguments)

    async def suspend(self) -> bool:
        await self.stay_in("suspension", until=lambda: self.stage != "reported")
        return self.stage != "withdrawn"

    async def consult_the_committee(self) -> None:
        self.default, invitation = procedure.convene(self.default)
        self.clerk.circulars.append(invitation)
        await self.stay_in("consultation", until=lambda: self.default.decision is not None)

    async def hold_auctions(self) -> None:
        assert self.default.decision
        self.auctions = list(await asyncio.gather(*map(self.open_auction, self.default.decision.portfolios)))
        if self.auctions:
            await self.stay_in("auction", until=lambda: all(auction.done() for auction in self.auctions))
        conclusion = Conclusion(default=self.default.member, sales=tuple(auction.result() for auction in self.auctions))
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
        return self.default.news.stage

    def now(self, real: datetime | None = None) -> datetime:
        """After the auctions a drill's clock is no longer sent here, and the last bulletin gives the time."""
        news = self.default.news
        if self.default.drill and news.clock is None:
            return news.at
        return max(news.at, self.default.clock.read(real or workflow.now()))

    async def stay_in(self, phase: Phase, until: Callable[[], bool]) -> None:
        """Answer messages until the phase is over. The next phase records how it ended."""
        while not until():
            self.default = self.default.entering(phase, self.now())
            alarms = self.alarms()
            await self.record()
            await self.mail.wait(self.default.clock, alarms, until)
            await self.mail.settle_times(self.default.clock, self.deadline)
            await self.read_mail(until)
        self.mail.set_timers(self.default.clock, ())

    @property
    def deadline(self) -> datetime | None:
        consultation = self.default.consultation
        return consultation.deadline if consultation and not consultation.over else None

    def alarms(self) -> list[Alarm]:
        ahead = self.deadline and self.deadline > self.now()
        return [Alarm(at=self.deadline, what="The committee's time to advise")] if self.deadline and ahead else []

    async def read_mail(self, until: Callable[[], bool]) -> None:
        queue = self.mail.queue
        while queue and not until() and len(self.clerk.receipts) < MOST_IN_A_BATCH:
            await self.read(queue.popleft())
            if queue and self.mail.in_doubt(queue[0], self.default.clock, self.deadline):
                break

    async def read(self, delivery: Delivery) -> None:
        content, now = delivery.content, self.now(delivery.arrived)
        if isinstance(content, Unreadable):
            self.clerk.receipts.append(content.refusal(now))
        elif isinstance(content, Bulletin):
            self.default = procedure.hear(self.default, content)
            running = [auction.id for auction in self.auctions if not auction.done()]
            await asyncio.gather(*(tell(id_, BULLETIN, content, self.display) for id_ in running))
        elif isinstance(content, Message) and self.clerk.is_new(content, now):
            try:
                self.default, answer = procedure.obey(self.default, content, now)
                self.clerk.answer(content, answer)
            except RuleError as error:
                self.clerk.refuse(content, now, error)

    async def open_auction(self, portfolio: Portfolio) -> workflow.ChildWorkflowHandle[object, Sale]:
        default, began = self.default, self.default.phases["auction"]
        assert default.decision
        auction = open_auction(
            default.fund, default.decision, portfolio, default.rules, default.clock, default.news.risk_margins, began
        )
        return await workflow.start_child_workflow(
            "Auction",
            AuctionRun(auction=auction, memory=Memory(run_events=default.run_events)),
            id=auction_workflow(default.fund, default.member, portfolio.id),
            result_type=Sale,
            static_summary=summary(f"Auction of portfolio {portfolio.id} of {default.member}", default.drill),
            search_attributes=attributes(default.fund, "bidding", default.member),
        )

    async def record(self, last: bool = False) -> None:
        """Write only what is news. A bulletin often just moves a drill's clock."""
        default, awaited = self.default, self.default.awaited(self.now())
        began = {phase.capitalize(): f"from {spoken(at)}" for phase, at in default.phases.items()}
        self.display.show(default.phase, {"Awaiting": awaited} | began)
        standing = default.phase, awaited, default.consultation
        if last or self.clerk.receipts or standing != self.recorded:
            self.recorded = standing
            await self.clerk.record(headline(default.phase, awaited), default=default, last=last)
