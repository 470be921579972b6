"""The first release's Fund workflow."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

from rulebook.fund.deadlines import deadlines
from rulebook.fund.defaults import Conclusion
from rulebook.fund.state import Fund
from rulebook.instructions import RecordPayment
from rulebook.messages import Message
from rulebook.procedure.arrivals import Unreadable
from rulebook.procedure.memos import Alarm
from rulebook.words import listed, spoken
from workflows.display import Display
from workflows.first_release import calculations
from workflows.first_release.calling import call
from workflows.first_release.children import Children
from workflows.first_release.inbox import Inbox
from workflows.first_release.protocol import CONCLUSION, WAKE, FundRun
from workflows.first_release.recorder import MOST_IN_A_BATCH, Recorder
from workflows.first_release.recording import EntriesRequest, Recording
from workflows.first_release.turns import Letter, Result, Turn, entries_needed
from workflows.protocol import Run


class FirstReleaseFund:
    """Takes one turn at a time, so that defaults running side by side cannot spend the same room twice."""

    fund: Fund

    def __init__(self, run: FundRun) -> None:
        self.argument = run
        start = run.fund or run.opening
        assert start is not None
        drill = start.clock.is_drill if isinstance(start, Fund) else start.drill_at is not None
        self.display = Display(start.id, drill)
        self.mail = Inbox(
            Run(fund=start.id, drill=drill, step=0, run_events=run.memory.run_events),
            {CONCLUSION: Conclusion, WAKE: Alarm},
            run.memory.mail,
        )
        self.recorder = Recorder(start.id, self.display, run.memory)
        self.children = Children(run.told, self.display, self.recorder.fresh_memory)

    async def run(self) -> str:
        run = self.argument
        await self.open_or_resume(run)
        while True:
            await self.wait_for_work()
            await self.take_turn()
            if self.recorder.run_is_long:
                await self.continue_as_new()

    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.mail.deliver(name, arguments)

    async def open_or_resume(self, run: FundRun) -> None:
        if run.fund:
            self.fund = run.fund
            self.children.remember(self.fund)
        elif run.opening:
            request = calculations.OpeningRequest(opening=run.opening, at=workflow.now())
            result = await call(calculations.open_fund, request, "Take in the members' contributions")
            self.fund = result.fund
            await self.adopt(result)

    async def wait_for_work(self) -> None:
        """The timers of a period and of a margin call are their own workflows', which wake the fund."""
        self.show()
        due = deadlines(self.fund)
        own = (deadline for deadline in due if not (deadline.of_period or deadline.of_margin_call))
        alarms = [Alarm(at=deadline.at, what=deadline.what) for deadline in own]
        await self.mail.wait(self.fund.clock, alarms)
        await self.mail.settle_times(self.fund.clock, due[0].at if due else None)

    async def take_turn(self) -> None:
        letters = self.next_letters()
        until = None if self.mail.queue else workflow.now()
        messages = [letter.message for letter in letters if letter.message]
        keys = {
            message.key: self.recorder.keys[message.key] for message in messages if message.key in self.recorder.keys
        }
        turn = Turn(fund=self.fund, letters=tuple(letters), keys=keys, until=until)
        if numbers := entries_needed(self.fund, messages):
            request = EntriesRequest(fund=self.fund.id, numbers=tuple(numbers))
            turn = turn.but(earlier=await call(Recording.read_entries, request, "Read the entry to be reversed"))
        await self.adopt(await call(calculations.take_turn, turn, _describe(letters)))

    def next_letters(self) -> list[Letter]:
        """Payments come in hundreds and are small, so they share a turn. Anything else has one to itself."""
        letters: list[Letter] = []
        queue, clock, due = self.mail.queue, self.fund.clock, deadlines(self.fund)
        while queue and len(letters) + len(self.recorder.receipts) < MOST_IN_A_BATCH:
            content, arrived = queue[0].content, queue[0].arrived
            payment = isinstance(content, Message) and isinstance(content.instruction, RecordPayment)
            if (letters and not payment) or self.mail.in_doubt(queue[0], clock, due[0].at if due else None):
                break
            queue.popleft()
            if isinstance(content, Unreadable):
                self.recorder.receipts.append(content.refusal(max(self.fund.now, clock.read(arrived))))
            elif isinstance(content, Message):
                letters.append(Letter(arrived=arrived, message=content))
            else:
                letters.append(Letter(arrived=arrived, conclusion=content if isinstance(content, Conclusion) else None))
            if letters and not payment:
                break
        return letters

    async def adopt(self, result: Result) -> None:
        """Children hear the news before any sender gets its receipt, so its next message cannot overtake the news."""
        before, self.fund = self.fund, result.fund
        self.recorder.keys |= result.used_keys
        for key in result.released_keys:
            self.recorder.keys.pop(key, None)
        await self.children.inform(before, self.fund)
        await self.recorder.record("Write the books", result.output, state=self.fund, periods=result.periods)

    async def continue_as_new(self) -> None:
        """Timers follow from the fund's state, so the next run sets them again. Waiting mail goes with it."""
        due = deadlines(self.fund)
        if memory := await self.recorder.close_run(self.mail, self.fund.clock, due[0].at if due else None):
            workflow.continue_as_new(FundRun(fund=self.fund, told=self.children.told, memory=memory))

    def show(self) -> None:
        fund, due = self.fund, deadlines(self.fund)
        approvals = [f"{proposal.id}, from anyone but {proposal.by}" for proposal in fund.proposals.values()]
        calls = [f"{listed(list(call.owed))}, by {spoken(call.due)}" for call in fund.calls]
        lines = {
            "Drill clock": spoken(fund.now) if fund.clock.is_drill else "",
            "Defaults": listed([case.id for case in fund.cases.values() if case.clause]),
            "Cooling-off": f"{fund.period.first_day} through {fund.period.last_day}" if fund.period else "",
            "Approvals awaited": "; ".join(approvals[:10]),
            "Payments awaited": "; ".join(calls[:10]),
            "Next deadline": f"{due[0].what}, {spoken(due[0].at)}" if due else "none",
        }
        self.display.show("cooling-off" if fund.period else "open", lines)


def _describe(letters: Sequence[Letter]) -> str:
    if len(letters) > 1:
        return f"Book {len(letters)} payments"
    if letters and (message := letters[0].message):
        return f"{message.instruction.kind.replace('-', ' ').capitalize()}, from {message.by}"
    if letters and (conclusion := letters[0].conclusion):
        return f"Take in the auctions of {conclusion.default}"
    return "Meet the deadlines that have come"
