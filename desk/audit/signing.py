"""Ed25519 signatures on a manifest."""

import base64
import hashlib
import json
from collections.abc import Iterator
from typing import Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from desk.audit.bundle import MANIFEST
from desk.audit.findings import Finding
from desk.client.key_files import private_key as private_key
from desk.client.key_files import public_key as public_key
from desk.client.key_files import write_keys as write_keys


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
