"""The three things of which every workflow's `run` is made: `goes_on`, `wait_while` and `do`.

Each `run` is one loop, and passes by whatever is not due. So a reversal, a late portfolio, a resumed workflow and a
new run can all enter the procedure at any line.

A workflow holds no state but the number and the digest of its last step, so nothing in it grows, and it can always
continue as new.

Instructions come by signal, because Temporal records a signal with no worker up and takes hundreds at once, where it
takes only ten updates. The handler only notes the signal. One loop does all the work, so no lock is needed.
"""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from typing import cast

from temporalio import workflow
from temporalio.common import RawValue, WorkflowIDReusePolicy
from temporalio.exceptions import WorkflowAlreadyStartedError

from activities.protocol import TAKE_STEP, TELL_PIECE, WAKE_UP, Head, PieceRequest, Run, StepRequest
from rulebook.clock import Clock
from rulebook.procedure.addresses import Kind
from rulebook.procedure.arrivals import Child
from rulebook.procedure.base import Progress
from rulebook.procedure.memos import Alarm
from rulebook.procedure.stages import Stage
from rulebook.revisions import Revision
from workflows.calling import RETRY, TIMEOUT
from workflows.display import FIRST_PHASES, Arrived, Display, attributes, summary
from workflows.timers import Timers

RUN_BYTES = 4 * 2**20
"""A run whose history is this large continues as new."""
_LONGEST_STEP = timedelta(minutes=30)
_STARTS_AT_ONCE = 50


class Steps:
    @workflow.init
    def __init__(self, run: Run) -> None:
        self._kind, self._run, self._number = cast(Kind, workflow.info().workflow_type), run, run.step
        self._display, self._timers, self._arrived = Display(run.fund, run.drill, run.member), Timers(), Arrived()
        self._progress = Progress(phase="", clock=Clock())
        self._through, self._unread, self._label, self._at_last_pass = 1, True, "", -1
        self._digest = run.follows
        self.member, self.details = run.member, dict[str, str]()

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self._unread = True
        self._arrived.note(name, arguments)
        if name != WAKE_UP:
            self._through = workflow.info().get_current_history_length()

    def goes_on(self) -> bool:
        """A last-moment message is still answered, since Temporal will not close a run over a new signal."""
        if self._progress.closed and not self._unread:
            self._timers.set(self._progress.clock, ())
            return False
        if self._number == self._at_last_pass:  # this fails the task, and the watchdog reports the workflow as stuck
            raise RuntimeError(f"{self._kind}.run has no line for {self._progress.due or self.phase}")
        self._at_last_pass = self._number
        return True

    @property
    def phase(self) -> str:
        return self._progress.phase

    async def wait_while(self, *phases: str) -> None:
        """Answer whatever arrives in these phases, until a stage is due. A new run first learns where it stands."""
        while not self._progress.due and (self._unread if self._progress.closed else self.phase in ("", *phases)):
            if self._number > self._run.step and self._run_is_long:
                after = {"step": self._number, "follows": self._digest, "after": workflow.info().run_id}
                after |= {"opening": None, "attachment": None, "resumption": None, "rescued": ()}
                workflow.continue_as_new(self._run.but(**after))
            rung = await self._wait()
            self._unread = False
            unprompted = f"The time has come: {rung.what}" if rung else "Go on reading" if self._number else "Begin"
            await self._take(TAKE_STEP, self._arrived.take() or unprompted)

    async def do(self, stage: Stage) -> None:
        """Run a stage's activity if the stage is due. If it is not, this pass of the procedure goes by it."""
        while self._progress.due == stage.__name__:
            await self._take(stage.__name__, self._label)

    async def _take(self, activity: str, label: str) -> None:
        self._number += 1
        head = await self._step(activity, label)
        self._unread, self._digest = self._unread or head.more, head.digest
        for piece in range(1, head.pieces):
            await self._tell(piece, head.pieces)
        for first in range(0, len(head.starts), _STARTS_AT_ONCE):
            await asyncio.gather(*map(self._start, head.starts[first : first + _STARTS_AT_ONCE]))
        self._progress = head.progress or self._progress.but(due=None)
        if head.progress:
            self.details, self._label = head.details, head.label
            self._timers.outlast_moves = head.revision >= Revision.STAGES_ARE_STEPS
            if not head.progress.due:
                self._display.show(head.progress.phase, head.details)

    @property
    def _run_is_long(self) -> bool:
        info = workflow.info()
        return (
            info.get_current_history_length() >= self._run.run_events
            or info.get_current_history_size() >= RUN_BYTES
            or info.is_continue_as_new_suggested()
        )

    async def _wait(self) -> Alarm | None:
        clock, alarms = self._progress.clock, self._progress.alarms
        while not (rung := next((alarm for alarm in alarms if alarm.at <= clock.read(workflow.now())), None)):
            self._timers.set(clock, alarms)
            if self._unread:
                break
            await workflow.wait_condition(lambda: self._unread or self._timers.rang(clock))
        return rung

    async def _step(self, activity: str, label: str) -> Head:
        """The heartbeat is how soon another worker takes over when this one dies."""
        request = StepRequest(
            fund=self._run.fund,
            kind=self._kind,
            number=self._number,
            through=self._through,
            now=workflow.now(),
            follows=self._digest,
        )
        head: Head = await workflow.execute_activity(
            activity,
            request,
            result_type=Head,
            start_to_close_timeout=_LONGEST_STEP,
            heartbeat_timeout=TIMEOUT,
            retry_policy=RETRY,
            summary=summary(label),
        )
        return head

    async def _tell(self, piece: int, pieces: int) -> None:
        await workflow.execute_activity(
            TELL_PIECE,
            PieceRequest(number=self._number, piece=piece),
            start_to_close_timeout=TIMEOUT,
            retry_policy=RETRY,
            summary=f"Record piece {piece + 1} of {pieces} of a large step",
        )

    async def _start(self, child: Child) -> None:
        """After a break a step is told again, and its children may be running already, or even finished."""
        run = self._run
        with suppress(WorkflowAlreadyStartedError):
            started = await workflow.start_child_workflow(
                child.kind,
                Run(fund=run.fund, drill=run.drill, step=0, member=child.member, run_events=run.run_events),
                id=child.id,
                id_reuse_policy=WorkflowIDReusePolicy.REJECT_DUPLICATE,
                parent_close_policy=workflow.ParentClosePolicy.ABANDON,  # it outlives its parent's run
                static_summary=summary(str(child.title), run.drill),
                search_attributes=attributes(run.fund, FIRST_PHASES[child.kind], child.member),
            )
            # Nobody awaits it. If it is terminated, the watchdog says so, and asyncio need not.
            started.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
