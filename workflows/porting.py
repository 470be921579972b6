"""The Porting workflow: the window in which a defaulter's restricted accounts can move to other members."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="Porting")
class PortingWorkflow:
    """`rulebook.procedure.of_timers` says what each step does."""

    @workflow.init
    def __init__(self, run: Run) -> None:
        self.steps = Steps("Porting", run)

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.steps.deliver(name, arguments)

    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        await self.steps.stay_in("porting")
        await self.steps.until_closed()
        return f"The porting window of {run.member} is closed. Accounts: {self.steps.details.get('Accounts', 'none')}."
