"""The first release's CoolingOff workflow."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

from rulebook.procedure.bulletins import PeriodBulletin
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
        self.fund, self.news = run.fund, run.news
        self.display = Display(run.fund, run.news.clock.is_drill)
        self.mail = Inbox(Run(fund=run.fund, drill=run.news.clock.is_drill, step=0), {BULLETIN: PeriodBulletin})
        self.recorder = Recorder(run.fund, self.display, Memory())

    async def run(self) -> str:
        while not self.news.over:
            self.show()
            await self.mail.wait(self.news.clock, self.news.alarms)
            await self.read_mail()
            await self.wake_the_fund()
        self.mail.set_timers(self.news.clock, ())
        self.display.show("closed", {"Period": f"{self.news.first_day} through {self.news.last_day}"})
        await self.recorder.record("Record: closed", last=True)
        return f"The cooling-off period from {self.news.first_day} is over."

    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.mail.deliver(name, arguments)

    async def read_mail(self) -> None:
        now = self.news.clock.read(workflow.now())
        self.news = await self.recorder.latest_news(self.mail, self.news, now)

    async def wake_the_fund(self) -> None:
        now = self.news.clock.read(workflow.now())
        if due := [alarm for alarm in self.news.alarms if alarm.at <= now]:
            self.news = self.news.but(alarms=self.news.alarms[len(due) :])
            await tell(fund_workflow(self.fund), WAKE, due[-1], self.display)

    def show(self) -> None:
        news = self.news
        days = (news.last_day - news.first_day).days
        lines = {
            "Period": f"{news.first_day} through {news.last_day} (day {days}), and never past {news.latest_day}",
            "Held open for the first loss of": listed(news.holding_open),
            "Awaiting": "; ".join(f"{alarm.what}, {spoken(alarm.at)}" for alarm in news.alarms),
        }
        self.display.show("cooling-off", lines)
