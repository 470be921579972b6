"""What an open page asks every few seconds: has anything changed, what is the fund's time, is a worker up?"""

import asyncio
from datetime import UTC, datetime

from fastapi import APIRouter, Request

from desk.errors import Unreachable
from desk.web.changes import Changes
from desk.web.site import visit_of
from desk.web.staging import announced
from rulebook.model import Frozen

router = APIRouter(include_in_schema=False)


class PageStatus(Frozen):
    mark: str
    now: datetime
    trouble: str


def change_mark(request: Request) -> str:
    """A value that changes when an open page may have gone out of date."""
    changes: Changes = request.app.state.changes
    return changes.mark(visit_of(request))


@router.get("/funds/{fund}/pulse")
async def page_status(request: Request) -> PageStatus:
    visit, trouble = visit_of(request), ""
    fund = await asyncio.to_thread(request.app.state.changes.fund, visit) if visit.holder.member is None else None
    if fund and (ill := await asyncio.to_thread(visit.records.illnesses.current, visit.fund)):
        trouble = ill[0].text.replace("`", "")  # the banner shows plain text
    elif fund and not fund.retired_at and visit.holder.role in ("operator", "staff"):
        try:
            async with visit.site.temporal() as gateway:
                await gateway.ping(visit.fund)
        except Unreachable:
            trouble = "Temporal or its worker is not answering. This page shows what the records last held."

    def read() -> PageStatus:
        recent = request.app.state.changes.fund(visit)
        now = recent.retired_at or recent.clock.read(datetime.now(UTC))
        return PageStatus(
            mark=change_mark(request) + "!" * len(announced(visit, recent, now)), now=now, trouble=trouble
        )

    return await asyncio.to_thread(read)
