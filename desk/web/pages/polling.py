"""What an open page asks every few seconds: has anything changed, what is the fund's time, is a worker up?"""

import asyncio
import time
from datetime import UTC, datetime

from fastapi import APIRouter, Request

from desk.errors import Unreachable
from desk.queries.status import current_fund
from desk.web.account import fund_of
from desk.web.site import Visit, visit_of
from desk.web.staging import announced
from records.marks import batches_written, notices_sent
from rulebook.fund.state import Fund
from rulebook.model import Frozen

router = APIRouter(include_in_schema=False)
FRESH_SECONDS = 2


class PageStatus(Frozen):
    mark: str
    now: datetime
    trouble: str


class RecentFunds:
    """Hundreds of portals may be open, so they share one recent reading of their fund."""

    def __init__(self) -> None:
        self._funds: dict[str, tuple[float, Fund]] = {}

    def fund(self, visit: Visit) -> Fund:
        # Threads share this with no lock. Two may both read the fund, and either reading is recent enough.
        known = self._funds.get(visit.fund)
        if known is None or time.monotonic() - known[0] > FRESH_SECONDS:
            known = self._funds[visit.fund] = time.monotonic(), current_fund(visit.records, visit.fund)
        # A member that was admitted a moment ago is missing from the shared reading.
        if (member := visit.holder.member) is not None and member not in known[1].members:
            return fund_of(visit.records, visit.fund, member)
        return known[1]


def change_mark(visit: Visit) -> str:
    """A value that changes when an open page goes out of date.

    A member's mark counts only its own notices. Otherwise it could tell from the mark when others were acting.
    """
    engine, member = visit.records.engine, visit.holder.member
    return str(batches_written(engine, visit.fund) if member is None else notices_sent(engine, visit.fund, member))


@router.get("/funds/{fund}/pulse")
async def page_status(request: Request) -> PageStatus:
    visit, trouble = visit_of(request), ""
    fund = await asyncio.to_thread(request.app.state.recent_funds.fund, visit) if visit.holder.member is None else None
    if fund and (ill := await asyncio.to_thread(visit.records.illnesses.current, visit.fund)):
        trouble = ill[0].text.replace("`", "")  # the banner shows plain text
    elif fund and not fund.retired_at and visit.holder.role in ("operator", "staff"):
        try:
            async with visit.site.temporal() as gateway:
                await gateway.ping(visit.fund)
        except Unreachable:
            trouble = "Temporal or its worker is not answering. This page shows what the records last held."

    def read() -> PageStatus:
        recent = request.app.state.recent_funds.fund(visit)
        now = recent.retired_at or recent.clock.read(datetime.now(UTC))
        return PageStatus(mark=change_mark(visit) + "!" * len(announced(visit, recent, now)), now=now, trouble=trouble)

    return await asyncio.to_thread(read)
