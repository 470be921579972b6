"""Encrypting what Temporal stores: AES-256-GCM, with key ids for rotation."""

import base64
import hmac
import os
from collections.abc import Mapping, Sequence

from temporalio.api.common.v1 import Payload
from temporalio.converter import PayloadCodec, SerializationContext, WithSerializationContext

KEYS = "BACKSTOP_ENCRYPTION_KEYS"
ENCRYPTED = b"binary/encrypted"
_KEY_ID, _WORKFLOW = "encryption-key-id", "workflow-id"
_KEY_BYTES, _NONCE_BYTES = 32, 12


class MalformedKeys(Exception):
    """Its message never quotes a key."""


def new_key() -> str:
    return base64.b64encode(os.urandom(_KEY_BYTES)).decode()


def configured_keys() -> dict[str, bytes]:
    """By id, with the one that encrypts first. An id is derived from its key, so no two keys can be given the same."""
    keys = {}
    for number, text in enumerate(os.environ.get(KEYS, "").replace(",", " ").split(), 1):
        try:
            key = base64.b64decode(text, validate=True)
        except ValueError:
            key = b""
        if len(key) != _KEY_BYTES:
            raise MalformedKeys(f"{KEYS}: key {number} is not 32 bytes in base64. Make one with `backstop key new`.")
        keys[hmac.digest(key, b"Backstop key id", "sha256").hex()[:16]] = key
    return keys


def is_encrypted(payload: Payload) -> bool:
    return payload.metadata.get("encoding") == ENCRYPTED


def key_id_of(payload: Payload) -> str:
    return payload.metadata.get(_KEY_ID, b"").decode(errors="replace")


def workflow_of(payload: Payload) -> str:
    """The workflow that it was encrypted for. If it decrypts, this has not been altered."""
    return payload.metadata.get(_WORKFLOW, b"").decode(errors="replace")


class Encryption(PayloadCodec, WithSerializationContext):
    """Decoding never raises, or a stray signal would stall a workflow. It passes on what it cannot open."""

    def __init__(self, keys: Mapping[str, bytes], workflow: str = "") -> None:
        self._keys, self._workflow = keys, workflow

    def with_context(self, context: SerializationContext) -> "Encryption":
        return Encryption(self._keys, getattr(context, "workflow_id", None) or "")

    async def encode(self, payloads: Sequence[Payload]) -> list[Payload]:
        return [self.encrypted(payload) for payload in payloads]

    async def decode(self, payloads: Sequence[Payload]) -> list[Payload]:
        return [self.decrypted(payload) for payload in payloads]

    def encrypted(self, payload: Payload) -> Payload:
        from cryptography.hazmat.primitives.ciphers.aead import AESGCM  # not loaded where no key is set

        id_, key = next(iter(self._keys.items()))
        nonce, workflow = os.urandom(_NONCE_BYTES), self._workflow.encode()
        return Payload(
            metadata={"encoding": ENCRYPTED, _KEY_ID: id_.encode(), _WORKFLOW: workflow},
            data=nonce + AESGCM(key).encrypt(nonce, payload.SerializeToString(), workflow),
        )

    def decrypted(self, payload: Payload) -> Payload:
        from cryptography.exceptions import InvalidTag
        from cryptography.hazmat.primitives.ciphers.aead import AESGCM
        from google.protobuf.message import DecodeError

        if not is_encrypted(payload) or (key := self._keys.get(key_id_of(payload))) is None:
            return payload
        data, workflow = payload.data, payload.metadata.get(_WORKFLOW, b"")
        try:
            return Payload.FromString(AESGCM(key).decrypt(data[:_NONCE_BYTES], data[_NONCE_BYTES:], workflow))
        except (InvalidTag, ValueError, DecodeError):
            return payload
