"""The Margin call workflow: one call for intraday margin or a required deposit, and its hour."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="MarginCall")
class MarginCallWorkflow(Steps):
    """`rulebook.procedure.of_timers` says what each step does."""

    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        await self.stay_in("margin-call")
        await self.stay_in("missed")
        await self.until_closed()
        number, outcome = self.details.get("Number"), self.details.get("Outcome")
        if not (number and outcome):  # its drill was retired, or the fund has forgotten the call
            return f"The margin call on {self.member} is closed."
        return f"Margin call {number} on {self.member} is closed: {outcome}."
