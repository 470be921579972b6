"""Signing in and out, choosing a fund, and the static files."""

import asyncio
import time
from collections import OrderedDict
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from starlette.responses import FileResponse, RedirectResponse

from desk import reports
from desk.web.api.reading import funds_open_to
from desk.web.guard import COOKIE
from desk.web.rendering import local, render
from desk.web.site import site_of, visit_of
from records.access import hashed

router = APIRouter(include_in_schema=False)
MOST_FAILURES, FAILURE_SECONDS = 10, 300
_MOST_ADDRESSES = 10_000
_STATIC = {path.name: path for path in (Path(__file__).parents[1] / "static").iterdir()}
_STATIC["charts.css"] = Path(reports.__file__).with_name("charts.css")


class FailedLogins:
    """The times of each address's recent failures."""

    def __init__(self) -> None:
        self._times: OrderedDict[str, list[float]] = OrderedDict()

    def _recent(self, address: str) -> list[float]:
        return [at for at in self._times.get(address, ()) if at > time.monotonic() - FAILURE_SECONDS]

    def bars(self, address: str) -> bool:
        return len(self._recent(address)) >= MOST_FAILURES

    def add(self, address: str) -> None:
        self._times[address] = [*self._recent(address), time.monotonic()]
        self._times.move_to_end(address)
        if len(self._times) > _MOST_ADDRESSES:
            self._times.popitem(last=False)


@router.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in _STATIC:
        raise HTTPException(404, "There is no such file.")
    return FileResponse(_STATIC[name], headers={"Cache-Control": "max-age=300"})


@router.get("/login")
def login_page(request: Request, next: str = "", unsent: bool = False) -> Response:
    problems = ["Your sign-in had expired, so nothing was sent. Sign in, and send it again."] if unsent else []
    return render(request, "login.html", next=local(next, "/"), problems=problems)


@router.post("/login")
async def login(request: Request) -> Response:
    site, failures = site_of(request), request.app.state.failed_logins
    address = request.client.host if request.client else ""
    async with request.form() as form:
        secret, wanted = str(form.get("token", "")).strip(), local(form.get("next"), "/")

    def refused(status: int, why: str) -> Response:
        return render(request, "login.html", status, next=wanted, problems=[why])

    # Refuse before looking at the token, or a barred address could still tell a right guess from a wrong one.
    if failures.bars(address):
        return refused(429, f"Too many sign-ins have failed from your address. Wait {FAILURE_SECONDS // 60} minutes.")
    if (token := await site.token_of_secret(hashed(secret))) is None:
        failures.add(address)
        return refused(401, "That token is not known, or has been revoked.")
    if token.holder.role == "system":
        return refused(403, "A system's token works only with the API.")
    session = await asyncio.to_thread(site.access.open_session, token)
    answer = RedirectResponse(wanted, 303)
    answer.set_cookie(COOKIE, session, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return answer


@router.post("/logout")
def logout(request: Request) -> Response:
    site_of(request).access.close_session(request.cookies.get(COOKIE, ""))
    answer = RedirectResponse("/login", 303)
    answer.delete_cookie(COOKIE)
    return answer


@router.get("/")
def funds(request: Request, all: bool = False) -> Response:
    found = funds_open_to(visit_of(request))
    if len(found) == 1 and not all:
        return RedirectResponse(f"/funds/{found[0].id}", 303)
    live, drills = [fund for fund in found if not fund.drill], [fund for fund in found if fund.drill]
    return render(request, "funds.html", funds=live + drills[::-1])
