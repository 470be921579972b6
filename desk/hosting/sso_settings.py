"""The settings of single sign-on, and what a provider's claims then mean."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, TypeAdapter, ValidationError, model_validator

from desk.errors import DeskError
from desk.files import read_document, validated
from records.access import Holder
from rulebook.fund.state import FundId
from rulebook.instructions import Need
from rulebook.model import Frozen, Id, Key

FILE, SECRET = "BACKSTOP_SSO", "BACKSTOP_SSO_SECRET"
_ID: TypeAdapter[str] = TypeAdapter(Id)


class NotAdmitted(DeskError):
    """The provider knows this person, but what it says of them does not let them in."""


class NoPermission(NotAdmitted):
    """It gives them nothing at all."""


def is_loopback(url: str) -> bool:
    return urlsplit(url).hostname in ("localhost", "127.0.0.1", "::1")


def _protected(url: str) -> str:
    parts = urlsplit(url)
    if not (parts.hostname and (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(url)))):
        raise ValueError("must be an https address. Plain http is taken only for localhost")
    return url


Address = Annotated[Key, AfterValidator(_protected)]


class SsoSettings(Frozen):
    """`url` is the desk's own. `groups` maps each value of the `groups_claim` to the permissions that it gives."""

    issuer: Address
    client_id: Key
    url: Address
    scope: Key = "openid profile"
    name_claim: Key = "name"
    groups_claim: Key = "groups"
    groups: dict[str, tuple[Need, ...]] = {}
    member_claim: Key | None = None
    member_fund: FundId | None = None
    require_second_factor: bool = False
    second_factor_amr: tuple[Key, ...] = ("mfa",)
    second_factor_acr: tuple[Key, ...] = ()

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if "openid" not in self.scope.split():
            raise ValueError("scope must include openid")
        if (self.member_claim is None) != (self.member_fund is None):
            raise ValueError("give member_claim and member_fund together, since a member's id is one fund's")
        if not (self.groups or self.member_claim):
            raise ValueError("give groups or member_claim, or nobody could sign in")
        return self

    @property
    def start(self) -> str:
        return f"{self.url.rstrip('/')}/login/sso"

    @property
    def callback(self) -> str:
        return f"{self.start}/callback"

    def check_second_factor(self, id_token: Mapping[str, Any]) -> None:
        by_method = not set(self.second_factor_amr).isdisjoint(_texts(id_token.get("amr")))
        if self.require_second_factor and not (by_method or id_token.get("acr") in self.second_factor_acr):
            raise NotAdmitted(
                "The clearing house requires a second factor, and your provider does not say that you used one. "
                "Sign out at the provider, and sign in again with your second factor."
            )

    def holder_of(self, claims: Mapping[str, Any]) -> Holder:
        permissions = {need for group in _texts(claims.get(self.groups_claim)) for need in self.groups.get(group, ())}
        members = _texts(claims.get(self.member_claim)) if self.member_claim else []
        if not (permissions or members):
            raise NoPermission(
                "Your provider knows you, but has put you in no group that may use Backstop. Ask its administrator."
            )
        if len(members) + bool(permissions) > 1:
            raise NoPermission(
                "Your provider says that you act for more than one party. A person acts either for the clearing "
                "house or for one member, so ask the provider's administrator to put that right."
            )
        name = _id(claims.get(self.name_claim), self.name_claim)
        if members:
            member = _id(members[0], self.member_claim)
            return Holder(name=name, role="member", member=member, fund=self.member_fund)
        return Holder.having(name, permissions)


def sso_settings() -> SsoSettings | None:
    if not (name := os.environ.get(FILE)):
        return None
    return validated(SsoSettings, read_document(Path(name)), name)


def _texts(claim: object) -> list[str]:
    """A provider gives one value either bare or as a list of one."""
    values = claim if isinstance(claim, list) else [claim]
    return [str(value) for value in values if type(value) in (str, int) and value != ""]


def _id(value: object, claim: str | None) -> str:
    try:
        return _ID.validate_python(value)
    except ValidationError:
        raise NotAdmitted(
            f"Your provider must give the claim “{claim}” as text of 1 to 64 characters, and did not. Tell the "
            "clearing house's administrator."
        ) from None
