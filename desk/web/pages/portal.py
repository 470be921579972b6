"""A member's portal. Its templates get the member's own account, and never the fund's or an auction's state."""

from fastapi import APIRouter, Request, Response

from desk.banking.orders import STATUSES, all_orders
from desk.explain.charges import explain_from
from desk.explain.history import History
from desk.forecasts.own import own_outlook
from desk.web import forms
from desk.web.account import account, fund_of
from desk.web.own_resorts import own_resorts
from desk.web.pages.bidding import standing_bids
from desk.web.pages.frame import PAGE_ROWS, Page, Posted
from desk.web.pages.instruct import act
from desk.web.site import visit_of
from rulebook.fund.bank_details import in_short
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
    history, details = History(page.records, page.fund.id), page.fund.banking.payees.get(member)
    return page.show(
        "portal.html",
        account=own,
        outlook=own_outlook(page.records, page.fund, member),
        resorts=own_resorts(page.records, page.fund, member),
        standing=standing,
        explanations=explain_from(history, member),
        orders=[order for order in reversed(all_orders(history)) if order.party == member and order.id][:PAGE_ROWS],
        statuses=STATUSES,
        bank_account=details and in_short(details),
    )


@router.post("/advice")
async def advise(request: Request) -> Response:
    return await _own_instruction(request, "advise")


@router.post("/settlement")
async def confirm_settlement(request: Request) -> Response:
    return await _own_instruction(request, "confirm-settlement")


@router.post("/termination")
async def give_notice(request: Request) -> Response:
    return await _own_instruction(request, "give-notice")


async def _own_instruction(request: Request, kind: str) -> Response:
    posted, member = await Posted.of(request), visit_of(request).member(None)
    return await act(request, posted, lambda: forms.read(kind, {"member": member} | posted.values))
