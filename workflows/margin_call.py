"""The Margin call workflow: one call for intraday margin or a required deposit, and its hour."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

with workflow.unsafe.imports_passed_through():
    from rulebook.fund.margin_calls import subject
    from rulebook.procedure.margin_call import CallBulletin
    from rulebook.words import dollars, spoken
    from workflows.calling import tell, uncancellable
    from workflows.clerk import Clerk
    from workflows.display import Display
    from workflows.mailroom import Mailroom
    from workflows.protocol import BULLETIN, WAKE, CallRun, Memory, fund_workflow


@workflow.defn(name="MarginCall")
class MarginCallWorkflow:
    """Keeps the timer. Payments go to the fund, which decides by Temporal's timestamps whether they were in time."""

    @workflow.init
    def __init__(self, run: CallRun) -> None:
        self.fund, self.news = run.fund, run.news
        self.display = Display(run.fund, run.news.clock.is_drill)
        self.mail = Mailroom({BULLETIN: CallBulletin})
        self.clerk = Clerk(run.fund, self.display, Memory())

    @workflow.run
    @uncancellable
    async def run(self, run: CallRun) -> str:
        await self.await_payment()
        await self.await_decision()
        self.show("closed", "")
        await self.clerk.record("Record: closed", last=True)
        return f"Margin call {self.news.call.number} on {self.news.call.member} is closed: {self.news.call.closed}."

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.mail.deliver(name, arguments)

    async def await_payment(self) -> None:
        while self.news.call.standing == "open":
            self.show("margin-call", f"Payment from {self.news.call.member}, by {spoken(self.news.call.due)}")
            await self.hear_from_the_fund()
            alarms = self.news.alarms
            if alarms and alarms[0].at <= self.news.clock.read(workflow.now()):
                self.news = self.news.but(alarms=())
                await tell(fund_workflow(self.fund), WAKE, alarms[0], self.display)
        self.mail.set_timers(self.news.clock, ())

    async def await_decision(self) -> None:
        """A missed call stays open until the member is suspended, pays late, or has the call cancelled."""
        while not self.news.call.closed:
            proposal = self.news.suspension
            self.show("missed", f"Approval of {proposal}" if proposal else "Payment, cancellation or a suspension")
            await self.hear_from_the_fund()

    async def hear_from_the_fund(self) -> None:
        await self.mail.wait(self.news.clock, self.news.alarms)
        now = self.news.clock.read(workflow.now())
        self.news = await self.clerk.latest_news(self.mail, self.news, now)

    def show(self, phase: str, awaiting: str) -> None:
        call = self.news.call
        lines = {
            "Call": f"{dollars(call.amount)} from {call.member}, as {subject(call)}",
            "Due": spoken(call.due),
            "Paid": dollars(call.paid),
            "Outcome": call.closed or "",
            "Awaiting": awaiting,
        }
        self.display.show(phase, lines)
