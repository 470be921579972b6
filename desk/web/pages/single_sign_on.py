"""Signing in through the house's OpenID provider."""

import asyncio
import hmac
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

from fastapi import APIRouter, HTTPException, Request, Response
from starlette.responses import RedirectResponse

from desk.errors import Unreachable
from desk.hosting.sso_settings import NoPermission, NotAdmitted, SsoSettings, sso_settings
from desk.web.pages.sign_in import BARRED, refused, signed_in
from desk.web.rendering import local
from desk.web.security import address_of
from desk.web.site import Site, site_of
from records.access import Account, Token, hashed
from rulebook.facts import RuleError

if TYPE_CHECKING:
    from desk.web.provider import Provider

router = APIRouter(prefix="/login/sso", include_in_schema=False)
ATTEMPT_COOKIE, ATTEMPT_SECONDS = "backstop_sign_in", 600


def configured_provider() -> "Provider | None":
    if (settings := sso_settings()) is None:
        return None
    from desk.web.provider import Provider  # slow to load

    return Provider(settings)


@router.get("")
async def start(request: Request, next: str = "") -> Response:
    provider, wanted = _provider(request), local(next[:1000], "/")
    from desk.web.provider import Attempt

    try:
        answer = RedirectResponse(await provider.address_for(attempt := Attempt.new()), 303)
    except (Unreachable, NotAdmitted) as error:
        return await refused(request, 503, str(error), wanted)
    kept, secure = f"{attempt.secret}.{quote(wanted, safe='')}", provider.settings.url.startswith("https")
    answer.set_cookie(ATTEMPT_COOKIE, kept, ATTEMPT_SECONDS, path=router.prefix, secure=secure, httponly=True)
    return answer


@router.get("/callback")
async def come_back(request: Request, state: str = "", code: str = "") -> Response:
    secret, _, wanted = request.cookies.get(ATTEMPT_COOKIE, "").partition(".")
    answer = await _finish(request, secret, state, code, local(unquote(wanted), "/"))
    answer.delete_cookie(ATTEMPT_COOKIE, path=router.prefix)
    return answer


async def _finish(request: Request, secret: str, state: str, code: str, wanted: str) -> Response:
    provider, failures = _provider(request), request.app.state.failed_logins
    from desk.web.provider import Attempt

    if failures.bars(address := address_of(request)):
        return await refused(request, 429, BARRED, wanted)
    if not (secret and hmac.compare_digest(hashed(state), hashed((attempt := Attempt(secret)).state))):
        why = f"This sign-in was not begun in this browser in the last {ATTEMPT_SECONDS // 60} minutes. Begin again."
        return await refused(request, 401, why, wanted)
    if not code:
        return await refused(request, 401, "The provider did not sign you in, or you cancelled. Begin again.", wanted)
    try:
        claims = await provider.claims_for(attempt, code)
    except Unreachable as error:
        return await refused(request, 503, str(error), wanted)
    except NotAdmitted as error:
        failures.add(address)
        return await refused(request, 401, str(error), wanted)
    account = Account(issuer=provider.settings.issuer, subject=str(claims["sub"]))
    try:
        token = await asyncio.to_thread(_admit, site_of(request), provider.settings, account, claims)
    except (NotAdmitted, RuleError) as error:
        why = str(error) if isinstance(error, NotAdmitted) else f"You were not signed in, because {error}."
        return await refused(request, 403, why, wanted, f"subject {account.subject[:255]}")
    return await signed_in(request, token, wanted, f"as the subject {account.subject} of {account.issuer}")


def _admit(site: Site, settings: SsoSettings, account: Account, claims: Mapping[str, Any]) -> Token:
    try:
        holder = settings.holder_of(claims)
    except NoPermission:
        site.access.shut_out(account)
        raise
    funds = {id_: fund for id_ in site.records.listed_fund_ids() if (fund := site.records.fund(id_))}
    if holder.member and not (holder.fund in funds and holder.member in funds[holder.fund or ""].members):
        raise NotAdmitted(
            f"Your provider says that you act for {holder.member}, which is not a member of the fund. Tell the "
            "clearing house's administrator."
        )
    return site.access.admit(account, holder, [name for fund in funds.values() for name in fund.people])


def _provider(request: Request) -> "Provider":
    provider: Provider | None = request.app.state.provider
    if provider is None:
        raise HTTPException(404, "Single sign-on is not set up here. Sign in with a token.")
    return provider
