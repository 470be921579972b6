"""A member's portal. Its templates get the member's own account, and never the fund's or an auction's state."""

import asyncio
from collections.abc import Callable
from decimal import Decimal

from fastapi import APIRouter, Request, Response

from desk.errors import InputError
from desk.explain import explain
from desk.files import ReadOptions, parse_amount, parse_percent, validated
from desk.forecasts.own import BidRisk, own_outlook
from desk.queries.auctions import read_own_bids
from desk.web import forms
from desk.web.account import account, fund_of, own_auction
from desk.web.api.files import auction_for
from desk.web.pages.frame import Page, Posted
from desk.web.pages.instruct import act
from desk.web.site import Visit, visit_of
from rulebook.facts import RuleError
from rulebook.instructions import SubmitBids
from rulebook.model import Id
from rulebook.occ.auction import Bid, check_submission, minimum_terms, size_of, submission_warnings
from rulebook.procedure.auction import AuctionView

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
_COLUMNS = "percent", "price", "on_behalf_of"


@router.get("/member")
def portal(request: Request, member: Id | None = None) -> Response:
    """Staff see what the member sees, but not its bids."""
    page = Page(request)
    member = page.visit.member(member)
    own = account(page.records, fund_of(page.records, page.fund.id, member), member)
    bidding = [(a.default, a.portfolio, a.round) for a in own.auctions] if page.visit.holder.member else []
    return page.show(
        "portal.html",
        account=own,
        outlook=own_outlook(page.records, page.fund, member),
        standing={place: _standing(page.visit, *place) for place in bidding},
        explanations=explain(page.records, page.fund.id, member),
    )


@router.get("/bid")
def bid_form(request: Request, default: Id, portfolio: Id) -> Response:
    visit = visit_of(request)
    number = auction_for(visit, default, portfolio).round.number
    return _bid_page(request, default, portfolio, _as_rows(_standing(visit, default, portfolio, number)))


@router.post("/bid/review")
async def review(request: Request) -> Response:
    """Nothing is sent until the member has read its bids in words."""
    return await asyncio.to_thread(_review, request, await Posted.of(request))


@router.post("/bid")
async def bid(request: Request) -> Response:
    posted, member = await Posted.of(request), visit_of(request).member(None)

    def redraw(status: int, problems: list[str], key: str | None) -> Response:
        # A key comes back only after an outage, when the bids may have arrived. Confirming them again under the same
        # key cannot count twice.
        if key:
            return _review(request, posted, status, problems, key)
        return _bid_page(
            request, posted.get("default"), posted.get("portfolio"), posted.rows(*_COLUMNS), status, problems
        )

    return await act(request, posted, lambda: _submission(posted, member), redraw)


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


def _review(
    request: Request, posted: Posted, status: int = 200, problems: list[str] | None = None, key: str | None = None
) -> Response:
    page, default, portfolio = Page(request), posted.get("default"), posted.get("portfolio")
    member, rules = page.visit.member(None), page.fund.rules.auction
    view, typed = auction_for(page.visit, default, portfolio), posted.rows(*_COLUMNS)
    if posted.get("change"):
        return _bid_page(request, default, portfolio, typed)
    try:
        submission = _submission(posted, member)
        check_submission(submission.bids, rules)
        if submission.round != view.round.number:
            raise InputError(
                f"These bids were for round {submission.round}, but the auction is now in round "
                f"{view.round.number}. Read the new terms, and bid again."
            )
    except (InputError, RuleError) as error:
        found = error.problems if isinstance(error, InputError) else [str(error)]
        return _bid_page(request, default, portfolio, typed, 422, found)
    terms = minimum_terms(view.round.risk_margins, rules)[member]
    return page.show(
        "confirm.html",
        status,
        auction=own_auction(page.records, page.fund, view, member),
        bids=submission.bids,
        risk=_risk(page, view),
        bid_size=size_of(submission.bids),
        rows=_as_rows(submission.bids),
        warnings=submission_warnings(submission.bids, terms, view.round.nav, rules),
        problems=problems or [],
        key=key,
    )


def _bid_page(
    request: Request,
    default: str,
    portfolio: str,
    rows: list[tuple[str, ...]],
    status: int = 200,
    problems: list[str] | None = None,
) -> Response:
    page = Page(request)
    view = auction_for(page.visit, default, portfolio)
    auction, risk = own_auction(page.records, page.fund, view, page.visit.member(None)), _risk(page, view)
    rows = rows + [("", "", "")] * (page.fund.rules.auction.most_bids - len(rows))
    return page.show(
        "bid.html", status, auction=auction, rows=rows, problems=problems or [], risk=risk, bid_size=size_of(())
    )


def _risk(page: Page, view: AuctionView) -> BidRisk:
    rounds = page.records.rounds(page.fund.id, view.default, view.portfolio.id) if view.round.number > 1 else []
    return BidRisk.of(page.fund, view, rounds, page.visit.member(None))


def _submission(posted: Posted, member: str) -> SubmitBids:
    upload = posted.uploads.get("file")
    bids = read_own_bids(upload, member, ReadOptions()) if upload else _typed_bids(posted)
    place = {name: posted.get(name) for name in ("default", "portfolio", "round")}
    return validated(SubmitBids, place | {"member": member, "bids": bids}, "")


def _typed_bids(posted: Posted) -> list[dict[str, object]]:
    problems: list[str] = []

    def number(parse: Callable[[str], Decimal], text: str, place: str) -> Decimal | None:
        try:
            return parse(text)
        except InputError as error:
            problems.append(f"{place}: {error if text else 'is missing'}")
            return None

    bids: list[dict[str, object]] = [
        {
            "percent": number(parse_percent, percent, f"Bid {n}, percent"),
            "price": number(parse_amount, price, f"Bid {n}, price"),
            "on_behalf_of": client or None,
        }
        for n, (percent, price, client) in enumerate(posted.rows(*_COLUMNS), 1)
    ]
    if problems:
        raise InputError(problems)
    return bids


def _as_rows(bids: tuple[Bid, ...]) -> list[tuple[str, ...]]:
    """Percentages have two decimals or four, since three could be read as thousands."""
    return [
        (
            f"{bid.percent:.{2 if bid.percent == round(bid.percent, 2) else 4}f}",
            f"{bid.price:,.2f}",
            bid.on_behalf_of or "",
        )
        for bid in bids
    ]


def _standing(visit: Visit, default: str, portfolio: str, number: int) -> tuple[Bid, ...]:
    """The member's last accepted submission in a round."""
    for receipt in reversed(
        visit.records.receipts(visit.fund, member=visit.member(None), case=default, status="accepted")
    ):
        said = receipt.instruction
        if receipt.kind == "submit-bids" and (said["portfolio"], said["round"]) == (portfolio, number):
            return SubmitBids.model_validate(said).bids
    return ()
