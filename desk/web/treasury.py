"""Payment orders, their files and the reconciliation, on the desk and in the API."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response

from desk.banking.orders import STATUSES, OrderList, order_list
from desk.banking.pain import Form, Released
from desk.banking.reading import read_statement
from desk.banking.reconciling import Reconciliation, reconcile
from desk.errors import InputError
from desk.explain.history import History
from desk.files import ReadOptions, Upload, validated
from desk.queries.status import current_fund
from desk.web.api.common import PROBLEMS, InFund, InWords
from desk.web.api.files import FILE_BODY, download, gives
from desk.web.failures import explained
from desk.web.pages.desk import PageNumber, approvals_of
from desk.web.pages.frame import Page, Posted, newest_first
from desk.web.pages.instruct import act
from desk.web.site import Visit
from rulebook import banking
from rulebook.fund.bank_details import in_full
from rulebook.messages import Instruction
from rulebook.model import Id

api = APIRouter(prefix="/api/funds/{fund}", tags=["Reading"], responses=PROBLEMS, default_response_class=InWords)
pages = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
CALLS_ON_A_PAGE = 10
_MEDIA = {"xml": "application/xml", "csv": "text/csv"}
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]


@api.get("/orders")
def orders(visit: InFund) -> OrderList:
    """Every payment order and direct debit, the files that hold them, and the bank details on record."""
    return order_list(History(visit.records, visit.fund))


@api.get("/payment-file", **gives("application/xml"))
def payment_file(
    visit: InFund, file: Annotated[Id, Query(description="Such as FILE-9.")], form: Form = "xml"
) -> Response:
    """A released file, as ISO 20022 pain.001 or pain.008, or as CSV. It is the same each time."""
    try:
        released = Released.named(visit.records, current_fund(visit.records, visit.fund), file)
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    return download(released.written(form), _MEDIA[form], f"{visit.fund}-{released.id}.{form}")


@api.get("/reconciliation")
def reconciliation(visit: InFund) -> Reconciliation:
    """Each call's called, paid and owed by member, the orders that the bank has not paid, and a trial balance."""
    return _reconciled(visit, None, ReadOptions())


@api.post("/reconciliation", openapi_extra=FILE_BODY)
async def reconcile_statement(
    request: Request,
    visit: InFund,
    filename: Annotated[Id, Query(description="Such as statement.xlsx.")] = "statement.csv",
    decimal: Annotated[DecimalMark | None, Query(description="If the file leaves it open.")] = None,
    dates: Annotated[DateOrder | None, Query(description="If the file leaves it open.")] = None,
    sheet: Annotated[Id | None, Query(description="If several in a workbook have the columns.")] = None,
) -> Reconciliation:
    """The reconciliation, with the bank statement that is the body set against the books. It books nothing."""
    upload = Upload(filename, await request.body())
    return await asyncio.to_thread(_reconciled, visit, upload, ReadOptions(decimal, dates, sheet=sheet))


@pages.get("/orders")
def orders_page(request: Request, page: PageNumber = 1) -> Response:
    return _show_orders(request, 200, [], None, page)


@pages.post("/orders")
async def release(request: Request) -> Response:
    posted = await Posted.of(request)

    def read() -> Instruction:
        if not (ticked := [id_ for (id_,) in posted.rows("ticked")]):
            raise InputError("Tick at least one line for the file.")
        if posted.get("debit"):
            return validated(banking.ReleaseDebits, {"members": ticked}, "")
        return validated(banking.ReleaseOrders, {"orders": ticked}, "")

    return await act(request, posted, read, lambda *outcome: _show_orders(request, *outcome))


@pages.get("/reconciliation")
def reconciliation_page(request: Request, page: PageNumber = 1) -> Response:
    return _show_reconciliation(request, None, ReadOptions(), page)


@pages.post("/reconciliation")
async def compare_statement(request: Request) -> Response:
    posted, marks = await Posted.of(request), dict[str, DecimalMark](point="point", comma="comma")
    dates = dict[str, DateOrder](dmy="dmy", mdy="mdy").get(posted.get("dates"))
    options = ReadOptions(marks.get(posted.get("decimal")), dates, sheet=posted.get("sheet") or None)
    return await asyncio.to_thread(_show_reconciliation, request, posted.uploads.get("statement"), options)


def _reconciled(visit: Visit, statement: Upload | None, options: ReadOptions) -> Reconciliation:
    history = History(visit.records, visit.fund)
    layouts = history.fund.upkeep.bank_layouts
    return reconcile(history, read_statement(statement, options, layouts) if statement else None)


def _show_orders(request: Request, status: int, problems: list[str], key: str | None, page: int = 1) -> Response:
    shown = Page(request)
    listed = order_list(History(shown.records, shown.fund.id))
    waiting = [each for each in shown.fund.proposals.values() if type(each.instruction).__module__ == banking.__name__]
    ended = sorted(listed.having("settled", "returned", "cancelled"), key=lambda o: o.ended_by or o.entry or 0)
    return shown.show(
        "orders.html",
        status,
        listed=listed,
        approvals=approvals_of(shown, waiting),
        statuses=STATUSES,
        most=banking.MOST_IN_A_FILE,
        in_full_words=in_full,
        problems=problems,
        key=key,
        **newest_first(ended, page),
    )


def _show_reconciliation(request: Request, statement: Upload | None, options: ReadOptions, page: int = 1) -> Response:
    shown, status, problems = Page(request), 200, list[str]()
    try:
        found = _reconciled(shown.visit, statement, options)
    except InputError as error:
        (status, problems), found = explained(error), _reconciled(shown.visit, None, options)
    calls = found.calls[(page - 1) * CALLS_ON_A_PAGE : page * CALLS_ON_A_PAGE]
    paging = {"page": page, "pages": max(1, -(-len(found.calls) // CALLS_ON_A_PAGE))}
    return shown.show("reconciliation.html", status, found=found, calls=calls, problems=problems, **paging)
