"""Signing with a passkey, for every form of the staff's. A page need do nothing to have it.

In a fund with signers, `Visit.send` only notes a form's instructions, and answers that they are pending. `AskToSign`
then shows the page for signing in place of the form's own answer. That page holds the instructions, and sends them.
"""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from pydantic import ValidationError
from starlette.datastructures import Headers
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from desk.errors import InputError, Unreachable
from desk.files import validated
from desk.queries.signers import roster_of
from desk.web import forms
from desk.web.failures import explained, failure
from desk.web.pages.frame import Page, Posted
from desk.web.plain import described
from desk.web.rendering import link, local
from desk.web.signatures import Signing, Unsigned, is_vouched_for
from desk.web.site import Visit, visit_of
from records.access import Pending
from rulebook.instructions import Approve
from rulebook.messages import Receipt
from rulebook.signatures import GOOD_FOR_MINUTES, root_and_paths, statement, to_be_signed
from rulebook.signers import Roster, Signature, Signer, encoded

router = APIRouter(prefix="/funds/{fund}", include_in_schema=False)
SIGNATURE_HEADER = "Backstop-Signature"
_AT_ONCE = 100


class AskToSign:
    """It stands behind the guard, and gives each of the staff's requests its way to sign."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        visit: Visit | None = scope.get("state", {}).get("visit")
        if visit is None or is_vouched_for(visit.holder) or scope["method"] != "POST":
            return await self._app(scope, receive, send)
        request = Request(scope)
        if not scope["path"].startswith("/api/"):
            return await self._for_a_form(request, receive, send)
        if (given := request.headers.get(SIGNATURE_HEADER)) is not None:
            try:
                request.state.visit = replace(visit, signing=Signing(given=Signature.model_validate_json(given)))
            except ValidationError:
                unread = InputError(f"The header {SIGNATURE_HEADER} must hold a signature as JSON.")
                return await (await failure(request, unread))(scope, receive, send)
        return await self._app(scope, receive, send)

    async def _for_a_form(self, request: Request, receive: Receive, send: Send) -> None:
        unsigned, held_back = list[Unsigned](), list[Message]()
        request.state.visit = replace(visit_of(request), signing=Signing(later=unsigned))

        async def unless_unsigned(message: Message) -> None:
            if held_back or (unsigned and message.get("status", 400) < 400):
                held_back.append(message)
            else:
                await send(message)

        await self._app(request.scope, receive, unless_unsigned)
        if held_back:
            path, _, query = Headers(raw=held_back[0]["headers"]).get("location", "").partition("?")
            back = link(path, **{name: value for name, value in parse_qsl(query) if name != "receipt"})
            page = await asyncio.to_thread(_ask, request, unsigned, back)
            await page(request.scope, receive, send)


@router.post("/sign")
async def sign(request: Request) -> Response:
    """The fund's own step judges each signature. This only passes them on."""
    visit, posted = visit_of(request), await Posted.of(request)
    try:
        unsigned = [Unsigned.model_validate_json(text) for (text,) in posted.rows("unsigned")]
    except ValidationError:
        unsigned = []
    if not unsigned:
        raise InputError("There is nothing here to sign. Go back, and send the form again.")
    receipts: list[Receipt | Pending] = []
    try:
        signed = await asyncio.to_thread(_signed, visit, posted, unsigned)
        for first in range(0, len(signed), _AT_ONCE):
            sending = (by.send(each.instruction, each.key) for each, by in signed[first : first + _AT_ONCE])
            receipts += await asyncio.gather(*sending)
    except (InputError, Unreachable) as error:
        return await asyncio.to_thread(_ask, request, unsigned, posted.back, *explained(error))
    if len(receipts) == 1:
        return posted.done(receipts[0])
    return await asyncio.to_thread(lambda: Page(request).show("signed.html", receipts=receipts, back=posted.back))


def host_of(request: Request) -> str:
    """Behind a proxy, only the browser's own word says which host it asked for."""
    origin = request.headers.get("origin", "").partition("://")[2]
    return (request.url.replace(netloc=origin) if origin else request.url).hostname or ""


def _signed(visit: Visit, posted: Posted, unsigned: Sequence[Unsigned]) -> list[tuple[Unsigned, Visit]]:
    roster = roster_of(visit.records, visit.fund)
    if roster is None or (key := _passkeys(roster, visit).get(posted.get("credential"))) is None:
        raise InputError("That passkey is not one of yours in this fund, so nothing was sent.")
    parts = {name: posted.get(name) for name in ("at", "value", "authenticator_data", "client_data")}
    signature = validated(Signature, parts | {"signer": key.fingerprint}, "The signature")
    if datetime.now(UTC) - signature.at > timedelta(minutes=GOOD_FOR_MINUTES - 1):
        raise InputError("This page was open for too long, so nothing was sent. Read it, and sign again.")
    _, paths = _statements(visit, roster, unsigned, signature.at)
    signings = (Signing(given=signature.but(path=path)) for path in paths)
    return [(each, replace(visit, signing=signing)) for each, signing in zip(unsigned, signings, strict=True)]


def _statements(
    visit: Visit, roster: Roster, unsigned: Sequence[Unsigned], at: datetime
) -> tuple[str, list[tuple[str, ...]]]:
    whose = visit.fund, roster.fund_code, visit.holder.name
    return root_and_paths([statement(*whose, each.key, each.instruction, at) for each in unsigned])


def _passkeys(roster: Roster, visit: Visit) -> dict[str, Signer]:
    """The visitor's own, by their credentials' ids."""
    return {key.passkey[0]: key for key in roster.of(visit.holder.name) if key.passkey}


def _ask(
    request: Request, unsigned: Sequence[Unsigned], back: str, status: int = 200, problems: Sequence[str] = ()
) -> Response:
    page, at = Page(request), datetime.now(UTC)
    visit, back = page.visit, local(back, f"/funds/{page.fund.id}")
    if (roster := page.fund.signers) is None:
        return RedirectResponse(back, 303)
    hosts = {id_: key.passkey[1] for id_, key in _passkeys(roster, visit).items() if key.passkey}
    credentials = [id_ for id_, host in hosts.items() if host == host_of(request)]
    return page.show(
        "sign.html",
        status if credentials else 403,
        items=[_shown(page, each) for each in unsigned],
        unsigned=[each.model_dump_json() for each in unsigned],
        challenge=encoded(to_be_signed(_statements(visit, roster, unsigned, at)[0])),
        at=at.isoformat(),
        credentials=credentials,
        other_hosts=sorted(set(hosts.values())),
        back=back,
        problems=problems,
    )


def _shown(page: Page, unsigned: Unsigned) -> dict[str, Any]:
    """The signature covers each field that is not at its default.

    An approval is shown with the figures that have its code, and with no others.
    """
    sent, figures = unsigned.instruction, None
    record = page.records.proposal(page.fund.id, sent.proposal) if isinstance(sent, Approve) else None
    if isinstance(sent, Approve) and record and record.status == "waiting":
        figures = record.figures if record.proposal.fingerprint == sent.figures else None
    lines = described(sent.model_dump(exclude_defaults=True))
    return {"title": forms.title_of(sent.kind), "lines": lines, "figures": figures}
