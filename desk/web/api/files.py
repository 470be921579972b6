"""Routes for explanations, reports and files."""

import asyncio
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import timedelta
from typing import IO, Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from desk import reports
from desk.explain import Explanation, explain
from desk.files import ReadOptions, Upload
from desk.queries import auctions
from desk.queries.sealing import has_cancelled_bids
from desk.web.account import auctions_open_to, fund_of
from desk.web.api.common import PROBLEMS, DefaultQuery, InFund, MemberQuery
from desk.web.failures import Problem
from desk.web.rendering import is_browsing
from desk.web.site import Visit, visit_of
from rulebook.instructions import Portfolio
from rulebook.model import Id
from rulebook.procedure.auction import AuctionView

router = APIRouter(prefix="/api/funds/{fund}", tags=["Files"], responses=PROBLEMS)
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_HEALTH = timedelta(seconds=3)
_BINARY = {"schema": {"type": "string", "format": "binary"}}
FILE_BODY = {"requestBody": {"content": {"application/octet-stream": _BINARY}}}
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox"
"""A report is one file with its styles inside. It is shown with no script and no access to the session."""
_WAY_BACK = (
    "<style>@media print {{ #way-back {{ display: none; }} }}</style>"
    '<p id="way-back"><a href="/funds/{fund}">Back to the {page}</a></p>'
)


def gives(media_type: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {media_type: _BINARY}}}}


@router.post("/portfolios", openapi_extra=FILE_BODY)
async def store_portfolios(
    request: Request,
    visit: InFund,
    filename: Annotated[Id, Query(description="Such as positions.xlsx.")] = "positions.csv",
    split_by: Annotated[Id | None, Query(description="A column that cuts it into portfolios.")] = None,
) -> list[Portfolio]:
    """Store the positions file that is the body. The answer is what a `decide-auction` instruction lists."""
    upload = Upload(filename, await request.body())
    return await asyncio.to_thread(auctions.store_portfolios, visit.records, upload, ReadOptions(), split_by)


@router.get("/explanations")
def explanations(visit: InFund, member: MemberQuery = None) -> list[Explanation]:
    """Why a member was charged what it was, step by step."""
    return explain(visit.records, visit.fund, _known_member(visit, member))


@router.get("/statement", **gives("text/html"))
def statement(request: Request, visit: InFund, member: MemberQuery = None) -> Response:
    """A member's statement."""
    return report_page(request, reports.statement(visit.records, visit.fund, _known_member(visit, member)))


@router.get("/statement-workbook", **gives(XLSX))
def statement_workbook(visit: InFund, member: MemberQuery = None) -> Response:
    """A member's statement, as a workbook."""
    member = _known_member(visit, member)
    data = reports.statement_workbook(visit.records, visit.fund, member)
    return download(data, XLSX, f"{visit.fund}-statement-{member}.xlsx")


@router.get("/claim", **gives("text/html"))
def claim(request: Request, visit: InFund, member: MemberQuery = None) -> Response:
    """The statement of claim on a defaulter."""
    return report_page(request, reports.claim(visit.records, visit.fund, _known_member(visit, member)))


@router.get("/claim-workbook", **gives(XLSX))
def claim_workbook(visit: InFund, member: MemberQuery = None) -> Response:
    """The statement of claim on a defaulter, as a workbook."""
    member = _known_member(visit, member)
    data = reports.claim_workbook(visit.records, visit.fund, member)
    return download(data, XLSX, f"{visit.fund}-claim-{member}.xlsx")


@router.get("/positions", **gives("text/csv"))
def positions(visit: InFund, default: DefaultQuery, portfolio: Id) -> Response:
    """What an auction's current round offers."""
    auction = auction_for(visit, default, portfolio)
    data = auctions.positions_on_offer(visit.records, visit.fund, auction)
    return download(data, "text/csv", f"{visit.fund}-{default}-{portfolio}-round-{auction.round.number}.csv")


@router.get("/transfers", **gives("text/csv"))
def transfers(visit: InFund, default: DefaultQuery, portfolio: Id, member: MemberQuery = None) -> Response:
    """The contracts that a winner takes."""
    winner = _known_member(visit, member)
    data = auctions.transfers(visit.records, visit.fund, auction_for(visit, default, portfolio), winner)
    return download(data, "text/csv", f"{visit.fund}-{default}-{portfolio}-to-{winner}.csv")


@router.get("/post-mortem", **gives("text/html"))
def post_mortem(request: Request, visit: InFund, default: DefaultQuery) -> Response:
    """A default's report."""
    return report_page(request, reports.post_mortem(visit.records, visit.fund, default))


@router.get("/workbook", **gives(XLSX))
def workbook(visit: InFund, default: DefaultQuery) -> Response:
    """A default's figures, as a workbook."""
    return download(reports.workbook(visit.records, visit.fund, default), XLSX, f"{visit.fund}-{default}.xlsx")


@router.get(
    "/bundle",
    response_class=Response,
    responses={
        200: {"content": {"application/zip": _BINARY}},
        409: {"model": Problem, "description": "Bids are sealed"},
    },
)
async def bundle(request: Request, visit: InFund) -> Response:
    """The fund's audit bundle. It holds every bid, so it is refused while a round is open, or if one was cancelled."""
    from desk.audit.export import export_to  # slow to load, and seldom needed

    await asyncio.to_thread(_check_no_bid_is_sealed, visit)
    with ExitStack() as unless_sent:
        file = unless_sent.enter_context(tempfile.TemporaryFile())
        async with visit.site.temporal() as gateway:
            await gateway.client.service_client.check_health(timeout=_HEALTH)
            await export_to(file, gateway.client, visit.records, visit.fund)
        await asyncio.to_thread(_check_no_bid_is_sealed, visit)  # one may have opened meanwhile
        text = "The audit bundle was downloaded."
        await visit.site.witness.note(request, "bundle-downloaded", text, visit.holder.name, visit.fund)
        unless_sent.pop_all()
    headers = _saved_as(f"{visit.fund}-audit.zip") | {"Content-Length": str(file.tell())}
    return StreamingResponse(_read_and_close(file), media_type="application/zip", headers=headers)


def _read_and_close(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(2**20):
            yield chunk


def auction_for(visit: Visit, default: str, portfolio: str) -> AuctionView:
    """To a member, an auction that it is not in does not exist."""
    if (member := visit.holder.member) is None:
        held = visit.records.auctions(visit.fund, default)
    else:
        held = auctions_open_to(visit.records, fund_of(visit.records, visit.fund, member), member)
    for auction in held:
        if (auction.default, auction.portfolio.id) == (default, portfolio):
            return auction
    raise HTTPException(404, "There is no such auction.")


def _known_member(visit: Visit, asked: str | None) -> str:
    fund_of(visit.records, visit.fund, member := visit.member(asked))
    return member


def _check_no_bid_is_sealed(visit: Visit) -> None:
    if any(auction.phase == "bidding" for auction in visit.records.auctions(visit.fund)):
        raise HTTPException(409, "A bundle holds every bid, so it cannot be downloaded until bidding has closed.")
    if has_cancelled_bids(visit.records, visit.fund):
        raise HTTPException(
            409,
            "A bundle holds every bid, and those of a cancelled round stay sealed, so it cannot be downloaded. "
            "The house's administrator can make one with `backstop audit export`.",
        )


def report_page(request: Request, html: str) -> Response:
    """A browser is given a way back, which is not printed. A program gets the report alone."""
    if is_browsing(request):
        visit = visit_of(request)
        way_back = _WAY_BACK.format(fund=visit.fund, page="portal" if visit.holder.member else "desk")
        html = html.replace("<header>", f"<header>{way_back}", 1)
    return Response(html, media_type="text/html", headers={"Content-Security-Policy": _REPORT_POLICY})


def download(data: bytes, media_type: str, name: str) -> Response:
    return Response(data, media_type=media_type, headers=_saved_as(name))


def _saved_as(name: str) -> dict[str, str]:
    safe = quote(re.sub(r"[^\w.-]+", "_", name))
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{safe}"}
