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
from desk.web.security import address_of
from desk.web.site import site_of, visit_of
from records.access import Token, hashed

router = APIRouter(include_in_schema=False)
MOST_FAILURES, FAILURE_SECONDS = 10, 300
BARRED = f"Too many sign-ins have failed from your address. Wait {FAILURE_SECONDS // 60} minutes."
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
    return _page(request, 200, local(next, "/"), problems)


@router.post("/login")
async def login(request: Request) -> Response:
    site, failures = site_of(request), request.app.state.failed_logins
    address = address_of(request)
    async with request.form() as form:
        secret, wanted = str(form.get("token", "")).strip(), local(form.get("next"), "/")

    # Refuse before looking at the token, or a barred address could still tell a right guess from a wrong one.
    if failures.bars(address):
        return await refused(request, 429, BARRED, wanted)
    if (token := await site.token_of_secret(hashed(secret))) is None:
        failures.add(address)
        return await refused(request, 401, "That token is not known, has expired or has been revoked.", wanted)
    if token.holder.role == "system":
        return await refused(request, 403, "A system's token works only with the API.", wanted, token.holder.name)
    return await signed_in(request, token, wanted, f"with token {token.id}")


async def refused(request: Request, status: int, why: str, wanted: str, name: str | None = None) -> Response:
    await site_of(request).witness.note(request, "sign-in-refused", why, name)
    return _page(request, status, wanted, [why])


def _page(request: Request, status: int, wanted: str, problems: list[str]) -> Response:
    """Single sign-on begins at the desk's public address, because its cookie must come back there."""
    sso = provider.settings.start if (provider := request.app.state.provider) else None
    return render(request, "login.html", status, next=wanted, problems=problems, sso=sso)


async def signed_in(request: Request, token: Token, wanted: str, how: str) -> Response:
    site, holder = site_of(request), token.holder
    session = await asyncio.to_thread(site.access.open_session, token)
    await site.witness.note(request, "signed-in", f"Signed in {how} ({holder.standing}).", holder.name, holder.fund)
    answer = RedirectResponse(wanted, 303)
    answer.set_cookie(COOKIE, session, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return answer


@router.post("/logout")
async def logout(request: Request) -> Response:
    site, holder = site_of(request), visit_of(request).holder
    await asyncio.to_thread(site.access.close_session, request.cookies.get(COOKIE, ""))
    await site.witness.note(request, "signed-out", "Signed out.", holder.name, holder.fund)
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
