"""The desk's pages for a defaulter's accounts, and a receiver's answer in the portal."""

from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from desk.errors import InputError
from desk.explain.accounts import AccountLine
from desk.files import ReadOptions, Row, parse_amount, validated
from desk.files.accounts import account_type, read_accounts
from desk.queries.accounts import accounts_view, all_for
from desk.queries.closing_out import account_terms
from desk.queries.status import current_fund
from desk.web.pages.desk import PageNumber, approvals_of
from desk.web.pages.frame import PAGE_ROWS, Page, Posted
from desk.web.pages.instruct import act
from desk.web.rendering import local
from desk.web.site import Visit, visit_of
from rulebook import closeout as c
from rulebook.instructions import ReportDefault
from rulebook.messages import Instruction, case_of
from rulebook.model import Id
from rulebook.money import total
from rulebook.occ.accounts import ACCOUNT_TYPES
from rulebook.procedure.addresses import porting_workflow

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
_TYPED = "account_id", "account_type", "collateral", "nav"
_SUMMED = "collateral", "nav", "costs", "shortfall", "returned", "held_apart"


@router.get("/accounts")
def accounts(
    request: Request, default: Id, page: PageNumber = 1, find: Annotated[str, Query(max_length=64)] = ""
) -> Response:
    return _accounts(request, default, page, find)


@router.post("/porting")
async def port_or_return(request: Request) -> Response:
    posted = await Posted.of(request)

    def redraw(status: int, problems: list[str], key: str | None) -> Response:
        ticked = {"ticked": _column(posted, "account"), "receivers": _column(posted, "receiver")}
        page = int(number) if (number := posted.get("page")).isdecimal() and len(number) < 6 else 1
        kept = {"problems": problems, "key": key, "typed": posted.values, "back": posted.back}
        return _accounts(request, posted.get("default"), page, posted.get("find"), status, **ticked, **kept)

    return await act(request, posted, lambda: _on_chosen(visit_of(request), posted), redraw)


@router.get("/record-accounts")
def accounts_form(request: Request) -> Response:
    return _form(request, request.query_params)


@router.post("/record-accounts")
async def record_accounts(request: Request) -> Response:
    posted = await Posted.of(request)

    def redraw(status: int, problems: list[str], key: str | None) -> Response:
        problems += ["Choose the files again."] if posted.uploads else []
        return _form(request, posted.values, status, problems=problems, key=key, rows=posted.rows(*_TYPED))

    return await act(request, posted, lambda: _stated_accounts(visit_of(request), posted), redraw)


@router.post("/offer-answer")
async def answer_offer(request: Request) -> Response:
    posted, member = await Posted.of(request), visit_of(request).member(None)

    def read() -> Instruction:
        if not (ids := _column(posted, "account")):
            raise InputError("Tick the accounts that you are answering for.")
        stated = {"default": posted.get("default"), "member": member, "accounts": ids, "accept": posted.get("accept")}
        return validated(c.AnswerOffer, stated, "")

    return await act(request, posted, read)


def _accounts(request: Request, default: str, number: int, find: str, status: int = 200, **kept: Any) -> Response:
    page = Page(request)
    view = accounts_view(page.records, page.fund, default)
    found = [line for line in view.accounts if _matches(line, find.strip().casefold())]
    waiting = [each for each in page.fund.proposals.values() if case_of(each.instruction) == default]
    return page.show(
        "accounts.html",
        status,
        view=view,
        case=page.fund.cases[default],
        rows=found[(number - 1) * PAGE_ROWS : number * PAGE_ROWS],
        found=len(found),
        sums={name: total(getattr(line, name) for line in found) for name in _SUMMED},
        page=number,
        pages=max(1, -(-len(found) // PAGE_ROWS)),
        find=find,
        members=page.fund.active,
        approvals=approvals_of(page, waiting),
        workflow=view.porting_ends_at and page.visit.site.workflow_url(porting_workflow(page.fund.id, default)),
        **{"ticked": [], "receivers": [], "problems": [], "key": None, "typed": {}, "back": None} | kept,
    )


def _matches(line: AccountLine, words: str) -> bool:
    return words in line.id.casefold() or words in (line.standing, line.type.replace("_", " "))


def _column(posted: Posted, name: str) -> list[str]:
    return [value for (value,) in posted.rows(name)]


def _on_chosen(visit: Visit, posted: Posted) -> Instruction:
    """The button that was pressed says what to do, and for a porting, to whom."""
    (action, _, member), default = posted.get("action").partition(":"), posted.get("default")
    if action == "offer" and not _column(posted, "receiver"):
        raise InputError("Choose the members to offer the accounts to.")
    models: dict[str, tuple[type[Any], dict[str, object]]] = {
        "offer": (c.OfferAccounts, {"members": _column(posted, "receiver")}),
        "withdraw": (c.WithdrawOffer, {}),
        "port": (c.PortAccounts, {"member": member}),
        "return": (c.ReturnSurplus, {"to": posted.get("to")}),
    }
    if action not in models:
        raise InputError("Choose what to do with the accounts.")
    if posted.get("every"):
        ids = all_for(current_fund(visit.records, visit.fund), default, action, member)
    elif not (ids := _column(posted, "account")):
        raise InputError("Tick the accounts, or tick the box for every account that this can apply to.")
    instruction: Instruction = validated(
        models[action][0], {"default": default, "accounts": ids} | models[action][1], ""
    )
    return instruction


def _form(request: Request, values: Mapping[str, str], status: int = 200, **kept: Any) -> Response:
    page, id_ = Page(request), values.get("default", "")
    return page.show(
        "record_accounts.html",
        status,
        values=values,
        case=page.fund.cases.get(id_),
        members=page.fund.active,
        types=ACCOUNT_TYPES,
        back=local(values.get("back"), f"/funds/{page.fund.id}"),
        **{"problems": [], "key": None, "rows": []} | kept,
    )


def _stated_accounts(visit: Visit, posted: Posted) -> Instruction:
    """One form reports a default with its accounts, and corrects those of one that has been reported."""
    id_, options = posted.get("default"), ReadOptions()
    case, upload = current_fund(visit.records, visit.fund).cases.get(id_), posted.uploads.get("accounts")
    rows = read_accounts(upload, id_, options) if upload else []
    for number, (account, type_, collateral, nav) in enumerate(posted.rows(*_TYPED), 1):
        place, figures = f"Account {number}", {"collateral": collateral, "nav": nav}
        if not account or not type_:
            raise InputError(f"{place}: give its id and its type")
        amounts = {name: parse_amount(text, f"{place}, {name}") for name, text in figures.items() if text}
        rows.append(Row(place, {"id": account, "type": account_type(type_)} | amounts))
    terms = account_terms(visit.records, case, rows, posted.uploads.get("positions"), options)
    stated = {"accounts": terms, "reason": posted.get("reason")}
    if not posted.get("clause"):
        remove = [posted.get("remove")] if posted.get("remove") else []
        return validated(
            c.RecordAccounts,
            stated | {"default": id_, "remove": remove, "through_hedge": posted.get("through_hedge") or None},
            "",
        )
    margin = parse_amount(posted.get("margin") or "0", "Other funds")
    return validated(ReportDefault, stated | {"member": id_, "clause": posted.get("clause"), "margin": margin}, "")
