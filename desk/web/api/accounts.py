"""Routes for a defaulter's accounts, and for the members that may take them over."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from desk.files import ReadOptions, Upload
from desk.files.accounts import read_accounts
from desk.queries import accounts as stored
from desk.queries.accounts import AccountsView, Offer
from desk.queries.closing_out import account_terms, for_auction
from desk.queries.status import current_fund
from desk.web.account import fund_of, has_seat
from desk.web.api.common import PROBLEMS, DefaultQuery, InFund, InWords, MemberQuery
from desk.web.api.files import FILE_BODY, download, gives
from desk.web.site import Visit
from rulebook.fund.state import Case
from rulebook.instructions import MOST_PORTFOLIOS, Portfolio
from rulebook.model import Frozen, Id
from rulebook.occ.accounts import AccountTerms

router = APIRouter(prefix="/api/funds/{fund}", tags=["Accounts"], responses=PROBLEMS, default_response_class=InWords)
AccountQuery = Annotated[Id | None, Query(description="Only this account's.")]


class ToAuction(Frozen):
    """`accounts` are auctioned whole, as they are recorded. With `hedges_included`, `portfolios` hold their hedges."""

    default: Id
    accounts: Annotated[tuple[Id, ...], Field(max_length=MOST_PORTFOLIOS)] = ()
    portfolios: Annotated[tuple[Portfolio, ...], Field(max_length=MOST_PORTFOLIOS)] = ()
    hedges_included: bool = False


@router.get("/accounts")
def accounts(visit: InFund, default: DefaultQuery) -> AccountsView:
    """Each account's collateral, costs, shortfall and surplus, with the hedges and the porting window."""
    return stored.accounts_view(visit.records, current_fund(visit.records, visit.fund), default)


@router.post("/accounts-file", openapi_extra=FILE_BODY)
async def read_accounts_file(
    request: Request,
    visit: InFund,
    default: DefaultQuery,
    filename: Annotated[Id, Query(description="Such as accounts.xlsx.")] = "accounts.csv",
) -> list[AccountTerms]:
    """Read the accounts file that is the body. The answer is what `report-default` and `record-accounts` list.

    For each account's `nav` and `positions`, send its positions file to `portfolios` with `split_by=account`.
    """
    upload = Upload(filename, await request.body())

    def read() -> list[AccountTerms]:
        case = current_fund(visit.records, visit.fund).cases.get(default)
        return account_terms(visit.records, case, read_accounts(upload, default, ReadOptions()), None, ReadOptions())

    return await asyncio.to_thread(read)


@router.post("/hedged-portfolios")
def hedged_portfolios(visit: InFund, asked: ToAuction) -> list[Portfolio]:
    """Join the unsold hedges to portfolios, or to whole accounts. The answer is what `decide-auction` lists."""
    case = stored.case_in(current_fund(visit.records, visit.fund), asked.default)
    return for_auction(visit.records, visit.fund, case, asked.portfolios, asked.accounts, asked.hedges_included)


@router.get("/offers")
def offers(visit: InFund, member: MemberQuery = None) -> list[Offer]:
    """The accounts that a member is offered, or has taken over."""
    return stored.offers_to(fund_of(visit.records, visit.fund, member := visit.member(member)), member)


@router.get("/account-positions", **gives("text/csv"))
def account_positions(visit: InFund, default: DefaultQuery, account: AccountQuery = None) -> Response:
    """Accounts' positions, with their hedges. A member gets only those that it is offered, or has taken over."""
    case, member = _case(visit, default), visit.holder.member
    seen = [
        each
        for each in (case.accounts.values() if case else ())
        if account in (None, each.id) and (member is None or stored.may_see(each, member))
    ]
    if case is None or not seen:
        raise HTTPException(404, "There is no such account.")
    data = stored.positions_file(visit.records, visit.fund, case, seen)
    return download(data, "text/csv", f"{visit.fund}-{default}-{account or 'accounts'}.csv")


@router.get("/ported-positions", **gives("text/csv"))
def ported_positions(visit: InFund, default: DefaultQuery, member: MemberQuery = None) -> Response:
    """A receiver's transfer file."""
    case, member = _case(visit, default), visit.member(member)
    if case is None or not any(each.ported_to == member for each in case.accounts.values()):
        raise HTTPException(404, "No account of that defaulter has been ported to this member.")
    data = stored.transfer_file(visit.records, case, member)
    return download(data, "text/csv", f"{visit.fund}-{default}-ported-to-{member}.csv")


@router.get("/committee-positions", **gives("text/csv"))
def committee_positions(visit: InFund, default: DefaultQuery) -> Response:
    """What the committee's seats advise on: the accounts that are to be closed out, until the loss is booked."""
    fund, member = current_fund(visit.records, visit.fund), visit.holder.member
    seated = member is None or has_seat(visit.records, fund, default, member)
    if not seated or (case := fund.cases.get(default)) is None or not stored.committee_has_positions(case):
        raise HTTPException(404, "There are no such positions to advise on.")
    return download(
        stored.committee_file(visit.records, visit.fund, case), "text/csv", f"{visit.fund}-{default}-to-close-out.csv"
    )


def _case(visit: Visit, default: str) -> Case | None:
    return current_fund(visit.records, visit.fund).cases.get(default)
