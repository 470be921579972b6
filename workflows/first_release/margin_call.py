"""The first release's MarginCall workflow."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

from rulebook.fund.margin_calls import subject
from rulebook.procedure.margin_call import CallMemo
from rulebook.words import dollars, spoken
from workflows.display import Display
from workflows.first_release.calling import tell
from workflows.first_release.inbox import Inbox
from workflows.first_release.protocol import BULLETIN, WAKE, CallRun, Memory
from workflows.first_release.recorder import Recorder
from workflows.protocol import Run, fund_workflow


class FirstReleaseMarginCall:
    """Keeps the timer. Payments go to the fund, which decides by Temporal's timestamps whether they were in time."""

    def __init__(self, run: CallRun) -> None:
        self.fund, self.memo = run.fund, run.memo
        self.display = Display(run.fund, run.memo.clock.is_drill)
        successor = Run(fund=run.fund, drill=run.memo.clock.is_drill, step=0, member=run.memo.call.member)
        self.mail = Inbox(successor, {BULLETIN: CallMemo})
        self.recorder = Recorder(run.fund, self.display, Memory())

    async def run(self) -> str:
        await self.await_payment()
        await self.await_decision()
        self.show("closed", "")
        await self.recorder.record("Record: closed", last=True)
        return f"Margin call {self.memo.call.number} on {self.memo.call.member} is closed: {self.memo.call.closed}."

    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.mail.deliver(name, arguments)

    async def await_payment(self) -> None:
        while self.memo.call.standing == "open":
            self.show("margin-call", f"Payment from {self.memo.call.member}, by {spoken(self.memo.call.due)}")
            await self.hear_from_the_fund()
            alarms = self.memo.alarms
            if alarms and alarms[0].at <= self.memo.clock.read(workflow.now()):
                self.memo = self.memo.but(alarms=())
                await tell(fund_workflow(self.fund), WAKE, alarms[0], self.display)
        self.mail.set_timers(self.memo.clock, ())

    async def await_decision(self) -> None:
        """A missed call stays open until the member is suspended, pays late, or has the call cancelled."""
        while not self.memo.call.closed:
            proposal = self.memo.suspension
            self.show("missed", f"Approval of {proposal}" if proposal else "Payment, cancellation or a suspension")
            await self.hear_from_the_fund()

    async def hear_from_the_fund(self) -> None:
        await self.mail.wait(self.memo.clock, self.memo.alarms)
        now = self.memo.clock.read(workflow.now())
        self.memo = await self.recorder.latest_memo(self.mail, self.memo, now)

    def show(self, phase: str, awaiting: str) -> None:
        call = self.memo.call
        lines = {
            "Call": f"{dollars(call.amount)} from {call.member}, as {subject(call)}",
            "Due": spoken(call.due),
            "Paid": dollars(call.paid),
            "Outcome": call.closed or "",
            "Awaiting": awaiting,
        }
        self.display.show(phase, lines)
