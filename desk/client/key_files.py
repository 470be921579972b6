"""Ed25519 keys in PEM files, as OpenSSL writes them, and signing an instruction with one."""

import os
from datetime import UTC, datetime
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from desk.errors import InputError
from rulebook.messages import Instruction
from rulebook.signatures import statement, to_be_signed
from rulebook.signers import Signature, encoded, fingerprint_of

_UNREADABLE = OSError, ValueError, TypeError, UnsupportedAlgorithm


class SigningKey:
    def __init__(self, key: Ed25519PrivateKey) -> None:
        self._key, self.public_key = key, as_listed(key.public_key())
        self.fingerprint = fingerprint_of(self.public_key)

    @classmethod
    def read(cls, path: Path | str) -> "SigningKey":
        return cls(private_key(Path(path)))

    def sign(
        self, fund: str, fund_code: str, by: str, key: str, instruction: Instruction, at: datetime | None = None
    ) -> Signature:
        """`key` is the instruction's business key. The signature serves once, and only for a few minutes."""
        at = (at or datetime.now(UTC)).astimezone(UTC)
        value = self.sign_root(statement(fund, fund_code, by, key, instruction, at))
        return Signature(signer=self.fingerprint, at=at, value=value)

    def sign_root(self, root: str) -> str:
        return encoded(self._key.sign(to_be_signed(root)))


def as_listed(key: Ed25519PublicKey) -> str:
    """As a fund holds it."""
    return f"ed25519 {encoded(key.public_bytes_raw())}"


def write_keys(private: Path, public: Path) -> None:
    key = Ed25519PrivateKey.generate()
    secret = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    known = key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    if taken := [path for path in (private, public) if path.exists()]:
        raise InputError(f"{taken[0]} exists already, and a key is never overwritten.")
    try:
        for path, data, mode in ((private, secret, 0o600), (public, known, 0o644)):
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                file.write(data)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


def private_key(path: Path) -> Ed25519PrivateKey:
    try:
        if isinstance(key := pem.load_pem_private_key(path.read_bytes(), None), Ed25519PrivateKey):
            return key
    except _UNREADABLE:
        pass
    raise InputError(f"{path} cannot be read as an Ed25519 private key in PEM form, with no passphrase.")


def public_key(path: Path) -> Ed25519PublicKey:
    try:
        if isinstance(key := pem.load_pem_public_key(path.read_bytes()), Ed25519PublicKey):
            return key
    except _UNREADABLE:
        pass
    raise InputError(f"{path} cannot be read as an Ed25519 public key in PEM form.")
