"""The engine that plays a drill through the real workflows, on a real Temporal server."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from temporalio.client import Client
from temporalio.service import RPCError

from desk.client.gateway import Gateway
from desk.drills.engine import Order, Outturn
from desk.hosting.archiving import archive
from records.store import Records
from rulebook.fund.resorts import TOOLS
from rulebook.fund.state import Fund
from rulebook.fund.step import Opening
from rulebook.instructions import SubmitBids
from rulebook.messages import Receipt
from rulebook.procedure.rounds import Round


class Workflows:
    """Every figure is read back from what the workflows have written to the records."""

    def __init__(self, gateway: Gateway, fund: str) -> None:
        self.gateway, self.id = gateway, fund
        self._records = gateway.records

    async def open(self, opening: Opening) -> None:
        await self.gateway.open_fund(opening)

    async def send(self, orders: Sequence[Order]) -> list[Receipt]:
        if len(orders) > 1 and isinstance(bids := orders[0].instruction, SubmitBids):
            # Like real bidders, they wait for the terms. Each would otherwise poll for the auction to start.
            await self.gateway.until(lambda: self._records.auction(self.id, bids.default, bids.portfolio), "the terms")
        return await asyncio.gather(*(self.gateway.send(self.id, o.instruction, o.by, o.key) for o in orders))

    async def store(self, files: Sequence[bytes]) -> None:
        await asyncio.to_thread(self._records.put_files, files)

    async def fund(self) -> Fund:
        return await self.gateway.until(lambda: self._records.fund(self.id), "the fund")

    async def closed_round(self, default: str, portfolio: str, number: int) -> Round:
        standing = set((await self.fund()).risk_margins)

        def closed() -> Round | None:
            view = self._records.auction(self.id, default, portfolio)
            if view and (view.round.number, view.phase) == (number, "decision") and standing >= set(view.participants):
                return self._records.rounds(self.id, default, portfolio)[-1]
            return None

        return await self.gateway.until(closed, f"bidding on {portfolio} to close")

    async def await_conclusion(self, default: str) -> None:
        def concluded() -> bool:
            fund = self._records.fund(self.id)
            return fund is not None and fund.cases[default].stage == "concluded" and not fund.cases[default].reselling

        await self.gateway.until(concluded, f"the auctions of {default} to end")

    async def await_offers_heard(self, default: str) -> None:
        def heard() -> bool:
            window = fund.cases[default].porting if (fund := self._records.fund(self.id)) else None
            return window is not None and window.heard == window.offers

        await self.gateway.until(heard, f"the default of {default} to hear of the porting offers")

    async def outturn(self) -> Outturn:
        records, fund = self._records, await self.fund()
        last_phases = {
            (case.id, "open-loss" if fund.open_loss(case.id) and not case.closed else "closed")
            for case in fund.cases.values()
            if case.clause and case.losses
        }

        def ended() -> bool:
            return last_phases <= {(default.member, default.phase) for default in records.defaults(self.id)}

        await self.gateway.until(ended, "the defaults to close, or to wait with their open losses")
        kinds = "charge", "recovery", "refund", *(TOOLS if any(case.resorts for case in fund.cases.values()) else ())
        journal = [entry for kind in kinds for entry in records.journal(self.id, kind=kind)]
        return Outturn(fund, journal, records.auctions(self.id), records.rounds(self.id), records.periods(self.id))


async def abandon(client: Client, records: Records, fund: str) -> None:
    """End a throwaway drill's workflows on a cluster that outlives it. Their records are about to go."""
    await archive(client, records, fund)
    for run in records.archive.unfinished(fund):
        with suppress(RPCError):
            await client.get_workflow_handle(run.workflow, run_id=run.run).terminate(reason="The drill is over.")
