"""A fund's signers, as people and programs are shown them."""

from typing import Literal

from records.store import Records
from rulebook.model import Frozen
from rulebook.signers import Roster, Signer


class ListedKey(Frozen):
    name: str
    kind: Literal["key file", "passkey", "web service"]
    fingerprint: str


class Signing(Frozen):
    """A program needs `fund_code` to sign. A fund with no signers has none."""

    fund_code: str | None
    keys: tuple[ListedKey, ...]


def roster_of(records: Records, fund: str) -> Roster | None:
    found = records.fund(fund)
    return found.signers if found else None


def listed(key: Signer) -> ListedKey:
    return ListedKey(
        name=key.name,
        kind="web service" if key.vouches else "passkey" if key.passkey else "key file",
        fingerprint=key.fingerprint,
    )


def signing_of(records: Records, fund: str) -> Signing:
    if roster := roster_of(records, fund):
        return Signing(fund_code=roster.fund_code, keys=tuple(map(listed, roster.keys)))
    return Signing(fund_code=None, keys=())
