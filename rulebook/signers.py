"""The keys that may sign for a fund, and the signature that a message carries. These are public messages."""

import hashlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StringConstraints

from rulebook.house import unless
from rulebook.instructions import Proposable, Sha256, hint
from rulebook.model import Frozen, Id, Instant

MOST_KEYS = 100
WEB_SERVICE = "the web service"
"""The name under which its key is listed."""


def encoded(data: bytes) -> str:
    """Base64url with no padding, as WebAuthn writes it."""
    return urlsafe_b64encode(data).decode().rstrip("=")


def decoded(text: str) -> bytes:
    return urlsafe_b64decode(text + "==")


@lru_cache(maxsize=4 * MOST_KEYS)
def fingerprint_of(public_key: str) -> str:
    return hashlib.sha256(decoded(public_key.split(" ")[1])).hexdigest()[:32]


def _readable(public_key: str) -> str:
    fingerprint_of(public_key)
    return public_key


PublicKey = Annotated[
    str,
    StringConstraints(
        max_length=3000, pattern=r"^(ed25519 [A-Za-z0-9_-]{43}|passkey [A-Za-z0-9_-]+ [A-Za-z0-9_-]+ [a-z0-9.-]+)$"
    ),
    AfterValidator(_readable),
    hint("`ed25519 KEY`, or `passkey COSE_KEY CREDENTIAL_ID HOST`. All but the host are in base64url."),
]
Fingerprint = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{32}$")]
Encoded = Annotated[str, StringConstraints(max_length=2000, pattern=r"^[A-Za-z0-9_-]*$")]


class Signer(Frozen):
    """One key of one person, who may have several. The web service's key `vouches` for members and systems instead."""

    name: Id
    public_key: PublicKey
    vouches: bool = unless(False)

    @property
    def fingerprint(self) -> str:
        return fingerprint_of(self.public_key)

    @property
    def passkey(self) -> tuple[str, str] | None:
        """Its credential's id and the host that it was made for, if it is a passkey."""
        kind, _, *more = self.public_key.split(" ")
        return (more[0], more[1]) if kind == "passkey" else None


class Roster(Frozen):
    """A fund's signers. Every signature covers `fund_code`, which no other fund has, even under the same id.

    `since` is when each person became a signer, or last had a key removed. Their earlier proposals may not be theirs.
    """

    fund_code: str
    keys: tuple[Signer, ...]
    since: dict[str, Instant]

    def find(self, fingerprint: str) -> Signer | None:
        return next((key for key in self.keys if key.fingerprint == fingerprint), None)

    def of(self, name: str) -> list[Signer]:
        return [key for key in self.keys if key.name == name and not key.vouches]

    @property
    def cannot_lose(self) -> list[str]:
        """The people without whose only key there would be no second signer to replace it."""
        return [name for name in self.since if len(self.since) == 2 and len(self.of(name)) == 1]


class Signature(Frozen):
    """`signer` is the key's fingerprint. `rulebook.signatures` says what is signed, and what `path` is for.

    A passkey signs through WebAuthn, which adds its `authenticator_data` and `client_data`.
    """

    signer: Fingerprint
    at: Instant
    value: Encoded
    path: Annotated[tuple[Sha256, ...], Field(max_length=16)] = unless(())
    authenticator_data: Encoded = unless("")
    client_data: Encoded = unless("")


class ChangeSigners(Proposable, repeatable=True, needs="administer"):
    """Propose to add or remove signers' keys.

    A fund's first signers are added together. To replace a lost key, remove it and add the new one in one change.
    """

    noun = "signers"
    kind: Literal["change-signers"] = "change-signers"
    add: Annotated[tuple[Signer, ...], Field(max_length=MOST_KEYS)] = ()
    remove: Annotated[tuple[Fingerprint, ...], Field(max_length=MOST_KEYS), hint("The keys' fingerprints.")] = ()
