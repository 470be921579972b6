"""A bank statement, on the desk and in the API. Both preview it, and book it only when told to."""

import asyncio
from collections.abc import Collection, Sequence
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import ValidationError

from desk.banking import statement
from desk.banking.items import STANDINGS
from desk.banking.lines import Line
from desk.banking.reading import read_lines
from desk.errors import InputError, Unreachable
from desk.files import ReadOptions, Upload
from desk.web.api.common import PROBLEMS, InFund
from desk.web.failures import Problem, explained
from desk.web.pages.frame import Page, Posted
from desk.web.site import Visit, visit_of
from rulebook.model import Id

router = APIRouter()
_PAGE = "/funds/{fund}/bank-statement"
_BODY = {"requestBody": {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}}
_STALE = "The fund has changed since this preview, so nothing more was sent. Check the preview as it now stands."
_CHANGED = {409: {"model": Problem, "description": "The preview's code is out of date, and nothing was sent"}}


@router.post(
    "/api/funds/{fund}/bank-statements", tags=["Instructions"], responses=PROBLEMS | _CHANGED, openapi_extra=_BODY
)
async def bank_statement(
    request: Request,
    visit: InFund,
    filename: Annotated[Id, Query(description="Such as statement.xlsx.")] = "statement.csv",
    book: Annotated[bool, Query(description="Book the ready lines. Without it, nothing is sent.")] = False,
    accept: Annotated[list[int], Query(description="Rows of doubtful lines to book too.")] = [],  # noqa: B006
    leave: Annotated[list[int], Query(description="Rows of ready lines not to book.")] = [],  # noqa: B006
    code: Annotated[Id | None, Query(description="Book only if the preview still has this code.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, Query(description="If the file leaves it open.")] = None,
    dates: Annotated[Literal["dmy", "mdy"] | None, Query(description="If the file leaves it open.")] = None,
    sheet: Annotated[Id | None, Query(description="If several in a workbook have the columns.")] = None,
) -> statement.Statement:
    """Match the bank statement that is the body to the calls. Sending it again books nothing twice."""
    upload = Upload(filename, await request.body())
    lines = await asyncio.to_thread(_read, visit, upload, ReadOptions(decimal, dates, sheet=sheet))
    shown = await _preview(visit, lines)
    if book and code not in (None, shown.code):
        raise HTTPException(409, _STALE)
    return await _book(visit, shown, accept, leave) if book else shown


@router.get(_PAGE, include_in_schema=False)
def upload_page(request: Request) -> Response:
    return _show(request, 200, [], None)


@router.post(_PAGE, include_in_schema=False)
async def preview_or_book(request: Request) -> Response:
    """The preview carries the lines in its form, so that the file need not be kept or chosen again."""
    posted, visit, shown = await Posted.of(request), visit_of(request), None
    try:
        shown = await _preview(visit, await asyncio.to_thread(_lines, visit, posted))
        if code := posted.get("code"):
            if code != shown.code:
                raise HTTPException(409, _STALE)
            # A box that is not ticked sends nothing, so the form says that it has such boxes.
            offered = {item.line.row for item in shown.items if item.status == "ready" and posted.get("ticks")}
            shown = await _book(visit, shown, _ticked(posted, "accept"), offered - _ticked(posted, "ready"))
    except (InputError, Unreachable, HTTPException) as error:
        # If the preview is shown again, nothing is ticked that was not ticked before.
        rows = {item.line.row for item in shown.items} if shown and posted.get("ticks") else set()
        unticked = rows - _ticked(posted, "ready")
        return await asyncio.to_thread(_show, request, *explained(error), shown, unticked=unticked)
    return await asyncio.to_thread(_show, request, 200, [], shown, sent=bool(code))


def _ticked(posted: Posted, name: str) -> set[int]:
    return {int(row) for (row,) in posted.rows(name) if row.isdecimal() and len(row) < 10}


def _read(visit: Visit, upload: Upload, options: ReadOptions) -> list[Line]:
    return read_lines(upload, options, statement.saved_layouts(visit.records, visit.fund))


def _lines(visit: Visit, posted: Posted) -> list[Line]:
    if upload := posted.uploads.get("statement"):
        marks: dict[str, Literal["point", "comma"]] = {"point": "point", "comma": "comma"}
        orders: dict[str, Literal["dmy", "mdy"]] = {"dmy": "dmy", "mdy": "mdy"}
        decimal, dates = marks.get(posted.get("decimal")), orders.get(posted.get("dates"))
        return _read(visit, upload, ReadOptions(decimal, dates, sheet=posted.get("sheet") or None))
    try:
        if lines := [Line.model_validate_json(text) for (text,) in posted.rows("line")]:
            return lines
    except ValidationError:
        raise InputError("The preview could not be read back. Choose the statement's file again.") from None
    raise InputError("Choose the statement's file.")


async def _preview(visit: Visit, lines: Sequence[Line]) -> statement.Statement:
    return await asyncio.to_thread(statement.preview, visit.records, visit.fund, lines, visit.holder.name)


async def _book(
    visit: Visit, shown: statement.Statement, accepted: Collection[int], left: Collection[int]
) -> statement.Statement:
    return await statement.book(shown, accepted, lambda payment: visit.send(payment, None), left)


def _show(
    request: Request,
    status: int,
    problems: list[str],
    shown: statement.Statement | None,
    sent: bool = False,
    unticked: Collection[int] = (),
) -> Response:
    context = {"problems": problems, "shown": shown, "sent": sent, "standings": STANDINGS, "unticked": unticked}
    page, visit = Page(request), visit_of(request)
    return page.show("bank.html", status, layouts=statement.saved_layouts(visit.records, visit.fund), **context)
