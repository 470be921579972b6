"""The route that marks a defaulter's open book."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from desk.files import ReadOptions, Upload
from desk.queries.marking import Loading, Preview, prepare, tried
from desk.queries.snapshots import Coverage, Transfers
from desk.queries.status import current_fund
from desk.web.api.common import PROBLEMS, DefaultQuery, InFund, InWords, answer
from desk.web.api.files import FILE_BODY
from desk.web.api.instructing import ANSWERS, KeyHeader
from rulebook.messages import Receipt
from rulebook.model import Id, Instant

router = APIRouter(prefix="/api/funds/{fund}", tags=["Accounts"], responses=PROBLEMS)
_ANSWERS = ANSWERS | {200: {"model": Receipt | Preview, "description": "Accepted, or else the preview"}}


@router.post("/marks", openapi_extra=FILE_BODY, responses=_ANSWERS)
async def mark(
    request: Request,
    visit: InFund,
    default: DefaultQuery,
    filename: Annotated[Id, Query(description="Such as marks.xlsx.")] = "marks.csv",
    snapshot: Annotated[bool, Query(description="The file is a snapshot of all the defaulter's positions.")] = False,
    as_of: Annotated[Instant | None, Query(description="By default, the file's date, or now.")] = None,
    through_hedge: Annotated[int | None, Query(ge=0, description="The last hedge that it holds, or 0.")] = None,
    transfers: Annotated[Transfers | None, Query(description="Which sales and tear-ups it no longer lists.")] = None,
    discount: Annotated[str | None, Query(description="The percentage that the alert allows for.")] = None,
    preview: Annotated[bool, Query(description="Say what would change, and send nothing.")] = False,
    key: KeyHeader = None,
) -> Response:
    """Load the day's marks, or a new snapshot, from the file that is the body."""
    upload = Upload(filename, await request.body())
    loading = Loading(upload, snapshot, as_of, Coverage(through_hedge, transfers), discount)

    def read() -> Preview:
        found = prepare(visit.records, current_fund(visit.records, visit.fund), default, loading, ReadOptions())
        return tried(visit.records, visit.fund, found) if preview else found

    found = await asyncio.to_thread(read)
    return (
        InWords(found.model_dump(mode="json"))
        if preview
        else answer(await visit.send(found.instruction, key), visit.fund)
    )
