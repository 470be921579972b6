"""The web service's own key, with which it vouches for members and systems. Neither store ever holds it."""

import base64
import os
import secrets
from contextlib import suppress
from typing import TYPE_CHECKING

from desk.errors import InputError
from desk.hosting.home import Home
from rulebook.signers import WEB_SERVICE, Signer

if TYPE_CHECKING:
    from desk.client.key_files import SigningKey

SETTING = "BACKSTOP_WEB_KEY"
FILE = "web-service.key"


class WebKey:
    """It is the setting's, or else the home's. A home has none until a fund is to hold it."""

    def __init__(self, home: Home | None = None) -> None:
        self._home = home
        self._key: SigningKey | None = None

    def held(self) -> "SigningKey | None":
        if self._key is None and (text := os.environ.get(SETTING)):
            self._key = _read(text, SETTING)
        elif self._key is None and self._home:
            with suppress(OSError):
                self._key = _read((file := self._home.path / FILE).read_text(errors="replace"), str(file))
        return self._key

    def as_signer(self) -> Signer:
        if self.held() is None and self._home:
            with suppress(OSError, InputError):  # another process may have been first
                self._home.make()
                with open(self._home.path / FILE, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                    file.write(base64.b64encode(secrets.token_bytes(32)).decode())
        if (key := self.held()) is None:
            raise InputError(
                f"The web service has no key, and none can be kept in the home. Set {SETTING} to 32 random bytes in "
                "base64, for the web service and for this command."
            )
        return Signer(name=WEB_SERVICE, public_key=key.public_key, vouches=True)


def _read(text: str, place: str) -> "SigningKey":
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    from desk.client.key_files import SigningKey

    try:
        return SigningKey(Ed25519PrivateKey.from_private_bytes(base64.b64decode(text.strip(), validate=True)))
    except ValueError:
        raise InputError(f"{place} must hold 32 random bytes in base64.") from None
