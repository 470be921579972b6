"""The way into `backstop play`, which needs no token. Only that command's application has this door.

A seat is no token, and nothing of it is stored. It opens a fund that this process plays, to a browser on this machine.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime
from ipaddress import ip_address
from urllib.parse import quote, unquote

from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from desk.drills.exercises.play import OPERATOR, Play
from desk.errors import Unreachable
from desk.web.guard import COOKIE, HEADERS, csrf_token
from desk.web.rendering import render
from desk.web.site import Site

SEAT_COOKIE = "backstop_seat"
_FUND = re.compile(r"(/api)?/funds/([^/]+)")
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_PROXIED = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")


def seated(seat: str, path: str) -> Response:
    answer = RedirectResponse(path, 303)
    answer.set_cookie(SEAT_COOKIE, quote(seat, safe=""), httponly=True, samesite="lax")
    return answer


def is_local(request: Request) -> bool:
    """The host's name counts too: a page from elsewhere can point its own name at this machine."""
    try:
        from_here = ip_address(request.client.host if request.client else "").is_loopback
    except ValueError:
        return False
    direct = not any(name in request.headers for name in _PROXIED)
    return from_here and direct and _OWN_HOST.fullmatch(request.headers.get("host", "")) is not None


def _over(request: Request) -> Response:
    if request.scope["path"].endswith("/pulse"):
        trouble = "This drill is over, because the play was started again. Reload this page to go to the new one."
        answer: Response = JSONResponse({"mark": "", "now": datetime.now(UTC).isoformat(), "trouble": trouble})
    else:
        answer = render(request, "play_over.html", 410, was_sent=request.method == "POST")
    answer.raw_headers += HEADERS.items()
    return answer


class Door:
    def __init__(self, app: ASGIApp, site: Site, play: Play) -> None:
        self._app, self._site, self._play = app, site, play

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope) if scope["type"] == "http" else None
        if request and self._play.made and is_local(request) and "authorization" not in request.headers:
            if (request.method, scope["path"]) == ("GET", "/") and "all" not in request.query_params:
                return await seated(OPERATOR, f"/funds/{self._play.current}")(scope, receive, send)
            if fund := self._fund(request):
                seat = unquote(request.cookies.get(SEAT_COOKIE, OPERATOR))
                request.state.seat = self._play.holder(fund, seat)
                # Both ids are random, and outlast a restart. So a form that was drawn before it can still be sent.
                request.state.csrf = csrf_token(f"{self._play.records.id} {fund}")
                if request.method == "GET":
                    await self._let_the_others_act(fund)
            elif await self._is_left_behind(request):
                return await _over(request)(scope, receive, send)
        return await self._app(scope, receive, send)

    def _fund(self, request: Request) -> str | None:
        """The play's fund that this request is about. The API is open only to a browser that has come in."""
        path, has_come_in = request.scope["path"], SEAT_COOKIE in request.cookies
        if named := _FUND.match(path):
            return named[2] if named[2] in self._play.made and (has_come_in or not named[1]) else None
        own = path in ("/", "/api/me", "/api/funds") and has_come_in and COOKIE not in request.cookies
        return self._play.current if own else None

    async def _is_left_behind(self, request: Request) -> bool:
        """Whether it comes from a tab that an earlier run opened. A drill that was kept still opens to a token."""
        named = _FUND.match(request.scope["path"])
        if not named or named[1] or not self._play.has_left(named[2]):
            return False
        return COOKIE not in request.cookies or not await self._site.has_fund(named[2])

    async def _let_the_others_act(self, fund: str) -> None:
        """So that no page shows a drill in mid-step. With Temporal down, it shows what the records hold."""
        with suppress(Unreachable):
            async with self._site.temporal() as gateway:
                await self._play.director(gateway, fund).settle()
