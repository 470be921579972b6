"""What a signature covers, and whether a message's is good.

A *statement* is the digest of a fund, a sender, a business key, an instruction and the time of signing. An approval
holds its figures code, so its statement covers the figures.

One signature can cover many statements, so that a bank statement's payments take one touch. Their digests are hashed
in pairs up to one root, which is what is signed. Each message carries the `path` from its own statement to that root.

Every audit checks old signatures again, so what is signed can never change.
"""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache, reduce
from urllib.parse import urlsplit

from rulebook.facts import Fact, fact
from rulebook.messages import MEMBER_KINDS, Instruction, Message, content_digest
from rulebook.signers import Roster, Signer, decoded, encoded

GOOD_FOR_MINUTES = 15
"""A signature counts if Temporal receives it this near to its own time, so that none can be kept for later."""


def statement(fund: str, fund_code: str, by: str, key: str, instruction: Instruction, at: datetime) -> str:
    """No part can hold a line break, and `at` is in UTC."""
    parts = "Backstop instruction 1", fund, fund_code, by, key, content_digest(instruction), at.isoformat()
    return _sha256("\n".join(parts))


def root_and_paths(statements: Sequence[str]) -> tuple[str, list[tuple[str, ...]]]:
    if len(statements) == 1:
        return statements[0], [()]
    half = len(statements) // 2
    (left, of_left), (right, of_right) = root_and_paths(statements[:half]), root_and_paths(statements[half:])
    return _joined(left, right), [*((*path, right) for path in of_left), *((*path, left) for path in of_right)]


def blinded(statements: Sequence[str], salts: Sequence[str]) -> tuple[str, list[tuple[str, ...]]]:
    """For different senders. Each statement is first paired with a salt, so that no path gives away another's bids."""
    root, paths = root_and_paths(list(map(_joined, statements, salts)))
    return root, [(salt, *path) for salt, path in zip(salts, paths, strict=True)]


def to_be_signed(root: str) -> bytes:
    """What a key file signs, and a passkey's challenge."""
    return f"Backstop signature 1 {root}".encode()


def mark_of(message: Message) -> str | None:
    """It is kept among the business keys once the message is answered, so that a signature serves only once.

    A business key is not enough, since a refusal, a rejection or a reversal leaves it free. No such key begins with a
    space.
    """
    if message.signature is None:
        return None
    return " signed:" + _sha256("\n".join((message.by, message.key, message.signature.at.isoformat())))[:24]


def fault_in(message: Message, fund: str, roster: Roster | None, received: datetime) -> Fact | None:
    """Why the message does not count as its sender's, or None if it does."""
    by, signature = message.by, message.signature
    if roster is None:
        return fact("unsigned.no-signers", fund=fund) if signature else None
    if signature is None:
        return fact("unsigned.missing", fund=fund, by=by)
    if (key := roster.find(signature.signer)) is None:
        return fact("unsigned.unknown-key", fund=fund, fingerprint=signature.signer)
    if key.vouches and (roster.of(by) or not _is_from_outside(message.instruction)):
        return fact("unsigned.only-vouched", by=by)
    if not key.vouches and key.name != by:
        return fact("unsigned.another-name", by=by, owner=key.name)
    if not key.vouches and not getattr(message.instruction, "phoned_in", True):
        return fact("unsigned.not-phoned-in", by=by)
    own = statement(fund, roster.fund_code, by, message.key, message.instruction, signature.at)
    root = reduce(_joined, signature.path, own)
    if not _is_good(key, root, signature.value, signature.authenticator_data, signature.client_data):
        return fact("unsigned.not-this", fund=fund)
    if abs(received - signature.at) > timedelta(minutes=GOOD_FOR_MINUTES):
        return fact("unsigned.stale", at=signature.at, received=received, minutes=GOOD_FOR_MINUTES)
    return None


def _is_from_outside(instruction: Instruction) -> bool:
    """Whether a member or a system could have sent it. Bids that were phoned in are entered by staff."""
    return instruction.kind in (*MEMBER_KINDS, "report-default") and not getattr(instruction, "phoned_in", False)


@lru_cache(maxsize=64)  # the messages that share a signature come together
def _is_good(key: Signer, root: str, value: str, authenticator_data: str, client_data: str) -> bool:
    if key.passkey:
        return _is_good_assertion(key, to_be_signed(root), value, authenticator_data, client_data)
    # The libraries are slow to load, and a fund with no signers needs neither.
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(_material(key)).verify(decoded(value), to_be_signed(root))
    except (InvalidSignature, ValueError):
        return False
    return True


def _is_good_assertion(key: Signer, challenge: bytes, value: str, authenticator_data: str, client_data: str) -> bool:
    """The page may be on any port of the passkey's host. Its counter is not needed, since each signature is marked."""
    from webauthn import verify_authentication_response

    assert key.passkey
    id_, host = key.passkey
    response = {"signature": value, "authenticatorData": authenticator_data, "clientDataJSON": client_data}
    try:
        origin = json.loads(decoded(client_data))["origin"]
        verify_authentication_response(
            credential={"id": encoded(decoded(id_)), "rawId": id_, "type": "public-key", "response": response},
            expected_challenge=challenge,
            expected_rp_id=host,
            expected_origin=origin if urlsplit(origin).hostname == host else [],
            credential_public_key=_material(key),
            credential_current_sign_count=0,
        )
    except MemoryError:
        raise
    except Exception:  # whatever was sent, it must not stall a workflow
        return False
    return True


def _material(key: Signer) -> bytes:
    return decoded(key.public_key.split(" ")[1])


def _joined(one: str, other: str) -> str:
    return _sha256(one + other if one < other else other + one)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
