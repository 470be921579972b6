"""Management's decision on auctions. The desk shows the terms before any member is told them."""

import asyncio
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic_core import from_json

from desk.errors import InputError
from desk.files import ReadOptions, parse_amount, validated
from desk.queries.closing_out import ToSell
from desk.queries.consequence import consequence_of
from desk.queries.open_book import valuation
from desk.queries.terms import coming_terms
from desk.web.pages.frame import Page, Posted
from desk.web.pages.instruct import act
from desk.web.site import Visit, visit_of
from rulebook.fund.wires import FORM_KEY
from rulebook.instructions import DecideAuction

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
_NOT_TYPED = ("csrf", "form_key", "back", "step", "decision")


@router.post("/decision")
async def decide(request: Request) -> Response:
    """The form's `step` is `review`. The page that follows it posts the `decision` that it showed, with no step."""
    posted = await Posted.of(request)

    def redraw(status: int, problems: list[str], key: str | None) -> Response:
        rows = posted.rows("portfolio", "nav")
        page, ticked = Page(request), [id_ for (id_,) in posted.rows("account")]
        case = page.fund.cases.get(posted.get("default"))
        shown = {"case": case, "ticked": ticked, "book": case and valuation(page.records, page.fund.id, case)}
        return page.show("decision.html", status, posted=posted, rows=rows, problems=problems, key=key, **shown)

    if posted.get("change"):
        return await asyncio.to_thread(redraw, 200, [], None)
    if posted.get("step"):
        try:
            return await asyncio.to_thread(_preview, request, posted)
        except InputError as error:
            return await asyncio.to_thread(redraw, 422, error.problems, None)
    return await act(request, posted, lambda: _decision(visit_of(request), posted), redraw)


def _preview(request: Request, posted: Posted) -> Response:
    page = Page(request)
    decision = _decision(page.visit, posted)
    tried = consequence_of(page.records, page.fund.id, decision, page.visit.holder.name, FORM_KEY).receipt
    if tried and tried.status == "refused":
        raise InputError(f"Not sent, because it would be refused: {tried.text}.")
    return page.show(
        "terms.html",
        decision=decision,
        terms=coming_terms(page.fund, decision),
        typed=[(name, value) for name, value in posted.fields if name not in _NOT_TYPED],
        back=posted.back,
        key=posted.key,
    )


def _decision(visit: Visit, posted: Posted) -> DecideAuction:
    if shown := posted.get("decision"):
        try:
            return validated(DecideAuction, from_json(shown), "")
        except ValueError:
            raise InputError("The terms did not come back as they were shown. Enter them again.") from None
    rows = posted.rows("portfolio", "nav")
    if any(not id_ for id_, _ in rows):
        raise InputError("A NAV has no portfolio beside it. Give the portfolio a name, such as P1.")
    offered: list[Any] = [{"id": id_, "nav": parse_amount(nav, f"NAV of portfolio {id_}")} for id_, nav in rows]
    whole, file = [id_ for (id_,) in posted.rows("account")], posted.uploads.get("positions")
    named = ToSell(
        offered,
        file,
        posted.get("split_by") or None,
        posted.get("of") or None,
        whole,
        bool(posted.get("hedges_included")),
    )
    offered = named.portfolios(visit.records, visit.fund, posted.get("default"), ReadOptions())
    if bool(offered) == bool(posted.get("no_auction")):
        raise InputError("Give either what to auction, as a positions file or as NAVs, or choose to hold no auction.")
    stated = {name: posted.get(name) for name in ("default", "minutes", "cut_short") if posted.get(name)}
    return validated(DecideAuction, stated | {"portfolios": offered}, "")
