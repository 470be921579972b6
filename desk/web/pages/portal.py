"""A member's portal. Its templates get the member's own account, and never the fund's or an auction's state."""

from fastapi import APIRouter, Request, Response

from desk.explain import explain
from desk.forecasts.own import own_outlook
from desk.web import forms
from desk.web.account import account, fund_of
from desk.web.pages.bidding import standing_bids
from desk.web.pages.frame import Page, Posted
from desk.web.pages.instruct import act
from desk.web.site import visit_of
from rulebook.model import Id

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)


@router.get("/member")
def portal(request: Request, member: Id | None = None) -> Response:
    """Staff see what the member sees, but not its bids."""
    page = Page(request)
    member = page.visit.member(member)
    own = account(page.records, fund_of(page.records, page.fund.id, member), member)
    standing = {}
    for auction in own.auctions if page.visit.holder.member else ():
        place = auction.default, auction.portfolio, auction.round
        if sent := standing_bids(page.visit, member, *place):
            standing[place] = sent if auction.phase == "closed" else sent.in_open_auction(page.fund)
    return page.show(
        "portal.html",
        account=own,
        outlook=own_outlook(page.records, page.fund, member),
        standing=standing,
        explanations=explain(page.records, page.fund.id, member),
    )


@router.post("/advice")
async def advise(request: Request) -> Response:
    return await _own_instruction(request, "advise")


@router.post("/termination")
async def give_notice(request: Request) -> Response:
    return await _own_instruction(request, "give-notice")


async def _own_instruction(request: Request, kind: str) -> Response:
    posted, member = await Posted.of(request), visit_of(request).member(None)

    def redraw(status: int, problems: list[str], _: str | None) -> Response:
        return Page(request).show("failure.html", status, title="Not done", problems=problems, typed=posted.get("text"))

    return await act(request, posted, lambda: forms.read(kind, {"member": member} | posted.values), redraw)
