"""The Fund workflow: the only writer of money."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.first_release.fund import FirstReleaseFund
    from workflows.protocol import FundRun, Run
    from workflows.steps import Steps


@workflow.defn(name="Fund")
class FundWorkflow:
    """`rulebook.procedure.of_fund` says what each step does."""

    @workflow.init
    def __init__(self, run: Run | FundRun) -> None:
        self.steps = Steps("Fund", run) if isinstance(run, Run) else FirstReleaseFund(run)

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.steps.deliver(name, arguments)

    @workflow.run
    @uncancellable
    async def run(self, run: Run | FundRun) -> str:
        if not isinstance(steps := self.steps, Steps):
            return await steps.run()
        await steps.until_closed()
        return "The drill is retired."

    @workflow.query
    def ping(self) -> bool:
        """Answered only when a worker is up."""
        return True
