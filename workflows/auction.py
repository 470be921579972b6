"""The Auction workflow: one portfolio, round after round, until it is sold or given up."""

from collections.abc import Sequence

from temporalio import workflow
from temporalio.common import RawValue

with workflow.unsafe.imports_passed_through():
    from workflows.calling import uncancellable
    from workflows.first_release.auction import FirstReleaseAuction
    from workflows.protocol import AuctionRun, Run
    from workflows.steps import Steps


@workflow.defn(name="Auction")
class AuctionWorkflow:
    """`rulebook.procedure.of_auction` says what each step does."""

    @workflow.init
    def __init__(self, run: Run | AuctionRun) -> None:
        self.steps = Steps("Auction", run) if isinstance(run, Run) else FirstReleaseAuction(run)

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        self.steps.deliver(name, arguments)

    @workflow.run
    @uncancellable
    async def run(self, run: Run | AuctionRun) -> str:
        if not isinstance(steps := self.steps, Steps):
            return await steps.run()
        await steps.stay_in("bidding", "decision", "approval")
        await steps.until_closed()
        return "The auction is over."
