"""The Cooling-off workflow: one period, which all of a fund's defaults share (Rule 1006(h))."""

from temporalio import workflow

with workflow.unsafe.imports_passed_through():
    from rulebook.procedure.of_period import end_cooling_off, extend_cooling_off, open_cooling_off
    from workflows.calling import uncancellable
    from workflows.protocol import Run
    from workflows.steps import Steps


@workflow.defn(name="CoolingOff")
class CoolingOffWorkflow(Steps):
    @workflow.run
    @uncancellable
    async def run(self, run: Run) -> str:
        while self.goes_on():
            await self.do(open_cooling_off)  # a proportionate charge makes today day 0, and day 15 the last
            await self.wait_while("cooling-off")  # on a timer, until midnight after the last day
            # A member that defaults by day 15 moves the last day to 15 days after its charge, and holds the period
            # open while its loss is unknown. Nothing moves the last day past day 20.
            await self.do(extend_cooling_off)
            await self.do(end_cooling_off)  # the fund then calls what the 200% cap held back
        return "The cooling-off period is over."
