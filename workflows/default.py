"""The Default workflow: one suspended member, from the report to the close.

Only the fund moves money, so the suspension and the charges are calculated and booked in its workflow. This one
records each as it hears of it, and so has the whole story on one timeline.
"""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from rulebook.procedure.of_default import (
        close_default,
        conclude_auctions,
        convene_committee,
        open_auctions,
        record_failure,
        record_loss,
        record_priority_charges,
        record_proportionate_charges,
        record_resale,
        record_reversal,
        record_round,
        record_settlement,
        record_suspension,
        record_tear_up,
        record_withholding,
    )
    from rulebook.procedure.of_resorts import RECORD_LAST_RESORT
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="Default")
class DefaultWorkflow(Steps):
    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        while self.goes_on():
            await self.wait_while("suspension")  # a second person approves the report, or rejects it
            await self.do(record_suspension)

            await self.do(convene_committee)
            await self.wait_while("consultation")  # the committee (DMAC) advises, and management decides

            await self.do(open_auctions)  # one for each portfolio. A late or a cancelled one comes back here
            await self.wait_while("auction")
            await self.do(record_round)
            await self.do(conclude_auctions)

            await self.do(record_settlement)  # the loss need not wait for the winners, so these can come later
            await self.do(record_failure)
            await self.do(record_resale)

            await self.wait_while("loss", "charge")  # an operator enters the loss, and a second person approves it
            await self.do(record_tear_up)
            await self.do(record_loss)
            await self.do(record_priority_charges)
            await self.do(record_proportionate_charges)
            await self.do(record_withholding)

            await self.wait_while("open-loss")  # for as long as anything is uncovered
            for last_resort in RECORD_LAST_RESORT.values():  # voluntary payments, the house's payment, a haircut
                await self.do(last_resort)

            await self.wait_while("cooling-off")  # on a timer, to day 15 or at most day 20. Further losses can come
            await self.do(record_reversal)  # if no loss is left booked, one is awaited again
            await self.do(close_default)
        return f"The default of {self.member} is {self.phase}."
