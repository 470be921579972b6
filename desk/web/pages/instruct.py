"""An operator's forms. Each shows its consequence first. One that fails is drawn again with what was typed."""

import asyncio
import re
from collections.abc import Callable, Mapping
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from desk.errors import InputError, Unreachable
from desk.queries.consequence import Consequence, consequence_of
from desk.queries.status import current_fund
from desk.web import choices, forms
from desk.web.failures import explained
from desk.web.menu import groups
from desk.web.pages.frame import Page, Posted
from desk.web.rendering import local
from desk.web.site import KEY_PATTERN, not_permitted, visit_of
from rulebook.fund.controls import needs_second_person
from rulebook.fund.wires import FORM_KEY
from rulebook.messages import Instruction

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
Redraw = Callable[[int, list[str], str | None], Response]


async def act(
    request: Request, posted: Posted, read: Callable[[], Instruction], redraw: Redraw | None = None
) -> Response:
    """Send a form's instruction, or draw the form again with its problems.

    After an outage the form keeps its key, since the instruction may have got through. After any other failure it
    gets a new key, because the fund refuses a key that is reused with corrected content.
    A form with no `redraw` is part of a larger page, so its problems get a page of their own.
    """

    def not_done(status: int, problems: list[str], _: str | None) -> Response:
        return Page(request).show("failure.html", status, title="Not done", problems=problems, typed=posted.get("text"))

    redraw = redraw or not_done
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
    held = page.fund.controls.second_person if page.fund.controls else ()
    return page.show("menu.html", groups=groups(page.fund.clock.is_drill, page.grant, held))


@router.get("/instruct/{kind}")
def form(request: Request, kind: str) -> Response:
    return _form(request, _known(request, kind), request.query_params, 200, [], None)


@router.post("/instruct/{kind}")
async def instruct(request: Request, kind: str) -> Response:
    """A form's `step` is `glance` as it is typed, `review` when it is sent, and `confirm` once that has been read.

    An open review asks with `look` whether it is still true.
    A button that says all that it does has no step, and acts at once.
    """
    posted, kind = await Posted.of(request), _known(request, kind)
    if posted.get("step") and (page := await asyncio.to_thread(_before_sending, request, kind, posted)):
        return page
    return await act(
        request,
        posted,
        lambda: forms.read(kind, posted.values),
        lambda status, problems, key: _form(request, kind, posted.values, status, problems, key),
    )


def _known(request: Request, kind: str) -> str:
    """What an approval or a rejection needs depends on its proposal, and is checked when it is sent."""
    if not forms.has_form(kind):
        raise HTTPException(404, "There is no such form.")
    holder, needs = visit_of(request).holder, forms.MODELS[kind].needs
    if kind not in ("approve", "reject") and not holder.grant.has(needs):
        raise not_permitted(holder, (needs,))
    return kind


def _before_sending(request: Request, kind: str, posted: Posted) -> Response | None:
    """The page that comes first, or None if the instruction is now to be sent."""
    step, values = posted.get("step"), posted.values
    if step == "glance":
        return Page(request).show("glance.html", **_shown(request, kind, values))
    if posted.get("change"):
        return _form(request, kind, values, 200, [], posted.key)
    try:
        ahead = _consequence(request, kind, values)
    except InputError as error:
        return _form(request, kind, values, 422, error.problems, None)
    if step == "look" and posted.get("seen") == ahead.mark:
        return Response(status_code=204)
    # A repeat books nothing, and a proposal waits for its second person, so neither needs a page of its own.
    if step != "look" and (ahead.status == "repeated" or (forms.needs_two(kind) and not ahead.warnings)):
        return None
    if ahead.receipt and ahead.status == "refused":
        return _form(
            request, kind, values, 409, [f"Not sent, because it would be refused: {ahead.receipt.text}."], None
        )
    stale = step in ("confirm", "look") and posted.get("seen") != ahead.mark
    if step == "confirm" and not stale and (posted.get("meant") or not ahead.warnings):
        return None
    shown = _shown(request, kind, values, ahead)
    return Page(request).show("review.html", **shown, stale=stale, back=posted.back, key=posted.key)


def _consequence(request: Request, kind: str, values: Mapping[str, str]) -> Consequence:
    visit, instruction = visit_of(request), forms.read(kind, values)
    key = values.get("form_key", "")
    key = key if re.fullmatch(KEY_PATTERN, key) else FORM_KEY
    return consequence_of(visit.records, visit.fund, instruction, visit.holder.name, key)


def _shown(request: Request, kind: str, values: Mapping[str, str], ahead: Consequence | None = None) -> dict[str, Any]:
    """What the form, its glance and its review all show. A form that is not yet whole has no consequence."""
    visit, fields, unread = visit_of(request), forms.fields_of(kind), []
    fund = current_fund(visit.records, visit.fund)
    typed = [(field, text) for field in fields if (text := values.get(field.name))]
    if ahead is None and typed and all(values.get(field.name) for field in fields if field.required):
        try:
            ahead = _consequence(request, kind, values)
        except InputError as error:
            unread = error.problems
    lists = {field.name: found for field in fields if (found := choices.offered(fund, field, kind)) is not None}
    return {
        "kind": kind,
        "title": forms.title_of(kind),
        "needs_two": forms.needs_two(kind) or bool(ahead and needs_second_person(fund, ahead.instruction)),
        "fields": fields,
        "lists": lists,
        "values": values,
        "read": [(f, lists.get(f.name, {}).get(text) or forms.read_back(f, text)) for f, text in typed],
        "unread": unread,
        "ahead": ahead,
    }


def _form(
    request: Request, kind: str, values: Mapping[str, str], status: int, problems: list[str], key: str | None
) -> Response:
    page = Page(request)
    shown = _shown(request, kind, values)
    if problems:  # they are not said twice
        shown |= {"ahead": None, "unread": []}
    back = local(values.get("back"), f"/funds/{page.fund.id}")
    return page.show("form.html", status, **shown, about=forms.about(kind), back=back, problems=problems, key=key)
