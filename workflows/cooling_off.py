"""The Cooling-off workflow: a period's 15/20-day timer and its warnings."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="CoolingOff")
class CoolingOffWorkflow(Steps):
    """`rulebook.procedure.of_timers` says what each step does."""

    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        await self.until_closed()
        return "The cooling-off period is over."
