"""Who may do what in a fund, and its security log."""

from fastapi import APIRouter, Request, Response

from desk.queries.security import security_events
from desk.web.api.common import PROBLEMS, InFund
from desk.web.pages.desk import PageNumber
from desk.web.pages.frame import Page, newest_first
from records.security import Event
from rulebook.fund.controls import described
from rulebook.permissions import Controls

router = APIRouter()


@router.get("/api/funds/{fund}/security-log", tags=["Reading"], responses=PROBLEMS)
def security_log(visit: InFund) -> list[Event]:
    """Sign-ins, refusals, tokens, signers, permissions and downloads of bundles, oldest first."""
    return security_events(visit.records, visit.fund, shared=visit.holder.fund is None)


@router.get("/funds/{fund}/security-log", include_in_schema=False)
def security_log_page(request: Request, page: PageNumber = 1) -> Response:
    shown = Page(request)
    return shown.show("security_log.html", **newest_first(security_log(shown.visit), page))


@router.get("/funds/{fund}/permissions", include_in_schema=False)
def permissions(request: Request) -> Response:
    page = Page(request)
    controls = page.fund.controls or Controls()
    return page.show("permissions.html", controls=controls, described=described)
