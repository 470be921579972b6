"""The Fund workflow: the only writer of money."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="Fund")
class FundWorkflow(Steps):
    """`rulebook.procedure.of_fund` says what each step does."""

    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        await self.until_closed()
        return "The drill is retired."

    @workflow.query
    def ping(self) -> bool:
        """Answered only when a worker is up."""
        return True
