"""The first release used today's workflow types. A run's argument tells whose code it needs."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from temporalio import workflow
from temporalio.common import RawValue

with workflow.unsafe.imports_passed_through():
    from activities.protocol import Run
    from workflows.auction import AuctionWorkflow
    from workflows.calling import uncancellable
    from workflows.cooling_off import CoolingOffWorkflow
    from workflows.default import DefaultWorkflow
    from workflows.first_release.auction import FirstReleaseAuction
    from workflows.first_release.cooling_off import FirstReleaseCoolingOff
    from workflows.first_release.default import FirstReleaseDefault
    from workflows.first_release.fund import FirstReleaseFund
    from workflows.first_release.margin_call import FirstReleaseMarginCall
    from workflows.first_release.protocol import AuctionRun, CallRun, DefaultRun, FundRun, PeriodRun
    from workflows.fund import FundWorkflow
    from workflows.margin_call import MarginCallWorkflow
    from workflows.steps import Steps


class _Either(Steps):
    def __init__(self, run: object, first_release: Callable[[Any], Any]) -> None:
        self._old: Any = None if isinstance(run, Run) else first_release(run)
        if isinstance(run, Run):
            super().__init__(run)

    @workflow.signal(dynamic=True)
    def deliver(self, name: str, arguments: Sequence[RawValue]) -> None:
        (self._old.deliver if self._old else super().deliver)(name, arguments)

    async def _go(self, run: Any, today: Callable[[Run], Awaitable[str]]) -> str:
        return await (self._go_on_as_of_old(run) if self._old else today(run))

    @uncancellable
    async def _go_on_as_of_old(self, _: object) -> str:
        return str(await self._old.run())


@workflow.defn
class Fund(_Either, FundWorkflow):
    @workflow.init
    def __init__(self, run: Run | FundRun) -> None:
        super().__init__(run, FirstReleaseFund)

    @workflow.run
    async def run(self, run: Run | FundRun) -> str:
        return await self._go(run, super().run)


@workflow.defn
class Default(_Either, DefaultWorkflow):
    @workflow.init
    def __init__(self, run: Run | DefaultRun) -> None:
        super().__init__(run, FirstReleaseDefault)

    @workflow.run
    async def run(self, run: Run | DefaultRun) -> str:
        return await self._go(run, super().run)


@workflow.defn
class Auction(_Either, AuctionWorkflow):
    @workflow.init
    def __init__(self, run: Run | AuctionRun) -> None:
        super().__init__(run, FirstReleaseAuction)

    @workflow.run
    async def run(self, run: Run | AuctionRun) -> str:
        return await self._go(run, super().run)


@workflow.defn
class CoolingOff(_Either, CoolingOffWorkflow):
    @workflow.init
    def __init__(self, run: Run | PeriodRun) -> None:
        super().__init__(run, FirstReleaseCoolingOff)

    @workflow.run
    async def run(self, run: Run | PeriodRun) -> str:
        return await self._go(run, super().run)


@workflow.defn
class MarginCall(_Either, MarginCallWorkflow):
    @workflow.init
    def __init__(self, run: Run | CallRun) -> None:
        super().__init__(run, FirstReleaseMarginCall)

    @workflow.run
    async def run(self, run: Run | CallRun) -> str:
        return await self._go(run, super().run)
