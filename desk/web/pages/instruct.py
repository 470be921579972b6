"""An operator's forms. One that fails is drawn again with what was typed."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from desk.errors import InputError, Unreachable
from desk.files import ReadOptions, parse_amount, validated
from desk.queries.auctions import store_portfolios
from desk.web import forms
from desk.web.failures import explained
from desk.web.pages.frame import Page, Posted
from desk.web.rendering import local
from desk.web.site import visit_of
from records.store import Records
from rulebook.instructions import DecideAuction, Proposable
from rulebook.messages import Instruction

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
_ON_OTHER_PAGES = {"approve", "reject", "answer-advice", "propose-outcome"}
Redraw = Callable[[int, list[str], str | None], Response]


async def act(request: Request, posted: Posted, read: Callable[[], Instruction], redraw: Redraw) -> Response:
    """Send a form's instruction, or draw the form again with its problems.

    After an outage the form keeps its key, since the instruction may have got through. After any other failure it
    gets a new key, because the fund refuses a key that is reused with corrected content.
    """
    try:
        instruction = await asyncio.to_thread(read)
        receipt = await visit_of(request).send(instruction, posted.key)
    except (InputError, Unreachable) as error:
        status, problems = explained(error)
        return await asyncio.to_thread(redraw, status, problems, posted.key if status == 503 else None)
    if receipt.status in ("refused", "failed") and receipt.kind not in ("approve", "reject"):
        return await asyncio.to_thread(redraw, 409, [f"Refused: {receipt.text}. Receipt {receipt.id}."], None)
    return posted.done(receipt)


@router.get("/instruct")
def menu(request: Request) -> Response:
    page = Page(request)
    left_out = _ON_OTHER_PAGES | (set() if page.fund.clock.is_drill else {"move-clock", "retire"})
    kinds = [
        (kind, forms.title_of(kind), _needs_two(kind))
        for kind in filter(forms.has_form, forms.MODELS)
        if kind not in left_out
    ]
    return page.show("menu.html", kinds=kinds)


@router.get("/instruct/{kind}")
def form(request: Request, kind: str) -> Response:
    return _form(request, _known(kind), request.query_params, 200, [], None)


@router.post("/instruct/{kind}")
async def instruct(request: Request, kind: str) -> Response:
    posted, kind = await Posted.of(request), _known(kind)
    return await act(
        request,
        posted,
        lambda: forms.read(kind, posted.values),
        lambda status, problems, key: _form(request, kind, posted.values, status, problems, key),
    )


@router.post("/decision")
async def decide(request: Request) -> Response:
    posted = await Posted.of(request)

    def redraw(status: int, problems: list[str], key: str | None) -> Response:
        rows = posted.rows("portfolio", "nav")
        return Page(request).show("decision.html", status, posted=posted, rows=rows, problems=problems, key=key)

    return await act(request, posted, lambda: _decision(visit_of(request).records, posted), redraw)


def _decision(records: Records, posted: Posted) -> DecideAuction:
    rows = posted.rows("portfolio", "nav")
    offered: list[Any] = [{"id": id_, "nav": parse_amount(nav, f"NAV of portfolio {id_}")} for id_, nav in rows]
    if upload := posted.uploads.get("positions"):
        offered += store_portfolios(records, upload, ReadOptions(), posted.get("split_by") or None)
    if bool(offered) == bool(posted.get("no_auction")):
        raise InputError("Give either what to auction, as a positions file or as NAVs, or choose to hold no auction.")
    stated = {name: posted.get(name) for name in ("default", "minutes", "cut_short") if posted.get(name)}
    return validated(DecideAuction, stated | {"portfolios": offered}, "")


def _known(kind: str) -> str:
    if not forms.has_form(kind):
        raise HTTPException(404, "There is no such form.")
    return kind


def _needs_two(kind: str) -> bool:
    return issubclass(forms.MODELS[kind], Proposable) or kind == "propose-outcome"


def _form(
    request: Request, kind: str, values: Mapping[str, str], status: int, problems: list[str], key: str | None
) -> Response:
    page = Page(request)
    members = {id_: f"{id_} · {member.name}" if member.name else id_ for id_, member in page.fund.members.items()}
    return page.show(
        "form.html",
        status,
        kind=kind,
        title=forms.title_of(kind),
        about=forms.about(kind),
        needs_two=_needs_two(kind),
        fields=forms.fields_of(kind),
        ids={"member": members, "default": {id_: text for id_, text in members.items() if id_ in page.fund.cases}},
        values=values,
        back=local(values.get("back"), f"/funds/{page.fund.id}"),
        problems=problems,
        key=key,
    )
