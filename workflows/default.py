"""The Default workflow: one suspended member, from the report to the close."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.first_release.default import FirstReleaseDefault
    from workflows.protocol import DefaultRun, Run
    from workflows.steps import Steps


@workflow.defn(name="Default")
class DefaultWorkflow:
    """`rulebook.procedure.of_default` says what each step does."""

    @workflow.init
    def __init__(self, run: Run | DefaultRun) -> None:
        self.steps = Steps("Default", run) if isinstance(run, Run) else FirstReleaseDefault(run)

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.steps.deliver(name, arguments)

    @workflow.run
    @uncancellable
    async def run(self, run: Run | DefaultRun) -> str:
        if not isinstance(steps := self.steps, Steps):
            return await steps.run()
        await steps.stay_in("suspension")
        await steps.stay_in("consultation")
        await steps.stay_in("auction")
        # The fund books the priority and proportionate charges as one entry. If it is rejected or reversed, the loss
        # is awaited again.
        await steps.stay_in("loss", "charge", "cooling-off")
        return f"The default of {steps.member} is {await steps.until_closed()}."
