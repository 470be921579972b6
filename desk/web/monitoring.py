"""`/healthz` and `/metrics`: in the web application, and on a worker's own port."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from functools import partial

from fastapi import APIRouter, FastAPI, Request, Response
from starlette.responses import JSONResponse
from temporalio.client import Client

from desk.hosting import watching
from desk.hosting.illness import Watchdog
from desk.web.site import Site, site_of

router = APIRouter(include_in_schema=False)
_PROMETHEUS = "text/plain; version=0.0.4"


@router.get("/healthz")
async def healthz(request: Request) -> Response:
    site = site_of(request)
    checks = await watching.health(site.records, partial(_client, site))
    # An ill workflow is no fault of this process, and the desk is where operators learn of it and cure it.
    troubles = await watching.troubles(site.records) if "keys" in checks else []
    ill = {"workflows": False, "troubles": troubles} if troubles else {}
    return JSONResponse(checks | ill, 200 if all(checks.values()) else 503)


@router.get("/metrics")
async def metrics(request: Request) -> Response:
    site, visit = site_of(request), getattr(request.state, "visit", None)
    text = await watching.metrics(site.records, partial(_client, site), visit and visit.holder.fund)
    return Response(text, media_type=_PROMETHEUS)


def probe_app(site: Site) -> FastAPI:
    """A worker's: these two routes alone, with no token."""
    app = FastAPI(openapi_url=None)
    app.state.site = site
    app.include_router(router)
    return app


@asynccontextmanager
async def with_watchdog(site: Site, pages: AbstractAsyncContextManager[None]) -> AsyncIterator[None]:
    """For a process with no worker, which must notice an ill workflow even when every worker is down."""

    @asynccontextmanager
    async def reach() -> AsyncIterator[Client]:
        async with site.temporal() as gateway:
            yield gateway.client

    watchdog = asyncio.create_task(Watchdog(site.records).keep_looking(reach))
    try:
        async with pages:
            yield
    finally:
        watchdog.cancel()
        await asyncio.wait([watchdog])


async def _client(site: Site) -> Client:
    return (await site.gateway()).client
