"""A fund's signers: who they are, making a passkey, and proposing a change."""

import asyncio
import hashlib
from collections.abc import Sequence

from fastapi import APIRouter, Request, Response
from starlette.responses import RedirectResponse

from desk.errors import InputError
from desk.files import validated
from desk.queries.signers import Signing, listed, roster_of, signing_of
from desk.web.api.common import PROBLEMS, InFund
from desk.web.pages.frame import Page, Posted
from desk.web.pages.instruct import act
from desk.web.pages.signing import host_of
from desk.web.site import Visit, visit_of
from records import passkeys
from rulebook.facts import fact
from rulebook.signers import ChangeSigners, Roster, Signer, encoded

router = APIRouter()
_PAGE = "/funds/{fund}/signers"


@router.get("/api/funds/{fund}/signers", tags=["Reading"], responses=PROBLEMS)
def signers(visit: InFund) -> Signing:
    """The fund's signers, and the code that each signature covers."""
    return signing_of(visit.records, visit.fund)


@router.get(_PAGE, include_in_schema=False)
def signers_page(request: Request) -> Response:
    return _show(request, 200, [], None)


@router.post(_PAGE, include_in_schema=False)
async def propose_change(request: Request) -> Response:
    visit, posted = visit_of(request), await Posted.of(request)

    def read() -> ChangeSigners:
        offered = {key.fingerprint: key for key in passkeys.offered(visit.records.engine).values()}
        if any(each not in offered for (each,) in posted.rows("add")):
            raise InputError("Someone has made a newer passkey since you opened this page. Check it, and try again.")
        added = [offered[each] for (each,) in posted.rows("add")]
        if posted.get("web_service") or roster_of(visit.records, visit.fund) is None:
            added.append(visit.site.signatures.web_key.as_signer())
        return validated(ChangeSigners, {"add": added, "remove": [each for (each,) in posted.rows("remove")]}, "")

    return await act(request, posted, read, lambda status, problems, key: _show(request, status, problems, key))


@router.post(f"{_PAGE}/passkey", include_in_schema=False)
async def make_passkey(request: Request) -> Response:
    visit, posted = visit_of(request), await Posted.of(request)
    try:
        key = await asyncio.to_thread(_registered, request, posted.get("credential"))
    except InputError as error:
        return await asyncio.to_thread(_show, request, 409, error.problems, None)
    await asyncio.to_thread(passkeys.offer, visit.records.engine, key)
    made = f"{key.name} made the passkey {key.fingerprint}, which no fund holds yet."
    await visit.site.witness.note(request, "passkey-made", made, key.name)
    return RedirectResponse(f"/funds/{visit.fund}/signers", 303)


def doubts_about(page: Page) -> list[str]:
    """What the desk says of the fund's signers."""
    if (roster := page.fund.signers) is None:
        return [] if page.fund.clock.is_drill else [str(fact("signers.none"))]
    doubts = [] if _vouches(page.visit, roster) else [fact("signers.no-web-service")]
    doubts += [fact("signers.no-spare", names=roster.cannot_lose)] if roster.cannot_lose else []
    return list(map(str, doubts))


def _vouches(visit: Visit, roster: Roster) -> bool:
    own = visit.site.signatures.web_key.held()
    return bool(own and (key := roster.find(own.fingerprint)) and key.vouches)


def _challenge(request: Request) -> bytes:
    """It follows from the session, so the service need keep nothing."""
    return hashlib.sha256(f"passkey {getattr(request.state, 'csrf', '')}".encode()).digest()


def _registered(request: Request, credential: str) -> Signer:
    from webauthn import verify_registration_response
    from webauthn.helpers.exceptions import WebAuthnException

    try:
        made = verify_registration_response(
            credential=credential,
            expected_challenge=_challenge(request),
            expected_rp_id=(host := host_of(request)),
            expected_origin=request.headers.get("origin", ""),
        )
        public_key = f"passkey {encoded(made.credential_public_key)} {encoded(made.credential_id)} {host}"
        return Signer(name=visit_of(request).holder.name, public_key=public_key)
    except (WebAuthnException, ValueError, TypeError, RecursionError):
        raise InputError("The browser's answer is not a passkey for this page. Make the passkey again.") from None


def _show(request: Request, status: int, problems: Sequence[str], key: str | None) -> Response:
    page = Page(request)
    roster = page.fund.signers
    offered = passkeys.offered(page.records.engine).values()
    return page.show(
        "signers.html",
        status,
        keys=[listed(each) for each in (roster.keys if roster else ())],
        offered=[listed(each) for each in offered if not (roster and roster.find(each.fingerprint))],
        doubts=doubts_about(page),
        lacks_service=bool(roster and not _vouches(page.visit, roster)),
        challenge=encoded(_challenge(request)),
        problems=problems,
        key=key,
    )
