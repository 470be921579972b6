"""The bid form and its review: a member's own, and the desk's for bids that a member phones in."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from desk.errors import InputError
from desk.files import ReadOptions, parse_amount, parse_percent, validated
from desk.forecasts.own import BidRisk
from desk.queries.auctions import read_own_bids
from desk.web.account import own_auction
from desk.web.api.files import auction_for
from desk.web.pages.frame import Page, Posted
from desk.web.pages.instruct import act
from desk.web.rendering import link
from desk.web.site import Visit, visit_of
from rulebook.facts import RuleError
from rulebook.fund.state import Fund
from rulebook.instructions import SubmitBids
from rulebook.messages import Receipt
from rulebook.model import Id, Instant
from rulebook.occ.auction import (
    Bid,
    check_clients,
    check_submission,
    minimum_terms,
    size_of,
    submission_warnings,
    suspended_client,
)
from rulebook.procedure.auction import AuctionView

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
_COLUMNS = "percent", "price", "on_behalf_of"
Rows = list[tuple[str, ...]]


@dataclass(frozen=True)
class StandingBids:
    """A member's last accepted submission in a round. Its `bids` are None for anyone but that member."""

    receipt: str
    key: str
    by: str
    at: Instant
    phoned_in: bool
    bids: tuple[Bid, ...] | None

    def in_open_auction(self, fund: Fund) -> "StandingBids":
        """Its receipt still lists the bids that fell away when their client was suspended."""
        barred = _suspended(fund)
        return replace(self, bids=self.bids and tuple(bid for bid in self.bids if not suspended_client(bid, barred)))


def _suspended(fund: Fund) -> dict[str, str]:
    return {id_: member.name for id_, member in fund.members.items() if member.status == "suspended"}


def standing_bids(visit: Visit, member: str, default: str, portfolio: str, number: int) -> StandingBids | None:
    def is_for_round(receipt: Receipt) -> bool:
        said = receipt.instruction
        return receipt.kind == "submit-bids" and (said["portfolio"], said["round"]) == (portfolio, number)

    accepted = visit.records.receipts(visit.fund, member=member, case=default, status="accepted")
    if (last := next(filter(is_for_round, reversed(accepted)), None)) is None:
        return None
    sent = SubmitBids.model_validate(last.instruction)
    bids = sent.bids if visit.holder.member == member else None
    return StandingBids(last.id, last.key, last.by, last.at, sent.phoned_in, bids)


class _Bidding:
    """One member's part in one auction, as the person who enters its bids may see it."""

    def __init__(self, request: Request, place: Mapping[str, str]) -> None:
        self.page = page = Page(request)
        self.by_house, self.member = page.visit.holder.member is None, _bidder(page.visit, place)
        self.view: AuctionView = auction_for(page.visit, place.get("default", ""), place.get("portfolio", ""))
        if self.member not in self.view.participants:
            raise HTTPException(404, f"{self.member} is not a participant in this auction.")
        if self.member in self.view.round.barred:
            raise HTTPException(409, f"{self.member} failed to settle this portfolio, so it may not bid for it again.")
        where = self.view.default, self.view.portfolio.id, self.view.round.number
        last = standing_bids(page.visit, self.member, *where)
        self.standing = last and last.in_open_auction(page.fund)

    def form(
        self, rows: Rows, status: int = 200, problems: Sequence[str] = (), posted: Posted | None = None
    ) -> Response:
        rows = rows + [("", "", "")] * (self.page.fund.rules.auction.most_bids - len(rows))
        replaces = self.standing.receipt if self.standing else ""
        typed = {"replaces": replaces, "caller": ""} | (posted.values if posted else {})
        return self._show("bid.html", status, rows=rows, problems=problems, typed=typed, is_redrawn=posted is not None)

    def review(
        self, posted: Posted, status: int = 200, problems: Sequence[str] = (), key: str | None = None
    ) -> Response:
        view, fund = self.view, self.page.fund
        if view.phase != "bidding" and not key:
            return self.form(posted.rows(*_COLUMNS), status, problems, posted)
        try:
            submission = _submission(posted, self.member)
            check_submission(submission.bids, fund.rules.auction)
            check_clients(submission.bids, _suspended(fund))
            if submission.round != view.round.number:
                raise InputError(
                    f"These bids were for round {submission.round}, but the auction is now in round "
                    f"{view.round.number}. Read the new terms, and bid again."
                )
        except (InputError, RuleError) as error:
            found = error.problems if isinstance(error, InputError) else [str(error)]
            return self.form(posted.rows(*_COLUMNS), 422, found, posted)
        terms = minimum_terms(view.round.risk_margins, fund.rules.auction)[self.member]
        return self._show(
            "confirm.html",
            status,
            bids=submission.bids,
            rows=_as_rows(submission.bids),
            warnings=submission_warnings(submission.bids, terms, view.round.nav, fund.rules.auction),
            unseen=_is_unseen(self.standing, posted),
            terms_shown=_terms(view),
            amended=not key and (bool(posted.get("amended")) or _is_amended(view, posted)),
            typed={"replaces": self.standing.receipt if self.standing else "", "caller": ""} | posted.values,
            problems=problems,
            key=key,
        )

    def _show(self, template: str, status: int, **context: Any) -> Response:
        page, view, base = self.page, self.view, f"/funds/{self.page.fund.id}"
        place = {"default": view.default, "portfolio": view.portfolio.id}
        whose = {"member": self.member} if self.by_house else {}
        path = f"{base}/{'phoned-bid' if self.by_house else 'bid'}"
        earlier = page.records.rounds(page.fund.id, view.default, view.portfolio.id) if view.round.number > 1 else []
        return page.show(
            template,
            status,
            auction=own_auction(page.records, page.fund, view, self.member),
            risk=BidRisk.of(page.fund, view, earlier, self.member),
            bid_size=size_of(context.get("bids", ())),
            member=self.member,
            by_house=self.by_house,
            standing=self.standing,
            place=place | whose | {"round": view.round.number},
            path=path,
            form_address=link(path, **place, **whose),
            back=link(f"{base}/auction", **place) if self.by_house else base,
            **context,
        )


@router.get("/bid")
@router.get("/phoned-bid")
def bid_form(request: Request, default: Id, portfolio: Id) -> Response:
    bidding = _Bidding(request, dict(request.query_params) | {"default": default, "portfolio": portfolio})
    return bidding.form(_as_rows(bidding.standing.bids or ()) if bidding.standing else [])


@router.post("/bid/review")
@router.post("/phoned-bid/review")
async def review(request: Request) -> Response:
    """Nothing is sent until the bids have been read back in words."""
    posted = await Posted.of(request)

    def draw() -> Response:
        bidding = _Bidding(request, posted.values)
        return bidding.form(posted.rows(*_COLUMNS), posted=posted) if posted.get("change") else bidding.review(posted)

    return await asyncio.to_thread(draw)


@router.post("/bid")
@router.post("/phoned-bid")
async def bid(request: Request) -> Response:
    """Bids are asked about again if they were reviewed under other terms, or would replace others unseen.

    The auction itself refuses any of the second kind that slip past this.
    """
    posted, visit = await Posted.of(request), visit_of(request)
    member = _bidder(visit, posted.values)

    def redraw(status: int, problems: list[str], key: str | None) -> Response:
        bidding = _Bidding(request, posted.values)
        # A key comes back only after an outage, when the bids may have arrived. Confirming them again under the same
        # key cannot count twice.
        if key or _is_unseen(bidding.standing, posted) or (not problems and _is_amended(bidding.view, posted)):
            return bidding.review(posted, status, problems if key else (), key)
        return bidding.form(posted.rows(*_COLUMNS), status, problems, posted)

    def must_ask_again() -> bool:
        """Two queries, since the bids' time of receipt waits for them."""
        default, portfolio, number = (posted.get(name) for name in ("default", "portfolio", "round"))
        view = visit.records.auction(visit.fund, default, portfolio) if posted.get("terms") else None
        if view and member in view.participants and _is_amended(view, posted):
            return True
        is_whole = _seen(posted) is not None and number.isdecimal() and len(number) < 10
        return is_whole and _is_unseen(standing_bids(visit, member, default, portfolio, int(number)), posted)

    if await asyncio.to_thread(must_ask_again):
        return await asyncio.to_thread(redraw, 409, [], None)
    return await act(request, posted, lambda: _submission(posted, member), redraw)


def _bidder(visit: Visit, values: Mapping[str, str]) -> str:
    return visit.holder.member or visit.member(values.get("member"))


def _terms(view: AuctionView) -> str:
    """What an amendment can change."""
    return f"{view.round.nav} {view.round.closes_at.isoformat()}"


def _is_amended(view: AuctionView, posted: Posted) -> bool:
    is_open = view.phase == "bidding" and posted.get("round") == str(view.round.number)
    return is_open and posted.get("terms") not in ("", _terms(view))


def _is_unseen(last: StandingBids | None, posted: Posted) -> bool:
    """Whether other bids have come since the form was drawn. Its own, from a first click of two, do not count."""
    if last is None or _seen(posted) in (None, last.receipt):
        return False
    return not (posted.key and last.key.endswith(posted.key))


def _seen(posted: Posted) -> str | None:
    """The receipt of the last submission that the sender knows of: the form's own, or one that it agreed to replace."""
    return posted.get("agreed") or posted.values.get("replaces")


def _submission(posted: Posted, member: str) -> SubmitBids:
    upload = posted.uploads.get("file")
    bids = read_own_bids(upload, member, ReadOptions()) if upload else _typed_bids(posted)
    place = {name: posted.get(name) for name in ("default", "portfolio", "round", "caller")}
    return validated(SubmitBids, place | {"member": member, "bids": bids, "replaces": _seen(posted)}, "")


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


def _as_rows(bids: tuple[Bid, ...]) -> Rows:
    """Percentages have two decimals or four, since three could be read as thousands."""
    return [
        (
            f"{bid.percent:.{2 if bid.percent == round(bid.percent, 2) else 4}f}",
            f"{bid.price:,.2f}",
            bid.on_behalf_of or "",
        )
        for bid in bids
    ]
