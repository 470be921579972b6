"""How a failure reaches a program, as JSON, or a person, as a page."""

import json

import structlog
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from desk.errors import DeskError, InputError, Unreachable
from desk.web.rendering import failure_page, is_browsing
from desk.web.site import site_of
from records.sealing import SealingKeyLost
from rulebook.facts import RuleError
from rulebook.model import Frozen

EXPECTED = (HTTPException, RequestValidationError, DeskError, RuleError, SQLAlchemyError, SealingKeyLost)
_log = structlog.get_logger("web")


class Problem(Frozen):
    """Why a request was not carried out. It has no receipt."""

    problems: list[str]


async def failure(request: Request, error: Exception) -> Response:
    status, problems = explained(error)
    headers = dict(error.headers or {}) if isinstance(error, HTTPException) else {}
    if status == 403 or (status == 401 and "authorization" in request.headers):
        await _note_refusal(request, problems[0])
    if status == 503:
        headers["Retry-After"] = "1"
    if request.scope["path"].startswith("/api/") and not is_browsing(request):
        return Response(json.dumps({"problems": problems}), status, headers, "application/json")
    if isinstance(error, RequestValidationError):
        names = dict.fromkeys(each["loc"][1] for each in error.errors() if len(each["loc"]) > 1)
        problems = [f"The “{name}” in this address is missing or wrong. Go back, and follow a link." for name in names]
    page = failure_page(request, status, problems)
    page.headers.update(headers)
    return page


async def _note_refusal(request: Request, why: str) -> None:
    """The route is named by its pattern, since an address can hold a secret."""
    visit, text = getattr(request.state, "visit", None), f"{request.state.route}: {why}"
    if visit:
        await visit.site.witness.note(request, "request-refused", text, visit.holder.name, visit.fund or None)
    else:
        await site_of(request).witness.note(request, "stranger-refused", text)


def explained(error: Exception) -> tuple[int, list[str]]:
    if isinstance(error, HTTPException):
        return error.status_code, [error.detail]
    if isinstance(error, RequestValidationError):
        places = ((".".join(map(str, e["loc"])), e["msg"].removeprefix("Value error, ")) for e in error.errors())
        return 422, [f"{place}: {cause}" for place, cause in places][:100]
    if isinstance(error, SQLAlchemyError):
        _log.warning("the records did not answer", error=str(getattr(error, "orig", None) or type(error).__name__))
        return 503, ["The records database is not answering, so this is not acknowledged. Try again with the same key."]
    if isinstance(error, Unreachable):
        _log.warning(error.logged_as, error=str(error.__cause__ or error))
        return 503, [str(error)]
    return (422, error.problems) if isinstance(error, InputError) else (409, [str(error)])
