"""Routes for open losses and tear-ups. Members' offers and volunteering are among the routes that instruct."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

from desk.files import ReadOptions, Upload
from desk.files.last_resorts import read_gains, terms_file
from desk.queries import tear_ups as stored
from desk.queries.open_losses import OpenLosses, open_losses
from desk.queries.status import current_fund
from desk.queries.tear_up_drafts import Draft
from desk.web.account import fund_of
from desk.web.api.common import PROBLEMS, DefaultQuery, InFund, InWords, MemberQuery
from desk.web.api.files import FILE_BODY, download, gives
from desk.web.site import Visit
from rulebook.fund.state import Fund
from rulebook.last_resorts import AnnounceTearUp, Gain, TearUp
from rulebook.model import Id, Instant

router = APIRouter(
    prefix="/api/funds/{fund}", tags=["Last resorts"], responses=PROBLEMS, default_response_class=InWords
)
FileName = Annotated[Id, Query(description="Its ending says whether the body is CSV or XLSX.")]
AccountQuery = Annotated[Id | None, Query(description="The defaulter's account. By default, the firm's.")]


@router.get("/open-losses")
def get_open_losses(visit: InFund) -> OpenLosses:
    """The open losses, the offers and the next step. A member gets only its own offer and its own claim."""
    view = open_losses(visit.records, _fund(visit))
    return view if visit.holder.member is None else view.seen_by(visit.holder.member)


@router.post("/gains-file", openapi_extra=FILE_BODY)
async def read_gains_file(request: Request, visit: InFund, filename: FileName = "gains.csv") -> list[Gain]:
    """Read the file of gains that is the body. The answer is what a `haircut-gains` instruction lists."""
    upload = Upload(filename, await request.body())
    return await asyncio.to_thread(lambda: read_gains(upload, _fund(visit).members, ReadOptions()))


@router.post("/tear-up-announcement", openapi_extra=FILE_BODY)
async def draft_announcement(
    request: Request,
    visit: InFund,
    default: DefaultQuery,
    until: Annotated[Instant, Query(description="The deadline for volunteers.")],
    account: AccountQuery = None,
    filename: FileName = "series.csv",
) -> AnnounceTearUp:
    """Store the series file that is the body or, with no body, the default's book at its marks.

    The answer is the instruction to send.
    """
    series = Upload(filename, data) if (data := await request.body()) else None
    return await asyncio.to_thread(
        lambda: Draft(visit.records, _fund(visit), default, account, ReadOptions(), series).announcement(until)
    )


@router.post("/tear-up-holdings", openapi_extra=FILE_BODY)
async def draft_tear_up(
    request: Request,
    visit: InFund,
    default: DefaultQuery,
    account: AccountQuery = None,
    forced: Annotated[bool, Query(description="False for volunteers only.")] = True,
    filename: FileName = "holdings.csv",
) -> TearUp:
    """Store the holdings file that is the body, for the announced series or else for the book at its marks.

    The answer is the instruction to send.
    """
    upload = Upload(filename, await request.body())
    return await asyncio.to_thread(
        lambda: Draft(visit.records, _fund(visit), default, account, ReadOptions()).proposal(upload, forced)
    )


@router.get("/tear-ups")
def get_tear_ups(visit: InFund, default: DefaultQuery) -> stored.TearUps:
    """A default's tear-ups, and what its book still holds."""
    return stored.tear_ups(visit.records, _fund(visit), default)


@router.get("/tear-up-series", **gives("text/csv"))
def tear_up_series(visit: InFund, default: DefaultQuery) -> Response:
    """The series and the prices of an announced tear-up, for members in good standing."""
    fund = _fund(visit)
    terms = stored.announced_terms(visit.records, fund, default)
    if terms is None or visit.holder.member not in (None, *fund.active):
        raise HTTPException(404, "No such tear-up has been announced.")
    return download(terms_file(terms), "text/csv", f"{visit.fund}-{default}-tear-up.csv")


@router.get("/ended-contracts", **gives("text/csv"))
def ended_contracts(
    visit: InFund,
    default: DefaultQuery,
    member: MemberQuery = None,
    entry: Annotated[int | None, Query(ge=1, description="The tear-up's entry. By default, the latest.")] = None,
) -> Response:
    """The contracts that a tear-up ended. Staff that name no member get everyone's, for the clearing system."""
    whose = visit.member(member) if member or visit.holder.member else None
    if (data := stored.ended_contracts(visit.records, _fund(visit), default, entry, whose)) is None:
        raise HTTPException(404, "No tear-up has ended such contracts.")
    return download(data, "text/csv", f"{visit.fund}-{default}-ended-{whose or 'contracts'}.csv")


def _fund(visit: Visit) -> Fund:
    member = visit.holder.member
    return current_fund(visit.records, visit.fund) if member is None else fund_of(visit.records, visit.fund, member)
