"""The Margin call workflow: one call for intraday margin or a required deposit, and its hour."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="MarginCall")
class MarginCallWorkflow(Steps):
    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        while self.goes_on():
            await self.wait_while("margin-call")  # the member's hour
            await self.wait_while("missed")  # until it pays late, is suspended, or has the call cancelled
        number, outcome = self.details.get("Number"), self.details.get("Outcome")
        if not (number and outcome):  # its drill was retired, or the fund has forgotten the call
            return f"The margin call on {self.member} is closed."
        return f"Margin call {number} on {self.member} is closed: {outcome}."
