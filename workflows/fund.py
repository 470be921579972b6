"""The Fund workflow: the only writer of money."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from rulebook.procedure.of_fund import (
        book_period_end,
        charge_priority,
        charge_proportionate,
        suspend_member,
        tear_up_contracts,
    )
    from rulebook.procedure.of_resorts import BOOK_LAST_RESORT
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="Fund")
class FundWorkflow(Steps):
    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        # It does one thing at a time, so that defaults side by side cannot spend the same room twice.
        while self.goes_on():
            await self.wait_while("open", "cooling-off")  # payments, proposals and all else that is routine
            await self.do(suspend_member)
            await self.do(tear_up_contracts)  # its cost is part of the loss that is charged next
            await self.do(charge_priority)
            await self.do(charge_proportionate)  # books both charges, and may open or extend a cooling-off period
            for last_resort in BOOK_LAST_RESORT.values():  # voluntary payments, the house's payment, a haircut
                await self.do(last_resort)
            await self.do(book_period_end)
        return "The drill is retired."

    @workflow.query
    def ping(self) -> bool:
        """Answered only when a worker is up."""
        return True
