"""Talking to an OpenID provider, through Authlib: the code flow, with PKCE."""

import asyncio
import os
import secrets
import ssl
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

import httpx2
import structlog
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.starlette_client import OAuth
from joserfc.errors import JoseError

from desk.errors import Unreachable
from desk.hosting.sso_settings import SECRET, NotAdmitted, SsoSettings, is_loopback
from records.access import hashed

PATIENCE_SECONDS, FRESH_SECONDS, CLOCK_SKEW_SECONDS = 8, 5, 60
_WRONG_CLAIMS = {
    "iss": "it comes from another issuer",
    "aud": "it was made for another application",
    "azp": "it was made for another application",
    "nonce": "it was made for another sign-in",
}
_log = structlog.get_logger("web")


class ProviderDown(Unreachable):
    """It did not answer, or not as a provider does."""


@dataclass(frozen=True)
class Attempt:
    """One sign-in. All follows from a secret in the browser's cookie, so a stranger makes the server store nothing."""

    secret: str

    @classmethod
    def new(cls) -> "Attempt":
        return cls(secrets.token_hex(32))

    @property
    def state(self) -> str:
        return hashed(f"state {self.secret}")

    @property
    def nonce(self) -> str:
        return hashed(f"nonce {self.secret}")

    @property
    def verifier(self) -> str:
        return hashed(f"verifier {self.secret}")


class Provider:
    def __init__(self, settings: SsoSettings) -> None:
        self.settings, self._tls = settings, ssl.create_default_context()
        self._known: tuple[float, Any] | None = None
        self._finding = asyncio.Lock()

    async def address_for(self, attempt: Attempt) -> str:
        """Where the browser goes to sign in."""
        settings = self.settings
        wanted = {"acr_values": " ".join(settings.second_factor_acr)} if settings.second_factor_acr else {}
        async with self._client() as client:
            made = await client.create_authorization_url(
                settings.callback, state=attempt.state, nonce=attempt.nonce, code_verifier=attempt.verifier, **wanted
            )
        return str(made["url"])

    async def claims_for(self, attempt: Attempt, code: str) -> dict[str, Any]:
        """What the provider says of the person, once its ID token has been checked."""
        settings = self.settings
        async with self._client() as client:
            token = await client.fetch_access_token(settings.callback, code=code, code_verifier=attempt.verifier)
            if not (claims := await client.parse_id_token(token, attempt.nonce, leeway=CLOCK_SKEW_SECONDS)):
                raise _not_accepted("it holds no ID token")
            settings.check_second_factor(claims)
            is_whole = settings.name_claim in claims and {settings.groups_claim, settings.member_claim} & claims.keys()
            if is_whole or "userinfo_endpoint" not in client.server_metadata:
                return dict(claims)
            return dict(await client.userinfo(token=token | {"userinfo": claims})) | dict(claims)

    @asynccontextmanager
    async def _client(self) -> AsyncIterator[Any]:
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                yield await self._found()
        except (AuthlibBaseError, JoseError) as error:
            raise _not_accepted(_fault(error)) from None
        except (httpx2.HTTPError, TimeoutError, ValueError, KeyError, TypeError, RuntimeError) as error:
            _log.warning("the sign-in provider did not answer", error=type(error).__name__)
            raise ProviderDown(
                "The provider of single sign-on is not answering, so you cannot sign in that way now. Try again in a "
                "minute, or sign in with a token. Anyone who is signed in already can go on working."
            ) from None

    async def _found(self) -> Any:
        """The provider is asked about itself afresh, so that no browser is sent to one that is down."""
        async with self._finding:
            if self._known is None or time.monotonic() - self._known[0] > FRESH_SECONDS:
                client = self._new_client()
                metadata = await client.load_server_metadata()
                if metadata.get("issuer") != self.settings.issuer:
                    raise _not_accepted("the provider calls itself by another issuer than the settings give")
                # The ID token must be signed, even if the provider offers to leave it unsigned.
                offered = metadata.get("id_token_signing_alg_values_supported") or ()
                signed = [name for name in offered if name != "none" and not name.startswith("HS")]
                metadata["id_token_signing_alg_values_supported"] = signed or ["RS256"]
                self._known = time.monotonic(), client
            return self._known[1]

    def _new_client(self) -> Any:
        settings = self.settings
        connecting = {"verify": self._tls, "trust_env": not is_loopback(settings.issuer)}
        return OAuth().register(
            "provider",
            client_id=settings.client_id,
            client_secret=os.environ.get(SECRET) or None,
            server_metadata_url=f"{settings.issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={"scope": settings.scope, "code_challenge_method": "S256", **connecting},
        )


def _fault(error: AuthlibBaseError | JoseError) -> str:
    """Only the error's code is repeated, because a provider's description of it can quote a secret."""
    if error.error == "expired_token":
        return "it has expired"
    if error.error in ("invalid_claim", "missing_claim"):
        named = (words for claim, words in _WRONG_CLAIMS.items() if f"'{claim}'" in str(error.description))
        return next(named, "one of its claims is missing or wrong")
    return f"it ended in the error {str(error.error)[:40]}"


def _not_accepted(why: str) -> NotAdmitted:
    return NotAdmitted(
        f"The provider's answer was not accepted, because {why}. Try again, and tell the clearing house's "
        "administrator if it happens again."
    )
