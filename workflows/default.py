"""The Default workflow: one suspended member, from the report to the close."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="Default")
class DefaultWorkflow(Steps):
    """`rulebook.procedure.of_default` says what each step does."""

    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        await self.stay_in("suspension")
        await self.stay_in("consultation")
        await self.stay_in("auction")
        # The fund books the priority and proportionate charges as one entry. If it is rejected or reversed, the loss
        # is awaited again.
        await self.stay_in("loss", "charge", "cooling-off")
        return f"The default of {self.member} is {await self.until_closed()}."
