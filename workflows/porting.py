"""The Porting workflow: the window in which a defaulter's restricted accounts can move to other members."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="Porting")
class PortingWorkflow(Steps):
    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        while self.goes_on():
            await self.wait_while("porting")
        return f"The porting window of {run.member} is closed. Accounts: {self.details.get('Accounts', 'none')}."
