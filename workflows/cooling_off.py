"""The Cooling-off workflow: a period's 15/20-day timer and its warnings."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.first_release.cooling_off import FirstReleaseCoolingOff
    from workflows.protocol import PeriodRun, Run
    from workflows.steps import Steps


@workflow.defn(name="CoolingOff")
class CoolingOffWorkflow:
    """`rulebook.procedure.of_timers` says what each step does."""

    @workflow.init
    def __init__(self, run: Run | PeriodRun) -> None:
        self.steps = Steps("CoolingOff", run) if isinstance(run, Run) else FirstReleaseCoolingOff(run)

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.steps.deliver(name, arguments)

    @workflow.run
    @uncancellable
    async def run(self, run: Run | PeriodRun) -> str:
        if not isinstance(steps := self.steps, Steps):
            return await steps.run()
        await steps.until_closed()
        return "The cooling-off period is over."
