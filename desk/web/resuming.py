"""`backstop resume`, from the desk and the API."""

import asyncio

from fastapi import APIRouter, Request, Response

from desk.hosting.outcome import Resumed, resume_and_wait
from desk.web.api.common import PROBLEMS, InFund
from desk.web.pages.frame import Page
from desk.web.site import visit_of

router = APIRouter()


@router.post("/api/funds/{fund}/resume", tags=["Instructions"], responses=PROBLEMS)
async def resume(visit: InFund) -> Resumed:
    """Bring back each workflow that is terminated, failed, missing or stuck. A healthy fund is left as it is."""
    async with visit.site.temporal() as gateway:
        return await resume_and_wait(gateway, visit.fund, visit.holder.name)


@router.post("/funds/{fund}/resume", include_in_schema=False)
async def resume_from_the_desk(request: Request) -> Response:
    outcome = await resume(visit_of(request))
    return await asyncio.to_thread(lambda: Page(request).show("resumed.html", outcome=outcome))
