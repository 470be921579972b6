"""Every request is matched with the table of who may, before its body is read or any route runs."""

import asyncio
import hmac
from contextlib import AbstractAsyncContextManager, nullcontext

from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from desk.queries.status import current_fund
from desk.web.failures import failure
from desk.web.policy import KILOBYTE, Fit, Permit, permits_for
from desk.web.rates import Share
from desk.web.site import Site, Visit, not_permitted
from records.access import Holder, hashed
from rulebook.words import speaking_for

COOKIE = "backstop_session"
MOST_FIELDS = 6000
HEADERS = {
    b"content-security-policy": b"default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    b"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    b"x-content-type-options": b"nosniff",
    b"referrer-policy": b"same-origin",
    b"cache-control": b"no-store",
}
Turn = AbstractAsyncContextManager[None]


def csrf_token(session: str) -> str:
    return hashed(f"csrf {session}")


class Guard:
    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app, self._site = app, site

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send) if scope["type"] == "lifespan" else None

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = list(message.get("headers", ()))  # a name can be repeated, as it is for two cookies
                named = {name for name, _ in own}
                message["headers"] = [*(each for each in HEADERS.items() if each[0] not in named), *own]
            await send(message)

        request = Request(scope, receive)
        try:
            body, turn = await self._admit(request)
        except ClientDisconnect:
            return None
        except (HTTPException, SQLAlchemyError) as error:
            return await (await failure(request, error))(scope, receive, with_headers)
        visit = getattr(request.state, "visit", None)
        async with turn:
            with speaking_for(self._site.house(visit.fund if visit else "")):
                return await self._app(scope, _replaying(body, receive), with_headers)

    async def _admit(self, request: Request) -> tuple[bytes, Turn]:
        turn: Turn = nullcontext()
        request.state.route, permit, parameters = _fit(request)
        in_browser = not request.scope["path"].startswith("/api/") and "authorization" not in request.headers
        if permit.roles is not None:
            holder = await self._holder(request, in_browser or permit.reads)
            request.state.visit = Visit(self._site, holder, "")
            # The role is checked before the fund, and a forbidden fund gets the same answer as a missing one, so that
            # nobody can learn which funds exist.
            if holder.role not in permit.roles:
                raise HTTPException(403, f"This is not open to the {holder.role} role.")
            if permit.needs and not holder.grant.has(*permit.needs):
                raise not_permitted(holder, permit.needs)
            if (fund := parameters.get("fund")) is not None:
                if holder.fund not in (None, fund) or not await self._site.has_fund(fund):
                    raise HTTPException(404, "There is no such fund.")
                request.state.visit = Visit(self._site, holder, fund)
                if permit.listed:
                    controls = (await asyncio.to_thread(current_fund, self._site.records, fund)).controls
                    if controls and not controls.grant_of(holder.name).has(*permit.needs):
                        raise not_permitted(holder, permit.needs)
            if holder.member is not None:
                turn = await _spend(self._site.shares[fund or "", holder.member], request)
        if request.method == "GET":
            return b"", turn
        # Read the body only now, so that a caller with no right to the route cannot make us hold a large upload.
        body = request.state.body = await _body(request, permit.body)
        if in_browser:
            await _check_not_forged(Request(request.scope, _replaying(body, request.receive)), permit)
        return body, turn

    async def _holder(self, request: Request, in_browser: bool) -> Holder:
        """The API takes a cookie only for reading, which is how pages link to files."""
        token = None
        seat: Holder | None = getattr(request.state, "seat", None)  # set by the door of `backstop play`
        if seat and (in_browser or request.method == "GET"):
            return seat
        if (header := request.headers.get("authorization")) is not None:
            scheme, _, secret = header.partition(" ")
            token = await self._site.token_of_secret(hashed(secret.strip())) if scheme.lower() == "bearer" else None
        elif (session := request.cookies.get(COOKIE)) and (in_browser or request.method == "GET"):
            token = await self._site.token_of_session(hashed(session))
            request.state.csrf = csrf_token(session)
        if token is None:
            raise HTTPException(401, "This needs a valid token.", {"WWW-Authenticate": "Bearer"})
        return token.holder


async def _spend(share: Share, request: Request) -> Turn:
    """An instruction never waits its turn, because its time of receipt decides whether it counts."""
    if request.method == "POST" and not request.scope["path"].endswith("/bid/review"):
        await share.spend(share.instructions)
        return nullcontext()
    await share.spend(share.reads)
    return share.turn_to_read()


def _fit(request: Request) -> Fit:
    permits = permits_for(request.scope["path"])
    if not permits:
        raise HTTPException(404, "There is nothing at this address.")
    if request.method not in permits:
        raise HTTPException(405, "This address does not take that method.", {"Allow": ", ".join(permits)})
    return permits[request.method]


async def _body(request: Request, limit: int) -> bytes:
    too_large = HTTPException(413, f"This request may carry at most {limit // KILOBYTE:,} KiB.")
    if (stated := request.headers.get("content-length", "")).isdecimal() and int(stated) > limit:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_large
    return bytes(body)


async def _check_not_forged(request: Request, permit: Permit) -> None:
    """A form must come from our own pages and, once signed in, carry its session's token."""
    headers = request.headers
    if "sec-fetch-site" in headers:
        ours = headers["sec-fetch-site"] in ("same-origin", "none")
    else:
        ours = "origin" not in headers or headers["origin"].partition("://")[2] == headers.get("host")
    if ours and permit.roles is not None:
        async with request.form(max_fields=MOST_FIELDS) as form:
            if not hmac.compare_digest(hashed(str(form.get("csrf"))), hashed(request.state.csrf)):
                raise HTTPException(
                    403, "This form is from an earlier sign-in, so nothing was sent. Go back to it, and send it again."
                )
    if not ours:
        raise HTTPException(403, "This form did not come from one of Backstop's own pages, so nothing was sent.")


def _replaying(body: bytes, receive: Receive) -> Receive:
    """A body can be received only once, and the guard has received it. This gives it to the route again."""
    unread: list[Message] = [{"type": "http.request", "body": body, "more_body": False}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
