"""What the API's routes share."""

from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic_core import to_json

from desk.web.failures import Problem
from desk.web.site import Visit, visit_of
from records.access import Pending
from rulebook.facts import in_words
from rulebook.messages import Receipt
from rulebook.model import Id

PROBLEMS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": description}
    for status, description in {
        400: "The body cannot be read",
        401: "No valid token",
        403: "The token does not allow this",
        404: "No such fund, member, auction or receipt",
        413: "The body is too large",
        422: "Wrong input",
        429: "The member has passed its rate, and nothing is recorded. Retry-After says how long to wait",
        503: "Temporal or the records did not answer, or the backlog is full, and nothing is acknowledged",
    }.items()
}


async def _visit(request: Request, fund: str) -> Visit:
    return visit_of(request)


InFund = Annotated[Visit, Depends(_visit)]
MemberQuery = Annotated[Id | None, Query(description="Staff name the member. A member may name only itself.")]
DefaultQuery = Annotated[Id, Query(description="The defaulter's id.")]
DefaultFilter = Annotated[Id | None, Query(description="Only this default's.")]


class InWords(JSONResponse):
    """Programs get each fact as its sentence."""

    def render(self, content: Any) -> bytes:
        return to_json(in_words(content))


def answer(receipt: Receipt | Pending, fund: str) -> Response:
    status = {"refused": 409, "failed": 500, "pending": 202}.get(receipt.status, 200)
    where = {"Location": f"/api/funds/{fund}/receipts/{receipt.id}"}
    return InWords(receipt, status, where)
