"""The forms that change a defaulter's open book: marks, snapshots and hedges. Each shows what it would do first."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from fastapi import APIRouter, Request, Response

from desk.drills.format import parse_time
from desk.errors import InputError
from desk.files import ReadOptions, parse_amount, validated
from desk.queries.closing_out import hedge_terms
from desk.queries.consequence import consequence_of
from desk.queries.marking import Loading, prepare
from desk.queries.open_book import hedge_effect
from desk.queries.snapshots import Coverage, Transfers
from desk.web.pages.frame import Page, Posted, stored_draft
from desk.web.pages.instruct import act
from desk.web.rendering import local
from desk.web.site import Visit, visit_of
from rulebook.closeout import RecordHedge, RecordMarks
from rulebook.fund.wires import FORM_KEY

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
Reviewed = TypeVar("Reviewed", RecordHedge, RecordMarks)
_NOT_TYPED = "csrf", "form_key", "back", "step", "shown"


@router.get("/marks")
def marks_form(request: Request) -> Response:
    return _form(request, "marks.html", request.query_params)


@router.post("/marks")
async def marks(request: Request) -> Response:
    return await _review_then_send(request, "marks.html", RecordMarks, _review_marks)


@router.get("/hedge")
def hedge_form(request: Request) -> Response:
    return _form(request, "hedge.html", request.query_params)


@router.post("/hedge")
async def hedge(request: Request) -> Response:
    return await _review_then_send(request, "hedge.html", RecordHedge, _review_hedge)


async def _review_then_send(
    request: Request,
    template: str,
    model: type[Reviewed],
    review: Callable[[Page, Posted], tuple[Reviewed, dict[str, Any]]],
) -> Response:
    """A browser cannot post a file twice. So the review stores its instruction, and posts back the hash as `shown`."""
    posted = await Posted.of(request)

    def redraw(status: int, problems: list[str], key: str | None) -> Response:
        if problems and (posted.uploads or posted.get("shown")):
            problems = [*problems, "Choose the file again."]
        return _form(request, template, posted.values, status, problems=problems, key=key)

    def reviewed() -> Response:
        page = Page(request)
        try:
            instruction, shown = review(page, posted)
        except InputError as error:
            return redraw(422, error.problems, None)
        ahead = consequence_of(page.records, page.fund.id, instruction, page.visit.holder.name, FORM_KEY)
        if ahead.receipt and ahead.status == "refused":
            return redraw(409, [f"Not sent, because it would be refused: {ahead.receipt.text}."], None)
        return page.show(
            template.replace(".", "_review."),
            ahead=ahead,
            shown=page.records.put_file(instruction.model_dump_json().encode()),
            typed=[(name, value) for name, value in posted.fields if name not in _NOT_TYPED],
            back=posted.back,
            key=posted.key,
            **shown,
        )

    if posted.get("change"):
        return await asyncio.to_thread(redraw, 200, [], None)
    if not posted.get("shown"):
        return await asyncio.to_thread(reviewed)
    return await act(request, posted, lambda: _as_shown(visit_of(request), posted, model), redraw)


def _as_shown(visit: Visit, posted: Posted, model: type[Reviewed]) -> Reviewed:
    if (shown := stored_draft(visit.records, model, posted.get("shown"))) is None:
        raise InputError("This did not come back as it was shown. Enter it again.")
    return shown


def _form(request: Request, template: str, values: Mapping[str, str], status: int = 200, **kept: Any) -> Response:
    page, id_ = Page(request), values.get("default", "")
    found = page.records.default(page.fund.id, id_) if id_ in page.fund.cases else None
    return page.show(
        template,
        status,
        values=values,
        case=page.fund.cases.get(id_),
        advice=found.consultation.recommendations if found and found.consultation else (),
        back=local(values.get("back"), f"/funds/{page.fund.id}"),
        **{"problems": [], "key": None} | kept,
    )


def _review_marks(page: Page, posted: Posted) -> tuple[RecordMarks, dict[str, Any]]:
    if (upload := posted.uploads.get("file")) is None:
        raise InputError("Choose the file of marks or the snapshot.")
    try:
        as_of = parse_time(posted.get("as_of")) if posted.get("as_of") else None
    except ValueError as error:
        raise InputError(f"As of: {error}") from None
    through, transfers = posted.get("through_hedge"), posted.get("transfers")
    coverage = Coverage(
        int(through) if through.isdecimal() and len(through) < 10 else None,
        cast(Transfers, transfers) if transfers in ("none", "settled", "all") else None,
    )
    loading = Loading(upload, posted.get("holds") == "snapshot", as_of, coverage, posted.get("discount") or None)
    found = prepare(page.records, page.fund, posted.get("default"), loading, ReadOptions())
    return found.instruction, {"found": found}


def _review_hedge(page: Page, posted: Posted) -> tuple[RecordHedge, dict[str, Any]]:
    stated = {name: posted.get(name) for name in ("default", "account", "reason", "advice") if posted.get(name)}
    trade = validated(RecordHedge, stated | {"amount": parse_amount(posted.get("amount"), "What it cost")}, "")
    file, place = posted.uploads.get("positions"), (page.records, page.fund.id, trade.default)
    trade = trade.but(**hedge_terms(*place, file, trade.advice, ReadOptions(), trade.account))
    case = page.fund.cases.get(trade.default)
    return trade, {"trade": trade, "effect": case and hedge_effect(page.records, page.fund.id, case, trade)}
