"""The first release's CoolingOff workflow."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

from rulebook.procedure.memos import PeriodMemo
from rulebook.words import listed, spoken
from workflows.display import Display
from workflows.first_release.calling import tell
from workflows.first_release.inbox import Inbox
from workflows.first_release.protocol import BULLETIN, WAKE, Memory, PeriodRun
from workflows.first_release.recorder import Recorder
from workflows.protocol import Run, fund_workflow


class FirstReleaseCoolingOff:
    """Wakes the fund on time. The fund decides, by timestamps, what fell on which side of midnight."""

    def __init__(self, run: PeriodRun) -> None:
        self.fund, self.memo = run.fund, run.memo
        self.display = Display(run.fund, run.memo.clock.is_drill)
        self.mail = Inbox(Run(fund=run.fund, drill=run.memo.clock.is_drill, step=0), {BULLETIN: PeriodMemo})
        self.recorder = Recorder(run.fund, self.display, Memory())

    async def run(self) -> str:
        while not self.memo.over:
            self.show()
            await self.mail.wait(self.memo.clock, self.memo.alarms)
            await self.read_mail()
            await self.wake_the_fund()
        self.mail.set_timers(self.memo.clock, ())
        self.display.show("closed", {"Period": f"{self.memo.first_day} through {self.memo.last_day}"})
        await self.recorder.record("Record: closed", last=True)
        return f"The cooling-off period from {self.memo.first_day} is over."

    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.mail.deliver(name, arguments)

    async def read_mail(self) -> None:
        now = self.memo.clock.read(workflow.now())
        self.memo = await self.recorder.latest_memo(self.mail, self.memo, now)

    async def wake_the_fund(self) -> None:
        now = self.memo.clock.read(workflow.now())
        if due := [alarm for alarm in self.memo.alarms if alarm.at <= now]:
            self.memo = self.memo.but(alarms=self.memo.alarms[len(due) :])
            await tell(fund_workflow(self.fund), WAKE, due[-1], self.display)

    def show(self) -> None:
        memo = self.memo
        days = (memo.last_day - memo.first_day).days
        lines = {
            "Period": f"{memo.first_day} through {memo.last_day} (day {days}), and never past {memo.latest_day}",
            "Held open for the first loss of": listed(memo.holding_open),
            "Awaiting": "; ".join(f"{alarm.what}, {spoken(alarm.at)}" for alarm in memo.alarms),
        }
        self.display.show("cooling-off", lines)
