"""The Auction workflow: one portfolio, round after round, until it is sold and settled (Rule 1106(e)(2))."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from rulebook.procedure.of_auction import (
        announce_terms,
        award_round,
        clear_bids,
        rank_bidders,
        settle_round,
        take_back_share,
    )
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="Auction")
class AuctionWorkflow(Steps):
    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        # Management may sell only the best-priced 80% or more, and hold a second auction for the rest. That, a round
        # that fails, an amendment of the terms and a winner that fails to settle all go round again.
        while self.goes_on():
            await self.do(announce_terms)
            await self.wait_while("bidding")  # sealed bids, until the timer closes the window
            await self.do(clear_bids)
            await self.wait_while("decision", "approval")  # management picks the price, and a second person approves
            await self.do(award_round)
            await self.do(rank_bidders)  # once nothing is left to offer

            await self.wait_while("settlement")  # the fund keeps the deadline, and hears who has settled or failed
            await self.do(settle_round)
            await self.do(take_back_share)  # two people have declared that a winner failed
        return "The auction is over."
