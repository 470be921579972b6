"""The Margin call workflow: one call for intraday margin or a required deposit, and its hour."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.first_release.margin_call import FirstReleaseMarginCall
    from workflows.protocol import CallRun, Run
    from workflows.steps import Steps


@workflow.defn(name="MarginCall")
class MarginCallWorkflow:
    """`rulebook.procedure.of_timers` says what each step does."""

    @workflow.init
    def __init__(self, run: Run | CallRun) -> None:
        self.steps = Steps("MarginCall", run) if isinstance(run, Run) else FirstReleaseMarginCall(run)

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.steps.deliver(name, arguments)

    @workflow.run
    @uncancellable
    async def run(self, run: Run | CallRun) -> str:
        if not isinstance(steps := self.steps, Steps):
            return await steps.run()
        await steps.stay_in("margin-call")
        await steps.stay_in("missed")
        await steps.until_closed()
        number, outcome = steps.details.get("Number"), steps.details.get("Outcome")
        if not (number and outcome):  # its drill was retired, or the fund has forgotten the call
            return f"The margin call on {steps.member} is closed."
        return f"Margin call {number} on {steps.member} is closed: {outcome}."
