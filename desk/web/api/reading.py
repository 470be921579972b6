"""Routes that read the records. They answer with Temporal down."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Path, Query, Request

from desk.queries.notices import WordedNotice, notices_of, worded
from desk.queries.sealing import without_sealed_outcomes
from desk.queries.settlement import Winners, winners
from desk.queries.status import Status, current_fund, status
from desk.web.account import Account, account, fund_of
from desk.web.api.common import PROBLEMS, DefaultFilter, InFund, InWords, MemberQuery
from desk.web.site import Visit, visit_of
from desk.web.visibility import find_receipt, shown_to
from records.access import Holder, Pending
from rulebook.approval import ProposalRecord
from rulebook.journal import Entry
from rulebook.messages import Receipt
from rulebook.model import Frozen, Key
from rulebook.procedure.auction import AuctionView
from rulebook.procedure.default import Default
from rulebook.procedure.rounds import Round

router = APIRouter(prefix="/api", tags=["Reading"], responses=PROBLEMS, default_response_class=InWords)
ReceiptId = Annotated[Key, Path()]


class FundName(Frozen):
    """A member is not given the title, which may describe a drill's scenario."""

    id: str
    title: str
    drill: bool


def funds_open_to(visit: Visit) -> list[FundName]:
    holder, records = visit.holder, visit.records
    funds = (current_fund(records, id_) for id_ in records.listed_fund_ids() if holder.fund in (None, id_))
    return [
        FundName(id=fund.id, title="" if holder.member else fund.title, drill=fund.clock.is_drill)
        for fund in funds
        if holder.member is None or holder.member in fund.members
    ]


def visible_receipts(visit: Visit, member: str | None, case: str | None = None) -> list[Receipt]:
    about = visit.member(member) if visit.holder.member else member
    found = visit.records.receipts(visit.fund, member=about, case=case)
    return shown_to(visit.holder, visit.records, visit.fund, found)


@router.get("/me")
async def me(request: Request) -> Holder:
    """Whose token this is."""
    return visit_of(request).holder


@router.get("/funds")
def funds(request: Request) -> list[FundName]:
    """The funds that the token opens."""
    return funds_open_to(visit_of(request))


@router.get("/funds/{fund}")
def fund_status(visit: InFund) -> Status:
    """What is due next and from whom, and each member's position."""
    return status(visit.records, visit.fund)


@router.get("/funds/{fund}/receipts")
def receipts(visit: InFund, member: MemberQuery = None, default: DefaultFilter = None) -> list[Receipt]:
    """Every instruction with its answer. Bids stay sealed from all but the bidder until the close."""
    return visible_receipts(visit, member, default)


@router.get("/funds/{fund}/receipts/{id}")
def receipt(visit: InFund, id: ReceiptId) -> Receipt | Pending:
    """One receipt. Its status is `pending` until a worker has judged the instruction."""
    if (found := find_receipt(visit.holder, visit.records, visit.fund, id)) is None:
        raise HTTPException(404, "There is no such receipt.")
    return found


@router.get("/funds/{fund}/proposals")
def proposals(
    visit: InFund, status: Annotated[Literal["waiting", "approved", "rejected", "lapsed"] | None, Query()] = None
) -> list[ProposalRecord]:
    """Proposals with their exact figures. `proposal.fingerprint` is the code that an approval gives."""
    found = [record for record in visit.records.proposals(visit.fund) if status in (None, record.status)]
    return without_sealed_outcomes(found, visit.records.auctions(visit.fund))


@router.get("/funds/{fund}/defaults")
def defaults(visit: InFund) -> list[Default]:
    """Each default's phases, and the committee's advice."""
    return visit.records.defaults(visit.fund)


@router.get("/funds/{fund}/auctions")
def auctions(visit: InFund, default: DefaultFilter = None) -> list[AuctionView]:
    """Each auction's current round, and who has bid in it."""
    return visit.records.auctions(visit.fund, default)


@router.get("/funds/{fund}/rounds")
def rounds(visit: InFund, default: DefaultFilter = None) -> list[Round]:
    """Rounds whose bidding has closed, with their bids and choices."""
    return visit.records.rounds(visit.fund, default)


@router.get("/funds/{fund}/settlement")
def settlement(visit: InFund, default: DefaultFilter = None) -> Winners:
    """What each winner must settle, and the house's claims on those that failed."""
    return winners(current_fund(visit.records, visit.fund), default)


@router.get("/funds/{fund}/journal")
def journal(visit: InFund, default: DefaultFilter = None) -> list[Entry]:
    """The journal's double entries."""
    return visit.records.journal(visit.fund, case=default)


@router.get("/funds/{fund}/notices")
def notices(visit: InFund, member: MemberQuery = None) -> list[WordedNotice]:
    """A member's notices. Staff who name no member get the operators' alerts."""
    if member is None and visit.holder.member is None:
        return [worded(notice) for notice in visit.records.alerts(visit.fund)]
    member = visit.member(member)
    return [worded(notice) for notice in notices_of(visit.records, fund_of(visit.records, visit.fund, member), member)]


@router.get("/funds/{fund}/member")
def member_account(visit: InFund, member: MemberQuery = None) -> Account:
    """A member's balance, auction terms, results, seats, calls and notices."""
    member = visit.member(member)
    return account(visit.records, fund_of(visit.records, visit.fund, member), member)
