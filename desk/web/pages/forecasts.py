"""The forecast's page, and the parts that forecasts add to a default's and an auction's."""

from itertools import zip_longest
from typing import Any

from fastapi import APIRouter, Request, Response

from desk.errors import InputError
from desk.forecasts import choices, losses
from desk.forecasts.today import Today
from desk.web.api.forecasts import as_typed
from desk.web.pages.frame import Page
from rulebook.occ.waterfall import LAYERS
from rulebook.procedure.auction import AuctionView

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
SPARE_ROWS = 2


@router.get("/forecast")
def forecast_page(request: Request) -> Response:
    page, asked = Page(request), request.query_params
    rows = [row for row in zip_longest(asked.getlist("member"), asked.getlist("amount"), fillvalue="") if any(row)]
    found, problems, at_marks = None, [], bool(asked.get("at_marks"))
    # A link from a default's page names the member alone, and that is no mistake.
    if rows and "amount" in asked:
        try:
            if not all(member for member, _ in rows):
                raise InputError("Choose a member for each amount.")
            supposed = losses.read_losses((f"{member}={amount}" for member, amount in rows), at_marks)
            discount = asked.get("discount") if at_marks else None
            found = losses.forecast(Today(page.records, page.fund.id), supposed, at_marks, discount)
        except InputError as error:
            problems = error.problems
    return page.show(
        "forecast.html",
        422 if problems else 200,
        rows=rows[: losses.MOST_NAMED] + [("", "")] * SPARE_ROWS,
        members={id_: member for id_, member in page.fund.members.items() if member.status != "gone"},
        forecast=found,
        at_marks=at_marks,
        discount=asked.get("discount", ""),
        problems=problems,
    )


def headroom_part(page: Page, default: str) -> dict[str, Any] | None:
    """None until the suspension is approved, since a forecast would leave out the margin that was reported."""
    today = Today(page.records, page.fund.id)
    if (case := today.fund.cases.get(default)) is None or case.stage == "reported":
        return None
    try:
        found = losses.headroom(today, default)
    except InputError:  # the rest of the default's page is still needed
        return None
    held = [(layer, found.layers[layer.name]) for layer in LAYERS if layer.name in found.layers]
    return {"found": found, "layers": [(layer.label, a) for layer, a in held if a or not layer.rare]}


def consequences_part(page: Page, view: AuctionView) -> dict[str, Any] | None:
    if view.phase not in ("decision", "approval"):
        return None
    today = Today(page.records, page.fund.id)
    if (held := choices.awaiting_decision(today, view.default, view.portfolio.id)) is None:
        return None
    typed = {name: page.request.query_params.get(name, "") for name in ("remainder", "costs", "choice")}
    try:
        found = as_typed(today, held, **typed)
    except InputError as error:
        return {"typed": typed, "problems": error.problems, "found": None}
    chosen = losses.supposed(typed["choice"], "") if typed["choice"].strip() else None
    return {
        "typed": typed,
        "problems": [],
        "found": found,
        "shown": next(choice for choice in found.choices if choice.accept_price == chosen),
    }
