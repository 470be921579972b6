"""The key that keeps bids out of Temporal's histories. It is made with the records, so every backup of them has it.

A sealed value stands in a payload's JSON as `{"sealed":"KEY_ID.CIPHERTEXT"}`. Opening a payload puts the value back in
its place, so whoever reads the payload next need know nothing of seals.
"""

import base64
import re
import secrets
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

from sqlalchemy import Engine, select

from records.database import put
from records.schema import SEALING_KEY, sealing_key, settings

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

Sealed = dict[str, str]
_SEAL = re.compile(rb'\{"sealed":"([0-9a-f]{16})\.([A-Za-z0-9+/=]{600,})"\}')
_NONCE_BYTES = 12
_BLOCK_BYTES = 512
"""Values are padded to a multiple of this, so that a seal's length does not tell how many bids or digits it holds."""


class SealingKeyLost(Exception):
    def __str__(self) -> str:
        return "the records have lost the key that seals bids"


def is_sealed(data: bytes) -> bool:
    return _SEAL.search(data) is not None


@lru_cache(maxsize=8)
def _cipher(key: str) -> "AESGCM":
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM  # slow to load, and most commands seal nothing

    return AESGCM(bytes.fromhex(key))


class Seals:
    """There is one key, unless records that are older than the first were restored, and then made their own."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._known: dict[str, str] = {}

    def keys(self) -> dict[str, str]:
        """By id, as the records hold them now. One that was changed no longer fits its id, and is left out."""
        query = select(settings.c.name, settings.c.value).where(settings.c.name.startswith(SEALING_KEY))
        with self._engine.connect() as connection:
            rows = [(name, key) for name, key in connection.execute(query) if sealing_key(key)["name"] == name]
        held = {name.removeprefix(SEALING_KEY): key for name, key in rows}
        self._known = self._known | held
        return held

    def restore(self) -> None:
        """Give the records back any key that this process has read, and that they have lost since."""
        held = self.keys()
        if lost := [key for id_, key in self._known.items() if id_ not in held]:
            self.adopt(lost)

    def check(self) -> None:
        if not (self._known or self.keys()):
            raise SealingKeyLost

    def adopt(self, keys: Iterable[str]) -> None:
        with self._engine.begin() as connection:
            put(connection, settings, list(map(sealing_key, keys)), ("name",), "value")

    def seal(self, json: bytes) -> Sealed:
        self.check()
        (id_, key), nonce = min(self._known.items()), secrets.token_bytes(_NONCE_BYTES)
        hidden = _cipher(key).encrypt(nonce, json + b" " * (-len(json) % _BLOCK_BYTES), None)
        return {"sealed": f"{id_}.{base64.b64encode(nonce + hidden).decode()}"}

    def opened(self, json: bytes) -> bytes:
        """A seal that no key of these records opens is left as it is, unless they have no key at all."""
        return _SEAL.sub(self._open, json)

    def _open(self, seal: re.Match[bytes]) -> bytes:
        from cryptography.exceptions import InvalidTag

        if key := self._known.get(id_ := seal[1].decode()) or self.keys().get(id_):
            with suppress(InvalidTag, ValueError):
                data = base64.b64decode(seal[2])
                return _cipher(key).decrypt(data[:_NONCE_BYTES], data[_NONCE_BYTES:], None).rstrip()
        self.check()  # or a good bid would be refused as unreadable
        return seal[0]
