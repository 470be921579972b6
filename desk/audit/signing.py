"""Ed25519 signatures on a manifest. Keys are PEM files, as OpenSSL writes them."""

import base64
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from desk.audit.bundle import MANIFEST
from desk.audit.findings import Finding
from desk.errors import InputError

_UNREADABLE = OSError, ValueError, TypeError, UnsupportedAlgorithm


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


def signed(manifest: dict[str, Any], key: Ed25519PrivateKey) -> dict[str, Any]:
    parts = {"public_key": key.public_key().public_bytes_raw(), "value": key.sign(_canonical(manifest))}
    return manifest | {
        "signature": {"algorithm": "Ed25519"} | {k: base64.b64encode(v).decode() for k, v in parts.items()}
    }


def signer(manifest: dict[str, Any]) -> Ed25519PublicKey | None:
    """The key whose signature on the manifest is good."""
    try:
        signature = manifest["signature"]
        key = Ed25519PublicKey.from_public_bytes(base64.b64decode(signature["public_key"]))
        key.verify(base64.b64decode(signature["value"]), _canonical(manifest))
    except (InvalidSignature, KeyError, TypeError, ValueError):
        return None
    return key


def check_signature(manifest: dict[str, Any], trusted: Ed25519PublicKey | None) -> Iterator[Finding]:
    key = signer(manifest)
    if "signature" in manifest and key is None:
        yield Finding(MANIFEST, "its signature is not valid")
    elif trusted and key is None:
        yield Finding(MANIFEST, "it is not signed")
    elif trusted and key and key != trusted:
        yield Finding(MANIFEST, "it is signed by another key", None, key_fingerprint(key), key_fingerprint(trusted))


def key_fingerprint(key: Ed25519PublicKey) -> str:
    return f"SHA-256 {hashlib.sha256(key.public_bytes_raw()).hexdigest()[:32]}"


def _canonical(manifest: dict[str, Any]) -> bytes:
    unsigned = {name: value for name, value in manifest.items() if name != "signature"}
    return json.dumps(unsigned, sort_keys=True, separators=(",", ":")).encode()
