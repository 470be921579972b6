"""The Auction workflow: one portfolio, round after round, until it is sold or given up."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="Auction")
class AuctionWorkflow(Steps):
    """`rulebook.procedure.of_auction` says what each step does."""

    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        await self.stay_in("bidding", "decision", "approval")
        await self.until_closed()
        return "The auction is over."
