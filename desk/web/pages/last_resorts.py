"""The page on which operators choose among the last resorts, and the portal's forms for offers and volunteering.

A browser cannot post a file twice. So a file is made into a draft of its instruction, which is stored, and the page's
address names that draft by its hash.
"""

import asyncio
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.responses import RedirectResponse

from desk.drills.format import parse_time
from desk.errors import InputError
from desk.files import ReadOptions, Upload, parse_amount, validated
from desk.files.last_resorts import read_gains, read_volunteered
from desk.queries.burdens import choices
from desk.queries.open_losses import open_losses
from desk.queries.status import status
from desk.queries.tear_up_drafts import Draft
from desk.queries.tear_ups import tear_ups, terms_of
from desk.web.pages.desk import approvals_of
from desk.web.pages.frame import Page, Posted, stored_draft
from desk.web.pages.instruct import act
from desk.web.rendering import link
from desk.web.site import visit_of
from records.store import Records
from rulebook import last_resorts as r
from rulebook.instructions import Act
from rulebook.money import total

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
_DRAFTS: dict[str, type[r.HaircutGains | r.TearUp | r.AnnounceTearUp]] = {
    "haircut": r.HaircutGains,
    "tear_up": r.TearUp,
    "announcement": r.AnnounceTearUp,
}


@router.get("/last-resorts")
def last_resorts(request: Request) -> Response:
    return _page(request, request.query_params)


@router.post("/last-resorts")
async def draft_or_send(request: Request) -> Response:
    posted = await Posted.of(request)

    def redraw(status: int, problems: list[str], _: str | None) -> Response:
        return _page(
            request, posted.values, status, [*problems, *(["Choose the file again."] if posted.uploads else [])]
        )

    def drafted() -> Response:
        page, name = Page(request), posted.get("draft")
        try:
            stored = page.records.put_file(_draft(page, posted, name).model_dump_json().encode())
        except InputError as error:
            return redraw(422, error.problems, None)
        return RedirectResponse(
            link(f"/funds/{page.fund.id}/last-resorts", **_kept(posted.values) | {name: stored}), 303
        )

    if posted.get("draft") in _DRAFTS:
        return await asyncio.to_thread(drafted)
    return await act(request, posted, lambda: _to_send(visit_of(request).records, posted), redraw)


@router.post("/voluntary-offer")
async def offer(request: Request) -> Response:
    posted, member = await Posted.of(request), visit_of(request).member(None)

    def read() -> r.OfferPayment:
        amount = parse_amount(posted.get("amount"), "Your offer")
        if amount < 0:
            raise InputError("Your offer cannot be negative. Offer 0 to withdraw it.")
        return r.OfferPayment(member=member, amount=amount)

    return await act(request, posted, read)


@router.post("/volunteer")
async def volunteer(request: Request) -> Response:
    posted, member = await Posted.of(request), visit_of(request).member(None)

    def read() -> r.Volunteer:
        contracts: list[Any] = []
        for series, account, count in posted.rows("series", "account", "contracts"):
            if count and not count.replace(",", "").isdecimal():
                raise InputError(f"Series {series}: give a whole number of contracts, with no sign.")
            if count.strip("0,"):
                contracts.append({"series": series, "account": account or None, "contracts": count.replace(",", "")})
        if upload := posted.uploads.get("file"):
            contracts = read_volunteered(upload, ReadOptions())
        stated = {"default": posted.get("default"), "member": member, "contracts": contracts}
        return validated(r.Volunteer, stated, "Your list")

    return await act(request, posted, read)


def _page(request: Request, values: Mapping[str, str], code: int = 200, problems: list[str] | None = None) -> Response:
    page = Page(request)
    records, fund = page.records, page.fund
    haircut = stored_draft(records, r.HaircutGains, values.get("haircut"))
    tear_up = stored_draft(records, r.TearUp, values.get("tear_up"))
    announcement = stored_draft(records, r.AnnounceTearUp, values.get("announcement"))
    series = terms_of(records, fund.id, announcement.series).series if announcement else ()
    defaults = [case for case in fund.cases.values() if case.clause and case.stage != "reported"]
    waiting = [each for each in status(records, fund.id).approvals if type(each.instruction).__module__ == r.__name__]
    return page.show(
        "last_resorts.html",
        code,
        problems=problems,
        values=values,
        kept=_kept(values),
        view=open_losses(records, fund),
        choices=choices(records, fund, haircut, tear_up),
        haircut=haircut,
        rules=fund.house.gains_haircut,
        tear_up=tear_up,
        announcement=announcement,
        series=series,
        value=total(each.quantity * each.multiplier * each.price for each in series),
        announced=fund.resorts.announcements,
        defaults=defaults,
        torn={case.id: tear_ups(records, fund, case.id) for case in defaults},
        today=fund.day_of(fund.now),
        approvals=approvals_of(page, waiting),
    )


def _kept(values: Mapping[str, str]) -> dict[str, str]:
    return {name: values[name] for name in _DRAFTS if values.get(name)}


def _draft(page: Page, posted: Posted, name: str) -> Act:
    options = ReadOptions()
    if name == "haircut":
        gains = read_gains(_file(posted, "gains", "the day's gains"), page.fund.members, options)
        return validated(r.HaircutGains, {"day": posted.get("day"), "gains": gains}, "The haircut")
    files = posted.uploads.get("series"), posted.uploads.get("prices")
    draft = Draft(page.records, page.fund, posted.get("default"), posted.get("account") or None, options, *files)
    if name == "announcement":
        return draft.announcement(_deadline(posted))
    return draft.proposal(_file(posted, "holdings", "the members' holdings"), not posted.get("volunteers_only"))


def _deadline(posted: Posted) -> datetime:
    try:
        return parse_time(posted.get("until"))
    except ValueError:
        raise InputError("Give the date and time until which members can volunteer.") from None


def _file(posted: Posted, name: str, what: str) -> Upload:
    if (upload := posted.uploads.get(name)) is None:
        raise InputError(f"Choose the file of {what}.")
    return upload


def _to_send(
    records: Records, posted: Posted
) -> r.HaircutGains | r.TearUp | r.AnnounceTearUp | r.RecordVoluntaryPayments:
    if (name := posted.get("send")) not in _DRAFTS:
        paid = {posted.get("member"): parse_amount(posted.get("amount"), "What arrived")}
        stated = {"payments": paid, "reference": posted.get("reference")}
        return validated(r.RecordVoluntaryPayments, stated, "The payment")
    if (draft := stored_draft(records, _DRAFTS[name], posted.get(name))) is None:
        raise InputError("This did not come back as it was shown. Give its file again.")
    return draft
